"""The front end for Sionna 2: PyTorch modules, which hold tensors and shapes and nothing else."""

from sionna_gscl import frontend

frontend.require("torch")
