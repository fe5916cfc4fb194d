"""Which front end fits the Sionna that is installed."""

import functools
import importlib
import importlib.metadata
import importlib.util
import re
import sys
from typing import Any

# For each front end: Sionna's major and least minor version, and the packages that it stands on.
# The decoders of Sionna 2.0 take other positional arguments than later ones, and ours.
_NEEDS = {"layers": (1, 0, ("tensorflow", "keras")), "torch": (2, 1, ("torch",))}
_REMEDY = (
    "For TensorFlow, run: pip install 'sionna>=1.0.2,<2' tensorflow. "
    "For PyTorch, run: pip install 'sionna>=2.1,<3' torch."
)


@functools.cache
def installed() -> str:
    """The name of the subpackage, "layers" or "torch"."""
    version = sionna_version()
    release = [int(number) for number in re.findall(r"\d+", version)]
    for name, (major, least_minor, packages) in _NEEDS.items():
        if [major, least_minor] <= release < [major + 1]:
            if missing := [p for p in packages if importlib.util.find_spec(p) is None]:
                raise ImportError(
                    f"Sionna {version} is installed, but {missing[0]}, which it needs, is not. "
                    + _REMEDY
                )
            return name
    raise ImportError(
        f"sionna_gscl needs Sionna 1 or 2 (from 2.1), but Sionna {version} is installed. {_REMEDY}"
    )


def require(name: str) -> None:
    """Each front end calls this before it imports its framework."""
    if installed() != name:
        raise ImportError(
            f"sionna_gscl.{name} needs Sionna {_NEEDS[name][0]}, but Sionna {sionna_version()} "
            f"is installed. Import the classes from sionna_gscl itself, or switch. {_REMEDY}"
        )


def load(module: str) -> Any:
    """A module of the installed front end. This takes seconds the first time."""
    return importlib.import_module(f"{__package__}.{installed()}.{module}")


def sionna_config() -> Any:
    """Sionna's `config`, or None while Sionna is not imported and so nobody can have set it."""
    return getattr(sys.modules.get("sionna.phy"), "config", None)


def sionna_version() -> str:
    try:
        return importlib.import_module("sionna").__version__
    except (ImportError, AttributeError):  # as when it lacks its framework
        try:
            return importlib.metadata.version("sionna")
        except importlib.metadata.PackageNotFoundError:
            raise ImportError(f"sionna_gscl needs Sionna, which is missing. {_REMEDY}") from None
