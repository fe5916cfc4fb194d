"""One batch of a link, as a task that gives the same frames wherever it runs."""

import contextlib
import struct
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import tensorflow as tf
from sionna.phy import config, dtypes

from sionna_gscl.sim.counts import Outcomes

Link = Callable[..., Sequence[Any]]

# Sionna's random generators belong to the whole process.
_GENERATORS = threading.RLock()


@dataclass(frozen=True)
class Batch:
    seed: int
    ebno_db: float
    number: int
    size: int
    precision: str

    def run(self, mc_fun: Link) -> Outcomes:
        ebno_db = tf.constant(self.ebno_db, dtypes[self.precision]["tf"]["rdtype"])
        with _GENERATORS, _seeded(self._stream()):
            return _outcomes(mc_fun(batch_size=self.size, ebno_db=ebno_db))

    def _stream(self) -> int:
        """192 bits, to fill TensorFlow's key too: a short seed only shifts one stream."""
        point = struct.unpack("<2I", struct.pack("<d", self.ebno_db))
        words = np.random.SeedSequence(self.seed, spawn_key=(*point, self.number)).generate_state(6)
        return int.from_bytes(words.astype("<u4").tobytes(), "little")


@contextlib.contextmanager
def _seeded(seed: int) -> Iterator[None]:
    """Seed Sionna's generators for a while. Setting `config.seed` would replace NumPy's, and
    miss a link that holds on to the old one."""
    tf_rng, np_bits, py_rng = config.tf_rng, config.np_rng.bit_generator, config.py_rng
    tf_state, np_state, py_state = tf_rng.state.read_value(), np_bits.state, py_rng.getstate()
    try:
        tf_rng.reset_from_seed(seed)
        np_bits.state = type(np_bits)(seed).state
        py_rng.seed(seed)
        yield
    finally:
        tf_rng.reset(tf_state)
        np_bits.state = np_state
        py_rng.setstate(py_state)


def _outcomes(outputs: Sequence[Any]) -> Outcomes:
    if not isinstance(outputs, tuple | list) or len(outputs) not in (3, 4):
        raise ValueError(
            "mc_fun must return (b, b_hat, log_ratio); give the decoder return_log_ratio=True."
        )
    b, b_hat, log_ratio, *extra = map(tf.convert_to_tensor, outputs)
    if not log_ratio.dtype.is_floating or (extra and extra[0].dtype != tf.bool):
        raise ValueError(
            "mc_fun must return (b, b_hat, log_ratio), and optionally a boolean is_ml_error. "
            "Leave out the decoder's erasure flag: the thresholds are applied here."
        )
    shapes = [tuple(output.shape) for output in (b, b_hat, log_ratio, *extra)]
    if shapes[0] != shapes[1] or set(shapes[2:]) != {shapes[0][:-1]} or 0 in shapes[2]:
        raise ValueError(
            f"mc_fun returned shapes {shapes}; b and b_hat must both be [..., k], and log_ratio "
            "[...], with at least one frame."
        )
    is_wrong = tf.reduce_any(tf.not_equal(b, tf.cast(b_hat, b.dtype)), -1)
    return Outcomes(np.ravel(log_ratio), np.ravel(is_wrong), np.ravel(extra[0]) if extra else None)
