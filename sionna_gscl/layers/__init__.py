"""The front end for Sionna 1: Keras layers, which hold tensors and shapes and nothing else."""

from sionna_gscl import frontend

frontend.require("layers")

# Importing one layer registers them all with Keras, so any saved model then loads.
from sionna_gscl.layers import decoder, decoder_5g, encoder, receiver  # noqa: E402, F401
