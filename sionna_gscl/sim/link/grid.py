"""The channel of the built-in link for a `Fading`."""

from sionna_gscl.codes.code import Code
from sionna_gscl.decoding.backend import Array, Arrays, Backend
from sionna_gscl.decoding.fading import Fading
from sionna_gscl.decoding.likelihood import symbols_of
from sionna_gscl.decoding.options import Options
from sionna_gscl.decoding.receiver import Receiver
from sionna_gscl.sim.link.chain import Channel
from sionna_gscl.sim.link.randomness import Noise


class Grid(Channel):
    given: Fading

    name, gives_llrs = "fading", False

    @property
    def parameters(self) -> dict[str, object]:
        fading, pilots = self.given, len(self.given.pilot_phases)
        return {"pilots": pilots, "antennas": fading.antennas, "grid": fading.fingerprint()}

    @property
    def paid_bits(self) -> float:
        return self.n + 2 * self.given.pilot_energy

    def receiver(self, code: Code, options: Options) -> Receiver:
        return Receiver(code, self.given, options)

    def receive(self, xp: Backend, x: Array, amplitude: Array, noise: Noise) -> Arrays:
        fading, antennas = self.given, self.given.antennas
        powers, modes = fading.modes("single" if x.dtype == "float32" else "double")

        def normal(size: int) -> Array:
            parts = noise.normal(2 * antennas * size) * 0.5**0.5
            return xp.reshape(parts, (-1, antennas, 2 * size))

        drawn, symbols = xp.from_pairs(normal(len(powers))), self.n // 2
        h = xp.matmul(drawn, xp.cast((modes * powers**0.5).T, drawn.dtype))
        data = h[..., :symbols] * symbols_of(xp, x)[:, None]
        pilots = h[..., symbols:] * xp.cast(fading.pilot_phases, h.dtype)
        y = xp.to_pairs(xp.concat([data, pilots], -1)) + normal(len(modes)) / amplitude
        return xp.reshape(y, (-1, 2 * antennas * len(modes))), 0 * y[..., 0] + amplitude**-2
