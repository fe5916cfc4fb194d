"""What a received grid says about words and bits, once the unknown gains are integrated out.

A word's score is the log of the density of the grid given that word, over its density given noise
alone. docs/control-channels.md derives all that is here.
"""

import functools
import math

import numpy as np

from sionna_gscl.codes.binary import Positions
from sionna_gscl.decoding import ratios
from sionna_gscl.decoding.backend import Array, Backend
from sionna_gscl.decoding.fading import Fading

_BLIND_ROUNDS = 3
_QPSK = -(0.5**0.5)  # each part of a symbol, for a bit of 1


class Modes:
    """The matrices that depend on neither the frame nor the noise."""

    def __init__(self, fading: Fading, precision: str) -> None:
        self.powers, modes = fading.modes(precision)
        self.at_data, at_pilots = np.split(modes, [fading.n // 2])
        self.at_pilots = at_pilots * fading.pilot_phases[:, None]
        # In this other basis, the pilots measure each mode apart from the others.
        seen = self.at_pilots * self.powers**0.5
        strengths, basis = np.linalg.eigh(seen.conj().T @ seen)
        self.strengths, self.measures = strengths.clip(0), seen @ basis
        self.measured = self.at_data * self.powers**0.5 @ basis


class Likelihood:
    """For `y`, [frames, antennas, positions] as pairs, and `no`, [frames, antennas, 1]."""

    def __init__(self, xp: Backend, modes: Modes, y: Array, no: Array) -> None:
        self._xp, self._modes, self._no = xp, modes, no
        y, symbols = xp.from_pairs(y / no**0.5), len(modes.at_data)  # the noise is 1 from here on
        self._data, self._pilots = y[..., :symbols], y[..., symbols:]
        self._of_pilots = self._times(self._pilots, modes.at_pilots.conj())
        snr = xp.cast(modes.powers, no.dtype) / no
        self._shrink = snr / (1 + snr)
        self._cost = xp.sum(xp.log1p(snr), (1, 2))[:, None]

    def scores(self, signs: Array) -> Array:
        """[frames, words], from bits as ±1: [frames, words, n]."""
        xp, weight = self._xp, self._complex(self._shrink**0.5)
        seen = self._data[:, None] * xp.conj(symbols_of(xp, signs))[:, :, None]
        modes = self._times(seen, self._modes.at_data.conj()) + self._of_pilots[:, None]
        return xp.energy(xp.to_pairs(modes * weight[:, None])) - self._cost

    def all_scores(self, signs: Array, columns: Positions, k: int) -> Array:
        """[frames, 2**k], for a code whose words add up the parts in `signs`, [parts, n].

        A payload turns a part over if it shares an odd number of ones with the part's column. A
        score is then a sum over pairs of parts, and all scores are one Hadamard transform.
        """
        xp, columns = self._xp, np.append(columns, 0)  # no payload turns the pilots
        modes = self._weighed_modes(signs)
        parts = xp.concat([xp.real(modes), xp.real(1j * modes)], 1)
        pairs = xp.reshape(xp.matmul(xp.einsum("fmp->fpm", parts), parts), (-1, len(columns) ** 2))
        sums = xp.binned(pairs, np.ravel(columns[:, None] ^ columns), 2**k)
        for bits in (k // 2, k - k // 2):  # two small matrices in place of one large one
            sums = self._times(xp.reshape(sums, (-1, 2 ** (k - bits), 2**bits)), _hadamard(bits))
            sums = xp.einsum("fab->fba", sums)
        return xp.reshape(sums, (-1, 2**k)) - self._cost

    def _weighed_modes(self, signs: Array) -> Array:
        """What each part, and last the pilots, show of each antenna's modes."""
        xp, rows = self._xp, math.prod(self._shrink.shape[1:])
        terms = self._data[:, :, None] * self._complex(self._modes.at_data.conj().T)
        symbols = symbols_of(xp, xp.cast(signs, self._no.dtype))
        modes = xp.matmul(
            xp.reshape(terms, (-1, rows, terms.shape[-1])), xp.einsum("ws->sw", xp.conj(symbols))
        )
        pilots, weight = (xp.reshape(x, (-1, rows, 1)) for x in (self._of_pilots, self._shrink))
        return xp.concat([modes, pilots], 2) * self._complex(weight**0.5)

    def llrs(self) -> tuple[Array, Array]:
        """The LLRs if all bits were random, and the error of the pilots' estimate of each gain."""
        modes = self._modes
        doubt = 1 / (self._xp.cast(modes.strengths, self._no.dtype) + self._no)
        measured = self._times(self._pilots, modes.measures.conj()) * self._complex(doubt)
        error = self._times(doubt, abs(modes.measured.T) ** 2)
        llr = self._demap(self._times(measured, modes.measured.T), error)
        for _ in range(_BLIND_ROUNDS):
            llr = self._given_the_others(self._xp.tanh(llr / 2), error)
        return llr, error

    def log_chance(self, word: Array, llr: Array, error: Array) -> Array:
        """About log P(word | y) if all bits were random. In the chain rule a bit is given some of
        the others, so take the mean of its being given none, in `llr`, and all."""
        xp = self._xp
        informed = self._given_the_others(2 * xp.cast(word, llr.dtype) - 1, error)
        return (ratios.log_mass(xp, word, llr) + ratios.log_mass(xp, word, informed)) / 2

    def _given_the_others(self, signs: Array, error_of_pilots: Array) -> Array:
        """Each symbol's LLRs, with its gain estimated from the mean `signs` of all other bits."""
        xp, at_data = self._xp, self._modes.at_data
        seen = self._data * xp.conj(symbols_of(xp, signs))[:, None]
        modes = (self._times(seen, at_data.conj()) + self._of_pilots) * self._complex(self._shrink)
        gain, own_share = (
            self._times(modes, at_data.T),
            self._times(self._shrink, abs(at_data.T) ** 2),
        )
        # The estimate's precision lies between that of the pilots and that of a known word.
        known = (xp.sum(signs * signs, 1)[:, None, None] / signs.shape[1]) ** 2
        of_word = xp.maximum(1 - own_share, 1e-6) / own_share
        error = 1 / ((1 - known) / error_of_pilots + known * of_word)
        error = xp.where(own_share > 0, error, 0.0)  # an element whose gain is always 0
        return self._demap(gain - self._complex(error) * (seen - gain), error)

    def _demap(self, gain: Array, error: Array) -> Array:
        matched = self._data * self._xp.conj(gain) * self._complex(1 / (1 + error))
        return 4 * _QPSK * self._xp.to_pairs(self._xp.sum(matched, 1))

    def _times(self, x: Array, matrix: Array) -> Array:
        return self._xp.matmul(x, self._xp.cast(matrix, x.dtype))

    def _complex(self, x: Array) -> Array:
        return self._xp.cast(x, self._data.dtype)


@functools.cache
def _hadamard(bits: int) -> Array:
    return np.kron([[1, 1], [1, -1]], _hadamard(bits - 1)) if bits else np.ones((1, 1))


def symbols_of(xp: Backend, signs: Array) -> Array:
    """Sionna's QPSK, from bits as ±1."""
    return xp.from_pairs(_QPSK * signs)
