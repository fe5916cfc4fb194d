"""One batch of a link, as a task that gives the same frames wherever it runs."""

import contextlib
import struct
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sionna_gscl import frontend
from sionna_gscl.sim.link import CodeLink, NoiseLink
from sionna_gscl.sim.results.counts import Outcomes

Link = Callable[..., Sequence[Any]]

# Sionna's settings and random generators belong to the whole process.
_SIONNA = threading.RLock()


@dataclass(frozen=True)
class Batch:
    seed: int
    ebno_db: float
    number: int
    size: int
    precision: str

    def run(self, mc_fun: Link) -> Outcomes:
        seed = stream(self.seed, self.ebno_db, self.number)
        if isinstance(mc_fun, CodeLink | NoiseLink) and (host_link := mc_fun.on_host()):
            return _outcomes(host_link(self.size, self.ebno_db, seed), np.asarray)
        framework = frontend.load("running")
        with in_precision(self.precision), _seeded(seed), framework.seeded(seed):
            outputs = mc_fun(batch_size=self.size, ebno_db=framework.scalar(self.ebno_db))
        return _outcomes(outputs, framework.to_numpy)


def stream(seed: int, ebno_db: float, *numbers: int) -> int:
    """A task's own seed. It has 192 bits, to fill TensorFlow's key: a shorter one would only
    shift a single stream."""
    point = struct.unpack("<2I", struct.pack("<d", ebno_db))
    words = np.random.SeedSequence(seed, spawn_key=(*point, *numbers)).generate_state(6)
    return int.from_bytes(words.astype("<u4").tobytes(), "little")


@contextlib.contextmanager
def in_precision(precision: str) -> Iterator[None]:
    """Have Sionna to ourselves for a while, in the precision of whoever started the run."""
    config = frontend.load("running").config
    with _SIONNA:
        before, config.precision = config.precision, precision
        try:
            yield
        finally:
            config.precision = before


@contextlib.contextmanager
def _seeded(seed: int) -> Iterator[None]:
    """Seed Sionna's plain generators for a while. Setting `config.seed` would replace them, and
    miss a link that holds on to the old ones."""
    config = frontend.sionna_config()
    np_bits, py_rng = config.np_rng.bit_generator, config.py_rng
    np_state, py_state = np_bits.state, py_rng.getstate()
    try:
        np_bits.state = type(np_bits)(seed).state
        py_rng.seed(seed)
        yield
    finally:
        np_bits.state = np_state
        py_rng.setstate(py_state)


def _outcomes(outputs: Sequence[Any], to_numpy: Callable[[Any], Any]) -> Outcomes:
    is_sequence = isinstance(outputs, tuple | list)
    if not is_sequence or len(outputs) not in (3, 4) or isinstance(outputs[1], tuple):
        raise ValueError(
            "mc_fun must return (b, b_hat, log_ratio); give the decoder return_log_ratio=True, "
            "and unpack its outputs."
        )
    b, b_hat, log_ratio, *extra = map(to_numpy, outputs)
    if log_ratio.dtype.kind in "biuc" or (extra and extra[0].dtype != bool):
        raise ValueError(
            "mc_fun must return (b, b_hat, log_ratio), and optionally a boolean is_ml_error. "
            "Leave out the decoder's erasure flag: the thresholds are applied here."
        )
    shapes = [output.shape for output in (b, b_hat, log_ratio, *extra)]
    if shapes[0] != shapes[1] or set(shapes[2:]) != {shapes[0][:-1]} or 0 in shapes[2]:
        raise ValueError(
            f"mc_fun returned shapes {shapes}; b and b_hat must both be [..., k], and log_ratio "
            "[...], with at least one frame."
        )
    is_wrong = (b != b_hat.astype(b.dtype, copy=False)).any(-1)
    return Outcomes(np.ravel(log_ratio), np.ravel(is_wrong), np.ravel(extra[0]) if extra else None)
