"""The built-in link in NumPy and the CPU kernels."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from sionna_gscl.decoding import ratios
from sionna_gscl.decoding.backend import Array, Backend, NumpyBackend
from sionna_gscl.decoding.decoder import Decoder
from sionna_gscl.decoding.host import HostDecoder
from sionna_gscl.decoding.options import DTYPES
from sionna_gscl.sim.link.channels import Channel
from sionna_gscl.sim.link.randomness import Noise, SeededNoise

# Each piece of a batch has a stream of its own, so the noise does not depend on the threads.
_PIECE_BITS = 2**19


class HostLink:
    """A call gives `(b, b_hat, log_ratio, is_ml_error)`, with bits as small integers."""

    def __init__(self, decoder: Decoder, channel: Channel) -> None:
        self.decoder, self.code, self.channel = decoder, decoder.code, channel
        self.run, self.dtype = HostDecoder(decoder), DTYPES[decoder.options.precision]
        # Once it has freed so large a block, glibc keeps each batch's memory for the next one.
        np.empty(30 * 2**20, np.uint8)

    def __call__(self, frames: int, ebno_db: float, seed: int) -> tuple[Array, ...]:
        from sionna_gscl.engines.cpu.threads import on_threads  # Numba is slow to import

        rng, k, n = np.random.default_rng(seed), self.code.k, self.code.n
        b = np.unpackbits(rng.integers(0, 256, (frames, -(-k // 8)), np.uint8), axis=1, count=k)
        words, llr_ch = self.code.encode(b), np.empty((frames, n), self.dtype)
        size = max(1, _PIECE_BITS // n)
        pieces = [slice(start, start + size) for start in range(0, frames, size)]

        def send(work: Iterator[tuple[slice, np.random.Generator]]) -> None:
            for piece, stream in work:
                noise = SeededNoise(stream, len(words[piece]), self.dtype)
                llr_ch[piece] = self.receive(NumpyBackend(), words[piece], ebno_db, noise)

        on_threads(send, list(zip(pieces, rng.spawn(len(pieces)), strict=True)), len(pieces))
        b_hat, log_ratio = self.run("decode", llr_ch)

        is_ml_error = (b != b_hat).any(1)
        wrong = np.flatnonzero(is_ml_error)
        sent, decided = words[wrong].view(bool), self.code.encode(b_hat[wrong]).view(bool)
        is_ml_error[wrong] = ratios.is_ml_error(
            NumpyBackend(), sent, decided, log_ratio[wrong], llr_ch[wrong]
        )
        return b, b_hat, log_ratio, is_ml_error

    def receive(self, xp: Backend, words: Array, ebno_db: Any, source: Any) -> Array:
        """The LLRs for these words, on any back end. `source` is a `Noise`, or its `normal`."""
        noise = source if isinstance(source, Noise) else Noise(source)
        amplitude = (2 * self.code.k / self.code.n * 10 ** (ebno_db / 10)) ** 0.5
        return self.channel.receive(xp, 2 * xp.cast(words, self.dtype) - 1, amplitude, noise)
