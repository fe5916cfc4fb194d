"""Whether a link runs on a GPU, found out without importing a framework where there is none."""

import ctypes
import os
import sys

from sionna_gscl import frontend
from sionna_gscl.arguments import arg, choice

DEVICES = ("auto", "cpu", "gpu")


def uses_gpu(device: str) -> bool:
    if choice("device", device, DEVICES) == "cpu":
        return False
    is_found = _has_gpu()
    if device == "gpu" and not is_found:
        raise ValueError(
            f"{arg('device', 'gpu')} takes TensorFlow with a GPU that it can see; with PyTorch "
            'the decoder always runs on the CPU. Choose "cpu", or "auto", with which each worker '
            "of a cluster decides for itself."
        )
    return is_found


def _has_gpu() -> bool:
    if "tensorflow" not in sys.modules and not _has_driver():
        return False
    return frontend.installed() == "layers" and frontend.load("backend").has_gpu()


def _has_driver() -> bool:
    """NVIDIA's or AMD's."""
    try:
        return bool(ctypes.CDLL("nvcuda.dll" if os.name == "nt" else "libcuda.so.1"))
    except OSError:
        return os.path.exists("/dev/kfd")
