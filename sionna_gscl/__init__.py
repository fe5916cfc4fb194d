"""Polar decoding with Forney's erasure test, for Sionna."""

import contextlib
import importlib
import sys
from typing import TYPE_CHECKING

from sionna_gscl.lazy import lazy_getattr

if TYPE_CHECKING:
    from sionna_gscl.codes.construction import generate_constrained_code
    from sionna_gscl.codes.pac import generate_pac_code
    from sionna_gscl.codes.polar import mixing_factor
    from sionna_gscl.engines.weights import weight_distribution
    from sionna_gscl.layers.decoder import PolarGSCLDecoder
    from sionna_gscl.layers.decoder_5g import Polar5GGSCLDecoder
    from sionna_gscl.layers.encoder import (
        ConstrainedPolarEncoder,
        NRPolarEncoder,
        PrecodedPolarEncoder,
    )
    from sionna_gscl.threshold import threshold_for

__version__ = "0.2.0"

__all__ = [
    "ConstrainedPolarEncoder",
    "NRPolarEncoder",
    "Polar5GGSCLDecoder",
    "PolarGSCLDecoder",
    "PrecodedPolarEncoder",
    "generate_constrained_code",
    "generate_pac_code",
    "mixing_factor",
    "threshold_for",
    "weight_distribution",
]

__getattr__ = lazy_getattr(
    __name__,
    {
        "ConstrainedPolarEncoder": "*.encoder",
        "NRPolarEncoder": "*.encoder",
        "Polar5GGSCLDecoder": "*.decoder_5g",
        "PolarGSCLDecoder": "*.decoder",
        "PrecodedPolarEncoder": "*.encoder",
        "generate_constrained_code": "codes.construction",
        "generate_pac_code": "codes.pac",
        "mixing_factor": "codes.polar",
        "threshold_for": "threshold",
        "weight_distribution": "engines.weights",
    },
)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


# With Keras loaded there is little left to wait for, and saved models need the layers registered.
if "keras" in sys.modules:
    with contextlib.suppress(ImportError):  # raised again when a layer is asked for
        importlib.import_module(f"{__name__}.layers")
