"""Public names that load on first use, since a framework takes seconds to import."""

import importlib
from collections.abc import Callable
from typing import Any

from sionna_gscl import frontend


def lazy_getattr(package: str, modules: dict[str, str]) -> Callable[[str], Any]:
    """A `__getattr__` for `package` that takes each name from the module given for it.

    A module that starts with "*" is in the front end for the Sionna that is installed.
    """

    def getattr_(name: str) -> Any:
        if name not in modules:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        if modules[name].startswith("*."):
            return getattr(frontend.load(modules[name][2:]), name)
        return getattr(importlib.import_module(f".{modules[name]}", package), name)

    return getattr_
