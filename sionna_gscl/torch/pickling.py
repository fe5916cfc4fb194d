"""How to send to a worker what PyTorch cannot pickle itself."""

import inspect
from pathlib import Path
from typing import Any


def reduce(value: Any) -> Any:
    """A reduction as from `__reduce__`, or NotImplemented."""
    # `functools.wraps` copies a compiled function's marks to its wrappers, so go by the code.
    if not inspect.isfunction(value) or "_dynamo" not in Path(value.__code__.co_filename).parts:
        return NotImplemented
    if value.__name__ in ("get_compiler_config", "aot_compile"):  # marks that nothing needs
        return type(None), ()
    if not (mark := getattr(value, "get_compiler_config", None)):
        return NotImplemented
    # The context holds the options of `torch.compile`. It pickles, and compiles the function anew.
    context = inspect.getclosurevars(mark).nonlocals["self"]
    return context, (vars(value)["_torchdynamo_orig_callable"],)
