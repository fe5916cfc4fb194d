"""What `sim` needs to run a user's PyTorch link, here or on a worker."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from sionna.phy import config


def call(link: Callable[..., Any], frames: int, ebno_db: float) -> Any:
    with torch.no_grad():
        ebno = torch.tensor(ebno_db, dtype=config.dtype, device=config.device)
        return link(batch_size=frames, ebno_db=ebno)


def to_numpy(values: Any) -> NDArray[Any]:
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
