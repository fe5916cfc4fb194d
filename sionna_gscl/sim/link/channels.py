"""The channels of the built-in link. Each is written once, for NumPy and for TensorFlow."""

from dataclasses import dataclass, fields

import numpy as np

from sionna_gscl.arguments import arg, choice, whole_number
from sionna_gscl.decoding.backend import Array, Arrays, Backend
from sionna_gscl.decoding.demapping import sunflower
from sionna_gscl.decoding.fading import Fading
from sionna_gscl.decoding.inputs import hypotheses_in
from sionna_gscl.engines.method import Task
from sionna_gscl.sim.link.chain import Channel
from sionna_gscl.sim.link.grid import Grid
from sionna_gscl.sim.link.randomness import Noise


class Awgn(Channel):
    summary = "BPSK with Gaussian noise"

    def receive(self, xp: Backend, x: Array, amplitude: Array, noise: Noise) -> Arrays:
        y = noise.normal(self.n)
        x *= amplitude
        y += x
        y *= 2 * amplitude
        return (y,)


@dataclass
class Rayleigh(Awgn):
    gains: int | None = None

    summary = "the bits also fade, by gains that the receiver knows"

    def __post_init__(self) -> None:
        if self.gains is not None:
            self.gains = whole_number("gains", self.gains, minimum=1)
            if self.gains > self.n:
                raise ValueError(f"{arg('gains')} must be at most n = {self.n}, got {self.gains}.")

    def receive(self, xp: Backend, x: Array, amplitude: Array, noise: Noise) -> Arrays:
        faded = amplitude * noise.exponential(self.gains or self.n) ** 0.5
        if self.gains:
            faded = xp.take(faded, np.arange(self.n) * self.gains // self.n, 1)
        return super().receive(xp, x, faded, noise)


class Hard(Awgn):
    summary, has_ties = "the receiver sees only the signs after AWGN", True

    def receive(self, xp: Backend, x: Array, amplitude: Array, noise: Noise) -> Arrays:
        signs = 1 - 2 * xp.cast(super().receive(xp, x, amplitude, noise)[0] < 0, x.dtype)
        return (signs * xp.cast(xp.log_ndtr(amplitude) - xp.log_ndtr(-amplitude), x.dtype),)


@dataclass
class UnknownGain(Channel):
    """QPSK with one gain a frame, of which the receiver weighs several values."""

    pilots: int = 4
    hypotheses: int = 32

    task, gives_llrs, is_exact = Task.OVER_HYPOTHESES, False, False

    def __post_init__(self) -> None:
        self.pilots = whole_number("pilots", self.pilots)
        self.hypotheses = hypotheses_in([whole_number("hypotheses", self.hypotheses, 1)], self.n)
        if (self.pilots, self.hypotheses) == (0, 1):
            raise ValueError("One hypothesis is the pilots' estimate, so it needs pilots.")

    @property
    def paid_bits(self) -> int:
        return self.n + 2 * self.pilots

    def _hear(self, xp: Backend, gain: Array, amplitude: Array, noise: Noise) -> Arrays:
        """Send the pilots as one symbol that has all their energy, which gives the same estimate
        of the gain. Return what is received of that symbol, and its amplitude."""
        strength = xp.cast(amplitude * (2 * self.pilots) ** 0.5, "complex128")
        return strength * gain + _complex_normal(xp, noise), strength


class Phase(UnknownGain):
    summary = "QPSK with one unknown phase a frame"

    def receive(self, xp: Backend, x: Array, amplitude: Array, noise: Noise) -> Arrays:
        gain = _direction(xp, _complex_normal(xp, noise))
        heard, strength = self._hear(xp, gain, amplitude, noise)
        # A Möbius map draws evenly spaced phases towards the estimate, the more the surer that is.
        # They still go round the whole circle, and each is weighted by the arc that it stands for.
        squeeze = (1 + abs(strength * heard) / 3) ** -0.5
        pull = xp.cast((1 - squeeze) / (1 + squeeze), "complex128")
        even = np.exp(2j * np.pi * np.arange(self.hypotheses) / self.hypotheses)
        h = _direction(xp, heard) * (pull + even) / (1 + pull * even)
        log_prior = -2 * xp.log(abs(1 + pull * even)) - abs(heard - strength * h) ** 2 / 2
        return _qpsk(xp, x, amplitude, noise, gain, h, log_prior)


class BlockRayleigh(UnknownGain):
    summary = "QPSK with one unknown Rayleigh gain a frame"

    def receive(self, xp: Backend, x: Array, amplitude: Array, noise: Noise) -> Arrays:
        gain = _complex_normal(xp, noise) / 2**0.5
        heard, strength = self._hear(xp, gain, amplitude, noise)
        err_var = 2 / (2 + strength * strength)  # of the MMSE estimate
        points, log_prior = sunflower(self.hypotheses)
        h = err_var * strength * heard / 2 + err_var**0.5 * points
        llr_ch, log_weight = _qpsk(xp, x, amplitude, noise, gain, h, log_prior)
        if self.hypotheses == 1:  # the usual receiver, which takes the estimate's error for noise
            llr_ch /= 1 + amplitude**2 * xp.cast(abs(err_var), x.dtype)
        return llr_ch, log_weight


# What `channel=` may be: one of these names, or an object of one of these types.
CHANNELS: dict[str | type, type[Channel]] = {
    "awgn": Awgn,
    "rayleigh": Rayleigh,
    "hard": Hard,
    "phase": Phase,
    "block-rayleigh": BlockRayleigh,
    Fading: Grid,
}
NAMED = {name: kind for name, kind in CHANNELS.items() if isinstance(name, str)}


def channel_of(given: object, n: int, **arguments: object) -> Channel:
    """Arguments that are None take the channel's own default."""
    kind = CHANNELS.get(type(given)) or NAMED[choice("channel", given, [*NAMED])]
    arguments = {name: value for name, value in arguments.items() if value is not None}
    for name in sorted(arguments.keys() - {field.name for field in fields(kind)}):
        takers = " or ".join(f'"{x}"' for x, other in NAMED.items() if hasattr(other, name))
        raise ValueError(
            f"This channel takes no {arg(name)}. Leave it out, or choose the channel {takers}."
        )
    return kind(given, n, **arguments)


def _complex_normal(xp: Backend, noise: Noise) -> Array:
    """One number a frame, [frames, 1], whose two parts have the variance 1."""
    parts = xp.cast(noise.normal(2), "complex128")
    return parts[:, :1] + 1j * parts[:, 1:]


def _direction(xp: Backend, value: Array) -> Array:
    return value / xp.cast(abs(value), "complex128")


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
