"""How to send to a worker what PyTorch cannot pickle itself."""

import inspect
from typing import Any

import torch


def reduce(value: Any) -> Any:
    """A reduction as from `__reduce__`, or NotImplemented."""
    if inspect.isfunction(value) and hasattr(value, "get_compiler_config"):
        return torch.compile, (value._torchdynamo_orig_callable,)  # type: ignore[attr-defined]
    return NotImplemented
