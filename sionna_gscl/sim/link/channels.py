"""The channels of the built-in link. Each is written once, for NumPy and for TensorFlow."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sionna_gscl.decoding.backend import Array, Backend
from sionna_gscl.decoding.demapping import sunflower
from sionna_gscl.sim.link.randomness import Noise

USUAL_PILOTS, USUAL_HYPOTHESES = 4, 32


@dataclass(frozen=True)
class Channel:
    """`receive(xp, x, amplitude, noise)` turns code bits `x`, as ±1, into LLRs. The noise has
    the variance 1, and a bit arrives with the mean `amplitude`. It may overwrite `x`.

    With an unknown gain it also takes the numbers of pilots and of hypotheses, and returns the
    inputs of `over_hypotheses`.
    """

    name: str
    summary: str
    receive: Callable[..., Array]
    has_ties: bool = False  # whether different noise often gives the very same LLRs
    has_unknown_gain: bool = False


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


def _phase(
    xp: Backend, x: Array, amplitude: Array, noise: Noise, pilots: int, hypotheses: int
) -> tuple[Array, Array]:
    gain = _direction(xp, _complex_normal(xp, noise))
    heard, strength = _pilots(xp, gain, amplitude, noise, pilots)
    # A Möbius map draws evenly spaced phases towards the estimate, the more the surer that is.
    # They still go round the whole circle, and each is weighted by the arc that it stands for.
    squeeze = (1 + abs(strength * heard) / 3) ** -0.5
    pull = xp.cast((1 - squeeze) / (1 + squeeze), "complex128")
    even = np.exp(2j * np.pi * np.arange(hypotheses) / hypotheses)
    h = _direction(xp, heard) * (pull + even) / (1 + pull * even)
    log_prior = -2 * xp.log(abs(1 + pull * even)) - abs(heard - strength * h) ** 2 / 2
    return _qpsk(xp, x, amplitude, noise, gain, h, log_prior)


def _block_rayleigh(
    xp: Backend, x: Array, amplitude: Array, noise: Noise, pilots: int, hypotheses: int
) -> tuple[Array, Array]:
    gain = _complex_normal(xp, noise) / 2**0.5
    heard, strength = _pilots(xp, gain, amplitude, noise, pilots)
    err_var = 2 / (2 + strength * strength)  # of the MMSE estimate
    points, log_prior = sunflower(hypotheses)
    h = err_var * strength * heard / 2 + err_var**0.5 * points
    llr_ch, log_weight = _qpsk(xp, x, amplitude, noise, gain, h, log_prior)
    if hypotheses == 1:  # the usual receiver, which counts the estimate's error as more noise
        llr_ch /= 1 + amplitude**2 * xp.cast(abs(err_var), x.dtype)
    return llr_ch, log_weight


def _complex_normal(xp: Backend, noise: Noise) -> Array:
    """One number a frame, [frames, 1], whose two parts have the variance 1."""
    parts = xp.cast(noise.normal(2), "complex128")
    return parts[:, :1] + 1j * parts[:, 1:]


def _direction(xp: Backend, value: Array) -> Array:
    return value / xp.cast(abs(value), "complex128")


def _pilots(
    xp: Backend, gain: Array, amplitude: Array, noise: Noise, count: int
) -> tuple[Array, Array]:
    """All pilots together tell as much as one with their whole energy. This gives what is heard
    of that one, and its amplitude."""
    strength = xp.cast(amplitude * (2 * count) ** 0.5, "complex128")
    return strength * gain + _complex_normal(xp, noise), strength


def _qpsk(
    xp: Backend, x: Array, amplitude: Array, noise: Noise, gain: Array, h: Array, log_prior: Array
) -> tuple[Array, Array]:
    """Send each pair of bits as one symbol, and demap it for each gain in `h`, [frames, M]."""
    n, dtype = x.shape[-1], x.dtype
    places = np.arange(n + n % 2)
    x = xp.where(places < n, xp.take(x, places % n, 1), 0.0)  # an odd bit is sent alone

    def turned(pairs: Array) -> Array:
        """The symbols times the imaginary unit."""
        return xp.take(pairs, places ^ 1, 1) * xp.cast(2 * (places % 2) - 1, dtype)

    def parts(gains: Array) -> list[Array]:
        return [amplitude * xp.cast(xp.real(part), dtype) for part in (gains, -1j * gains)]

    real, imaginary = parts(gain)
    y = real * x + imaginary * turned(x) + noise.normal(len(places))
    real, imaginary = parts(2 * h)
    llr_ch = real[..., None] * y[:, None, :n] - imaginary[..., None] * turned(y)[:, None, :n]
    # The log-density of y is a sum of log cosh(llr / 2), less half the energy that is expected.
    density = xp.sum(abs(llr_ch), -1) / 2 + xp.doubt(llr_ch)
    return llr_ch, xp.cast(log_prior, dtype) + density - n * (real**2 + imaginary**2) / 8


CHANNELS = {
    channel.name: channel
    for channel in (
        Channel("awgn", "BPSK with Gaussian noise", _awgn),
        Channel("rayleigh", "each bit also fades, by a gain that the receiver knows", _rayleigh),
        Channel("hard", "the receiver sees only the signs after AWGN", _hard, has_ties=True),
        Channel("phase", "QPSK with one unknown phase a frame", _phase, has_unknown_gain=True),
        Channel(
            "block-rayleigh",
            "QPSK with one unknown Rayleigh gain a frame",
            _block_rayleigh,
            has_unknown_gain=True,
        ),
    )
}
