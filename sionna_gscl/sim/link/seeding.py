"""Sionna's settings and generators, which belong to the whole process, borrowed for a while."""

import contextlib
import threading
from collections.abc import Iterator

from sionna_gscl import frontend

_SIONNA = threading.RLock()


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
def seeded(seed: int) -> Iterator[None]:
    """Seed Sionna's generators for a while. Setting `config.seed` would replace them, and miss
    a link that holds on to the old ones."""
    config = frontend.sionna_config()
    np_bits, py_rng = config.np_rng.bit_generator, config.py_rng
    np_state, py_state = np_bits.state, py_rng.getstate()
    try:
        np_bits.state = type(np_bits)(seed).state
        py_rng.seed(seed)
        with frontend.load("running").seeded(seed):
            yield
    finally:
        np_bits.state = np_state
        py_rng.setstate(py_state)
