"""The built-in link in NumPy and the CPU kernels."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sionna_gscl.decoding import ratios
from sionna_gscl.decoding.backend import NumpyBackend
from sionna_gscl.decoding.decoder import Decoder
from sionna_gscl.decoding.host import HostDecoder
from sionna_gscl.decoding.options import DTYPES
from sionna_gscl.sim.link.channels import receive

# Each piece of a batch has a stream of its own, so the noise does not depend on the threads.
_PIECE_BITS = 2**19


class HostLink:
    """Gives `(b, b_hat, log_ratio, is_ml_error)`, with bits as small integers."""

    def __init__(self, decoder: Decoder, channel: str) -> None:
        self._decode, self._code, self._channel = HostDecoder(decoder), decoder.code, channel
        self._dtype = DTYPES[decoder.options.precision]
        # Once it has freed so large a block, glibc keeps each batch's memory for the next one.
        np.empty(30 * 2**20, np.uint8)

    def __call__(self, frames: int, ebno_db: float, seed: int) -> tuple[NDArray[Any], ...]:
        code = self._code
        k, n = code.k, code.n
        rng, esno = np.random.default_rng(seed), k / n * 10 ** (ebno_db / 10)
        b = np.unpackbits(rng.integers(0, 256, (frames, -(-k // 8)), np.uint8), axis=1, count=k)
        words, llr_ch = code.encode(b), np.empty((frames, n), self._dtype)
        size = max(1, _PIECE_BITS // n)
        pieces = [slice(start, start + size) for start in range(0, frames, size)]

        def send(piece: slice, stream: np.random.Generator) -> None:
            receive(self._channel, words[piece], esno, stream, llr_ch[piece])

        _in_parallel(send, pieces, rng.spawn(len(pieces)))
        b_hat, log_ratio = self._decode("decode", llr_ch)

        is_ml_error = (b != b_hat).any(1)
        wrong = np.flatnonzero(is_ml_error)
        sent, decided = words[wrong].view(bool), code.encode(b_hat[wrong]).view(bool)
        is_ml_error[wrong] = ratios.is_ml_error(
            NumpyBackend(), sent, decided, log_ratio[wrong], llr_ch[wrong]
        )
        return b, b_hat, log_ratio, is_ml_error


def _in_parallel(function: Callable[..., None], *arguments: Sequence[Any]) -> None:
    from sionna_gscl.engines.cpu.threads import on_threads  # Numba is slow to import

    def work(calls: Iterator[tuple[Any, ...]]) -> None:
        for call in calls:
            function(*call)

    on_threads(work, list(zip(*arguments, strict=True)), threads=len(arguments[0]))
