"""The built-in link in NumPy and the CPU kernels."""

import ctypes
import functools
import os
import platform

import numpy as np

from sionna_gscl.decoding import ratios
from sionna_gscl.decoding.backend import Array, NumpyBackend
from sionna_gscl.decoding.host import HostDecoder
from sionna_gscl.sim.link.chain import Chain
from sionna_gscl.sim.link.randomness import SeededNoise

# Each piece of a batch has a stream of its own, so the noise does not depend on the threads.
_PIECE_BITS = 2**19
_KEPT_BYTES, _M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = 60 * 2**20, -1, -3


class HostLink:
    """A call gives what a `CodeLink` gives, as arrays, with bits as small integers."""

    def __init__(self, chain: Chain) -> None:
        self.chain = chain
        self.run = functools.partial(HostDecoder(chain.decoder), small_bits=True)
        _keep_freed_memory()

    def __call__(self, frames: int, ebno_db: float, seed: int) -> tuple[Array, ...]:
        from sionna_gscl.engines.cpu.threads import on_threads  # Numba is slow to import

        chain, code, xp = self.chain, self.chain.code, NumpyBackend()
        rng, k = np.random.default_rng(seed), code.k
        b = np.unpackbits(rng.integers(0, 256, (frames, -(-k // 8)), np.uint8), axis=1, count=k)
        words = code.encode_unchecked(b)
        if not chain.gives_llrs:
            z = np.empty((frames, chain.noise_size), chain.dtype)
            z = SeededNoise(rng, z).normal(chain.noise_size)
            return b, *chain.decide(xp, self.run, words, ebno_db, z)

        llr_ch, size = np.empty(words.shape, chain.dtype), max(1, _PIECE_BITS // code.n)
        pieces = [slice(start, start + size) for start in range(0, frames, size)]

        def send(work: tuple[slice, np.random.Generator]) -> None:
            piece, stream = work
            noise = SeededNoise(stream, llr_ch[piece])
            (llr_ch[piece],) = chain.receive(xp, words[piece], ebno_db, noise)

        list(on_threads(send, zip(pieces, rng.spawn(len(pieces)), strict=True)))
        b_hat, log_ratio = self.run(chain.channel.task, llr_ch)

        is_ml_error = np.zeros(frames, bool)
        is_ml_error[np.flatnonzero(b != b_hat) // k] = True  # so far, any error
        if len(wrong := np.flatnonzero(is_ml_error)):
            sent, decided = words[wrong].view(bool), code.encode_unchecked(b_hat[wrong]).view(bool)
            is_ml_error[wrong] = ratios.is_ml_error(
                xp, sent, decided, log_ratio[wrong], llr_ch[wrong]
            )
        return b, b_hat, log_ratio, is_ml_error


def _keep_freed_memory() -> None:
    """Have glibc reuse one batch's memory for the next. New pages cost up to half of the time.

    Buffers of our own cannot do that, since most arrays are temporaries of NumPy's. This relies
    on the thresholds that mallopt(3) describes. With another allocator it has no effect.
    """
    np.empty(_KEPT_BYTES // 2, np.uint8)  # on freeing this, glibc raises its limits by itself
    # It does not if they were set, and Dask sets them low for its workers.
    limit = os.environ.get("MALLOC_TRIM_THRESHOLD_", "")
    if limit.isdigit() and int(limit) < _KEPT_BYTES and platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).mallopt(_M_TRIM_THRESHOLD, _KEPT_BYTES)
        ctypes.CDLL(None).mallopt(_M_MMAP_THRESHOLD, _KEPT_BYTES // 2)
