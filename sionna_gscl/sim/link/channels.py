"""The channels of the built-in link. Each is written once, for NumPy and for TensorFlow."""

from collections.abc import Callable
from dataclasses import dataclass

from sionna_gscl.decoding.backend import Array, Backend
from sionna_gscl.sim.link.randomness import Noise


@dataclass(frozen=True)
class Channel:
    """`receive(xp, x, amplitude, noise)` turns code bits `x`, as ±1, into LLRs. The noise has
    the variance 1, and a bit arrives with the mean `amplitude`. It may overwrite `x`."""

    name: str
    summary: str
    receive: Callable[..., Array]
    has_ties: bool = False  # whether different noise often gives the very same LLRs


def _awgn(xp: Backend, x: Array, amplitude: Array, noise: Noise) -> Array:
    y = noise.normal(x.shape[-1])
    x *= amplitude
    y += x
    y *= 2 * amplitude
    return y


def _rayleigh(xp: Backend, x: Array, amplitude: Array, noise: Noise) -> Array:
    return _awgn(xp, x, amplitude * noise.exponential(x.shape[-1]) ** 0.5, noise)


def _hard(xp: Backend, x: Array, amplitude: Array, noise: Noise) -> Array:
    signs = 1 - 2 * xp.cast(_awgn(xp, x, amplitude, noise) < 0, x.dtype)
    return signs * xp.cast(xp.log_ndtr(amplitude) - xp.log_ndtr(-amplitude), x.dtype)


CHANNELS = {
    channel.name: channel
    for channel in (
        Channel("awgn", "BPSK with Gaussian noise", _awgn),
        Channel("rayleigh", "each bit also fades, by a gain that the receiver knows", _rayleigh),
        Channel("hard", "the receiver sees only the signs after AWGN", _hard, has_ties=True),
    )
}
