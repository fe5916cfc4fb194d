"""Polar decoding with Forney's erasure test, for Sionna. `__init__.pyi` lists the public names."""

import contextlib
import importlib
import sys
from typing import Any

from sionna_gscl.lazy import public_names

__version__ = "0.4.0"
__all__, _load = public_names(__name__, __file__)


def __getattr__(name: str) -> Any:
    return importlib.import_module(f"{__name__}.sim") if name == "sim" else _load(name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


# With Keras loaded there is little left to wait for, and saved models need the layers registered.
if "keras" in sys.modules:
    with contextlib.suppress(ImportError):  # raised again when a layer is asked for
        importlib.import_module(f"{__name__}.layers")
