"""What `sim` needs to run a user's PyTorch link, here or on a worker: calling it, and seeding or
answering the draws that it makes from Sionna's generator."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import torch
from sionna.phy import config
from torch.overrides import TorchFunctionMode

from sionna_gscl.decoding.backend import Array, Arrays

Answer = Callable[[tuple[int, ...], int], Array]
_DRAWS = (torch.randn, torch.normal, torch.rand, torch.randint)


def call(link: Callable[..., Any], frames: int, ebno_db: float) -> Any:
    with torch.no_grad():
        ebno = torch.tensor(ebno_db, dtype=config.dtype, device=config.device)
        return link(batch_size=frames, ebno_db=ebno)


def to_numpy(values: Any) -> Array:
    return values.numpy(force=True) if isinstance(values, torch.Tensor) else np.asarray(values)


def draw_seed() -> int:
    """It follows Sionna's `config.seed` if that is set, and otherwise `torch.manual_seed`."""
    if config.seed is not None:
        return config.py_rng.randrange(10**9)
    return int(torch.randint(10**9, (), device="cpu"))


def generators() -> dict[str, Any]:
    """Sionna's own, and PyTorch's, from which Sionna's blocks draw when they are compiled."""
    own = {f"torch_rng {device}": config.torch_rng(device) for device in config.available_devices}
    defaults = enumerate([torch.default_generator, *torch.cuda.default_generators])
    return own | {f"default {i}": generator for i, generator in defaults}


@contextlib.contextmanager
def seeded(seed: int) -> Iterator[None]:
    states = [(generator, generator.get_state()) for generator in generators().values()]
    streams = np.random.SeedSequence(seed).spawn(len(states))
    try:
        for (generator, _), stream in zip(states, streams, strict=True):
            _seed(generator, stream)
        yield
    finally:
        for generator, state in states:
            generator.set_state(state)


def _seed(generator: torch.Generator, stream: np.random.SeedSequence) -> None:
    generator.manual_seed(int(stream.generate_state(1, np.uint64)[0]))
    if generator.device.type == "cpu":
        # This one keeps 32 bits of a seed, so a long run would repeat batches. Its state holds
        # 24 bytes of counters, and then the Mersenne Twister's 624 words in 8 bytes each.
        state = generator.get_state()
        state.numpy()[24 : 24 + 8 * 624].view(np.uint64)[:] = stream.generate_state(624)
        generator.set_state(state)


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
