"""Public names that load on first use, since a framework takes seconds to import."""

import ast
import importlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from sionna_gscl import frontend


def public_names(package: str, file: str) -> tuple[list[str], Callable[[str], Any]]:
    """The `__all__` and `__getattr__` of a package, from the imports in its `__init__.pyi`.

    Editors read the same file, so a public name is listed once. A name that it takes from
    `layers` comes from the front end for the Sionna that is installed.
    """
    stub = ast.parse(Path(file).with_suffix(".pyi").read_text("utf-8"))
    imports = [node for node in stub.body if isinstance(node, ast.ImportFrom)]
    modules = {alias.name: node.module for node in imports for alias in node.names if node.module}

    def load(name: str) -> Any:
        if name not in modules:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        if modules[name].startswith("layers."):
            return getattr(frontend.load(modules[name].removeprefix("layers.")), name)
        return getattr(importlib.import_module(f".{modules[name]}", package), name)

    return sorted(modules), load
