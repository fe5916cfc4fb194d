"""The Keras layers: argument checks, shapes, CRC status and the threshold test."""

from sionna_gscl.layers.requirements import check_requirements

check_requirements()

# Importing one layer registers all three with Keras, so any saved model then loads.
from sionna_gscl.layers import decoder, decoder_5g, encoder  # noqa: E402, F401
