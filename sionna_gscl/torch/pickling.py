"""How to send to a worker what PyTorch cannot pickle itself."""

import inspect
from typing import Any


def reduce(value: Any) -> Any:
    """A reduction as from `__reduce__`, or NotImplemented."""
    if inspect.isfunction(value) and hasattr(value, "get_compiler_config"):
        # From torch.compile: the context with its options pickles, and compiles it again.
        compiled: Any = value
        context = inspect.getclosurevars(compiled.get_compiler_config).nonlocals["self"]
        return context, (compiled._torchdynamo_orig_callable,)
    return NotImplemented
