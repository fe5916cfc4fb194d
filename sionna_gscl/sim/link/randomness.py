"""Where a channel gets its random numbers."""

from collections.abc import Callable

import numpy as np

from sionna_gscl.decoding.backend import Array


class Noise:
    """`normal(size)` gives `size` standard normal numbers for each frame. All else is made of
    those, so that a frame can be a function of given numbers."""

    def __init__(self, normal: Callable[[int], Array]) -> None:
        self.normal = normal

    def exponential(self, size: int) -> Array:
        return (self.normal(size) ** 2 + self.normal(size) ** 2) / 2


def columns_of(z: Array) -> Noise:
    """Hands out the columns of `z`, from left to right."""
    used = 0

    def normal(size: int) -> Array:
        nonlocal used
        used += size
        return z[:, used - size : used]

    return Noise(normal)


class SeededNoise(Noise):
    """The fastest way from a NumPy generator. A change here changes every seeded count.

    The first numbers that fit are written into `room`, [frames, any size], which saves a copy.
    """

    def __init__(self, rng: np.random.Generator, room: Array) -> None:
        super().__init__(self._normal)
        self._rng, self._rooms = rng, {room.shape[1]: room}
        self._frames, self._dtype = len(room), room.dtype

    def exponential(self, size: int) -> Array:
        return self._rng.standard_exponential((self._frames, size), self._dtype)

    def _normal(self, size: int) -> Array:
        from sionna_gscl.engines.cpu.gaussian import box_muller  # Numba is slow to import

        if (out := self._rooms.pop(size, None)) is None:
            out = np.empty((self._frames, size), self._dtype)
        if out.dtype == np.float64:
            return self._rng.standard_normal(out=out)
        uniform = self._rng.bit_generator.random_raw(-(-out.size // 2)).view(np.uint32)
        normal = np.empty(uniform.size, np.float32) if out.size % 2 else out  # made in pairs
        box_muller(uniform.reshape(2, -1), normal.reshape(2, -1))
        return normal.reshape(-1)[: out.size].reshape(out.shape)
