"""The built-in link in NumPy and the CPU kernels."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sionna_gscl.codes.binary import Bits
from sionna_gscl.decoding import ratios
from sionna_gscl.decoding.backend import NumpyBackend
from sionna_gscl.decoding.decoder import Decoder
from sionna_gscl.decoding.host import HostDecoder
from sionna_gscl.decoding.options import DTYPES
from sionna_gscl.sim.channels import receive

# Each piece of a batch has a stream of its own, so the noise does not depend on the threads.
_PIECE_BITS = 2**18


class HostLink:
    """Gives `(b, b_hat, log_ratio, is_ml_error)`, with bits as small integers."""

    def __init__(self, decoder: Decoder, channel: str) -> None:
        self._decode, self._code, self._channel = HostDecoder(decoder), decoder.code, channel
        self._dtype = DTYPES[decoder.options.precision]

    def __call__(self, frames: int, ebno_db: float, seed: int) -> tuple[NDArray[Any], ...]:
        b, words, llr_ch = self._transmit(frames, ebno_db, seed)
        b_hat, log_ratio = self._decode("decode", llr_ch)
        wrong = np.flatnonzero((b != b_hat).any(1))
        is_ml_error = np.zeros(frames, bool)
        sent, decided = words[wrong] > 0, self._code.encode(b_hat[wrong]) > 0
        is_ml_error[wrong] = ratios.is_ml_error(
            NumpyBackend(), sent, decided, log_ratio[wrong], llr_ch[wrong]
        )
        return b, b_hat, log_ratio, is_ml_error

    def _transmit(self, frames: int, ebno_db: float, seed: int) -> tuple[Bits, Bits, NDArray[Any]]:
        from sionna_gscl.engines.cpu.threads import on_threads  # Numba is slow to import

        k, n = self._code.payload_length, self._code.sent_length
        rng, esno = np.random.default_rng(seed), k / n * 10 ** (ebno_db / 10)
        b = np.unpackbits(rng.integers(0, 256, (frames, -(-k // 8)), np.uint8), axis=1, count=k)
        words, llr_ch = self._code.encode(b), np.empty((frames, n), self._dtype)
        starts = range(0, frames, max(1, _PIECE_BITS // n))

        def send(pieces: Iterator[tuple[int, np.random.Generator]]) -> None:
            for start, stream in pieces:
                piece = slice(start, start + starts.step)
                receive(self._channel, words[piece], esno, stream, llr_ch[piece])

        on_threads(send, list(zip(starts, rng.spawn(len(starts)), strict=True)), len(starts))
        return b, words, llr_ch
