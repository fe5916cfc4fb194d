"""A user's receiver as a function of its noise, for counting its rare errors."""

import numpy as np

from sionna_gscl import frontend
from sionna_gscl.arguments import whole_number
from sionna_gscl.decoding.backend import Array, Arrays
from sionna_gscl.decoding.options import DTYPES, precision_or_default
from sionna_gscl.sim.link.interface import McFun, Steering
from sionna_gscl.sim.link.outputs import outcomes_of
from sionna_gscl.sim.link.steered import SteeredLink
from sionna_gscl.sim.results.counts import Outcomes
from sionna_gscl.sim.results.rows import Configuration

_CHECKED_FRAMES = 2000


class NoiseLink:
    """Your own link as a function of its noise, for `rare=True` without Sionna's generator.

    Rare errors are found by following the frames of low ratio. A fault that strikes without
    first lowering the ratio can be missed.

    Parameters
    ----------
    function : callable
        `function(b, z, ebno_db)` sends the payloads `b`, [frames, k], and returns
        `(b_hat, log_ratio)`. It takes all its randomness, fading too, from `z`, which holds
        standard normal numbers, [frames, noise_size]. `b` and `z` are NumPy arrays of floats,
        in Sionna's precision. The outputs may be arrays or tensors.
    k, n : int
        The lengths of the payload and of the transmitted word.
    noise_size : int
        How many numbers of `z` one frame takes.

    Examples
    --------
    >>> from sionna_gscl import NumpyDecoder, pac_code, sim
    >>> code = pac_code(k=6, n=16)
    >>> decoder = NumpyDecoder(code, return_log_ratio=True)
    >>> def bpsk(b, z, ebno_db):
    ...     amplitude = (2 * code.k / code.n * 10 ** (ebno_db / 10)) ** 0.5
    ...     y = amplitude * (2.0 * code.encode(b) - 1) + z
    ...     return decoder(2 * amplitude * y)
    >>> link = sim.NoiseLink(bpsk, k=6, n=16, noise_size=16)
    >>> (result,) = sim.simulate(link, 8, 0.5, max_frames=1000, rare=8, seed=1)
    >>> result.undetected, f"{result.uep_rare:.0e}"
    (0, '1e-06')
    """

    def __init__(self, function: McFun, k: int, n: int, noise_size: int) -> None:
        if not callable(function):
            raise TypeError(f"function must take (b, z, ebno_db), but {function!r} is no function.")
        self.function, self.noise_size = function, whole_number("noise_size", noise_size, 1)
        self.k, self.n = whole_number("k", k, 1), whole_number("n", n, 1)
        self._dtype, self._is_checked = DTYPES[precision_or_default(None)], False

    def __call__(self, batch_size: int, ebno_db: Array) -> Arrays:
        """`(b, b_hat, log_ratio)` for random frames, which Sionna's `config.seed` fixes."""
        rng = getattr(frontend.sionna_config(), "np_rng", None)
        return self.draw(int(batch_size), float(ebno_db), rng)

    def from_noise(self, b: Array, z: Array, ebno_db: float) -> Arrays:
        """The function's `(b_hat, log_ratio)`, as arrays."""
        if not self._is_checked:
            self._check_repeatable(b[:_CHECKED_FRAMES], z[:_CHECKED_FRAMES], ebno_db)
            self._is_checked = True
        return self._outputs(b, z, ebno_db)

    def draw(self, frames: int, ebno_db: float, seed: int | np.random.Generator | None) -> Arrays:
        rng = np.random.default_rng(seed)
        b = rng.integers(0, 2, (frames, self.k)).astype(self._dtype)
        z = rng.standard_normal((frames, self.noise_size), np.dtype(self._dtype))
        return b, *self.from_noise(b, z, ebno_db)

    def _check_repeatable(self, b: Array, z: Array, ebno_db: float) -> None:
        """The frames are reversed the second time, which also exposes a fixed seed."""
        first = np.column_stack(self._outputs(b, z, ebno_db))
        again = np.column_stack(self._outputs(b[::-1], z[::-1], ebno_db))[::-1]
        differs = ~np.isclose(first, again, rtol=1e-3, atol=1e-2, equal_nan=True).all(1)
        if differs.sum() > len(b) // _CHECKED_FRAMES:  # rounding may tip a rare decision
            raise ValueError(
                "The function of this NoiseLink gave different outputs for the same b and z, so "
                "it draws randomness of its own, or lets frames affect each other. Take all noise "
                "and fading from z, and raise noise_size to cover them."
            )

    def _outputs(self, b: Array, z: Array, ebno_db: float) -> Arrays:
        # It gets copies, which it is free to change.
        outputs = self.function(b.astype(self._dtype, "C"), z.astype(self._dtype, "C"), ebno_db)
        arrays = tuple(map(_as_array, outputs)) if isinstance(outputs, tuple | list) else ()
        if [x.shape for x in arrays] != [b.shape, b.shape[:1]] or arrays[1].dtype.kind != "f":
            raise ValueError(
                f"The function of this NoiseLink must return (b_hat, log_ratio), of the shapes "
                f"{b.shape} and {b.shape[:1]}. Give its decoder return_log_ratio=True, and no "
                "threshold."
            )
        return arrays


class GivenNoiseLink(SteeredLink):
    """A `NoiseLink`. A subclass with a `__call__` of its own is run as any function is."""

    mc_fun: NoiseLink

    def draw(self, frames: int, ebno_db: float, seed: int) -> Outcomes:
        if type(self.mc_fun).__call__ is not NoiseLink.__call__:
            return super().draw(frames, ebno_db, seed)
        return outcomes_of(self.mc_fun.draw(frames, ebno_db, seed))

    def steering(self, ebno_db: float) -> Steering:
        if type(self.mc_fun).__call__ is not NoiseLink.__call__:
            return super().steering(ebno_db)
        return Steering.of(self.mc_fun.from_noise, self.mc_fun.k, self.mc_fun.noise_size, ebno_db)

    def describe(self, n: int | None, is_exact: bool | None, label: str) -> Configuration:
        if n not in (None, self.mc_fun.n):
            raise ValueError(f"This NoiseLink has n = {self.mc_fun.n}, not {n}; leave n out.")
        return super().describe(self.mc_fun.n, is_exact, label)


def _as_array(values: Array) -> Array:
    return np.asarray(values.detach().cpu() if hasattr(values, "detach") else values)
