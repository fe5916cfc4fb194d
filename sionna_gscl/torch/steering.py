"""Answering the draws that a user's PyTorch link makes from Sionna's generator."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

import torch
from sionna.phy import config
from torch.overrides import TorchFunctionMode

from sionna_gscl.decoding.backend import Array, Arrays
from sionna_gscl.torch.running import generators

Answer = Callable[[tuple[int, ...], int], Array]
_DRAWS = (torch.randn, torch.normal, torch.rand, torch.randint)


@contextlib.contextmanager
def answered(answer: Answer) -> Iterator[None]:
    """Meanwhile a draw is made of `answer(shape, span)`, which gives integers below `span`, or
    standard normal numbers if that is 0. A compiled function runs its Python code."""
    with torch.compiler.set_stance("force_eager"), _Answering(answer):
        yield


def states() -> list[Array]:
    """Of the generators that would show a draw which was not answered."""
    return [generator.get_state().numpy() for generator in generators().values()]


def compiled(function: Callable[[Arrays], Arrays], example: Arrays) -> tuple[None, bool]:
    """No graph: compiling Sionna's blocks takes minutes, and skips their complex numbers."""
    return None, False


class _Answering(TorchFunctionMode):
    def __init__(self, answer: Answer) -> None:
        super().__init__()
        self._answer = answer

    def __torch_function__(self, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        kwargs = kwargs or {}
        source = kwargs.get("generator") if func in _DRAWS else None
        if source is None or source is not config.torch_rng(str(source.device)):
            return func(*args, **kwargs)
        # A draw from a spare generator checks the arguments, and has the shape, type and device.
        drawn = func(*args, **kwargs | {"generator": torch.Generator(source.device)})
        parts = torch.view_as_real(drawn) if drawn.is_complex() else drawn
        low, span = _range_of(*args, **kwargs) if func is torch.randint else (0, 0)
        parts.copy_(torch.as_tensor(self._answer(tuple(parts.shape), span)) + low)
        if func is torch.rand:
            parts.copy_(torch.special.ndtr(parts).clamp(max=1 - torch.finfo(parts.dtype).eps / 2))
        elif drawn.is_complex():
            parts *= 0.5**0.5
        return _scaled(drawn, *args, **kwargs) if func is torch.normal else drawn


def _range_of(*args: Any, low: int = 0, high: int = 0, **_: Any) -> tuple[int, int]:
    """The lowest integer of `randint`, and how many there are."""
    ends = [int(x) for x in args if not isinstance(x, (tuple, list))] + [high] * bool(high)
    low, high = [low, *ends][-2:]
    return low, high - low


def _scaled(z: torch.Tensor, mean: Any = 0.0, std: Any = 1.0, *_: Any, **__: Any) -> torch.Tensor:
    return z.mul_(std).add_(mean)
