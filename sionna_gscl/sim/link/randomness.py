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
    """The fastest way from a NumPy generator. A change here changes every seeded count."""

    def __init__(self, rng: np.random.Generator, frames: int, dtype: str) -> None:
        super().__init__(self._single if dtype == "float32" else self._double)
        self._rng, self._frames, self._dtype = rng, frames, np.dtype(dtype)

    def exponential(self, size: int) -> Array:
        return self._rng.standard_exponential((self._frames, size), self._dtype)

    def _double(self, size: int) -> Array:
        return self._rng.standard_normal((self._frames, size))

    def _single(self, size: int) -> Array:
        from sionna_gscl.engines.cpu.gaussian import box_muller  # Numba is slow to import

        count = self._frames * size
        uniform = self._rng.bit_generator.random_raw(-(-count // 2)).view(np.uint32).reshape(2, -1)
        normal = np.empty(uniform.shape, np.float32)
        box_muller(uniform, normal)
        return normal.reshape(-1)[:count].reshape(self._frames, size)
