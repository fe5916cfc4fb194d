"""Checks the decoder blocks on the user's device against the CPU kernels, and times both."""

import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sionna_gscl import frontend
from sionna_gscl.codes.code import Code
from sionna_gscl.codes.families.construction import constrained_code
from sionna_gscl.codes.families.nr import nr_code
from sionna_gscl.codes.families.pac import pac_code
from sionna_gscl.decoding.numpy_decoder import NumpyDecoder
from sionna_gscl.decoding.options import DTYPES
from sionna_gscl.threshold import RATIO_RANGE

Outputs = Sequence[NDArray[Any]]

_TIMING_SECONDS = 0.5
# The promised accuracy, absolute and relative. Two results may differ by twice as much.
_ACCURACY = {"single": (1e-3, 1e-4), "double": (1e-10, 0.0)}
# Where two paths are almost equally likely, rounding decides which of them a list keeps.
_SHARE_ALLOWED_FOR_A_LIST = 2e-3


class Case(NamedTuple):
    name: str
    code: Code
    ebno_db: float
    options: dict[str, Any]


class Outcome(NamedTuple):
    differing: int  # frames
    allowed: int
    first_call: float  # seconds, compilation included
    speed: float  # frames a second
    speed_of_kernels: float


def cases() -> list[Case]:
    """One for each engine and each of its modes, at an Eb/N0 where some decisions are wrong."""
    paper, uci, pac = constrained_code(96, 128), nr_code(64, 150), pac_code(64, 128)
    # In single precision, the kernels' early stages work in 16 bits, and are no reference.
    adaptive = {"list_size": 32, "stop_ratio": 12, "precision": "double"}
    return [
        Case("exact, the paper's (128,96)", paper, 4.0, {}),
        Case("the same in double precision", paper, 4.0, {"precision": "double"}),
        Case("exact soft output, PAC (32,16)", pac_code(16, 32), 2.0, {"return_llr_app": True}),
        Case("list of 8, 5G UCI (150,64)", uci, 1.5, {"list_size": 8}),
        Case("adaptive 32, PAC (128,64), double", pac, 2.5, adaptive),
    ]


def run_case(case: Case, frames: int) -> Outcome:
    code = case.code
    options: dict[str, Any] = {"precision": "single", "return_log_ratio": True, **case.options}
    rng, esno = np.random.default_rng(0), code.k / code.n * 10 ** (case.ebno_db / 10)
    x = 2.0 * code.encode(rng.integers(0, 2, (frames, code.k))) - 1
    llr = rng.normal(4 * esno * x, np.sqrt(8 * esno)).astype(DTYPES[options["precision"]])

    kernels = NumpyDecoder(code, **options)
    on_device = frontend.load("checking").decoding_of(llr, code, options)
    start = time.perf_counter()
    found = on_device()
    first_call = time.perf_counter() - start
    differing = _count_differing(found, kernels(llr), kernels.precision)
    allowed = 0 if kernels.is_exact else int(np.ceil(frames * _SHARE_ALLOWED_FOR_A_LIST))
    speeds = (frames / _least_time(call) for call in (on_device, lambda: kernels(llr)))
    return Outcome(differing, allowed, first_call, *speeds)


def _count_differing(found: Outputs, expected: Outputs, precision: str) -> int:
    """Frames whose ratio or soft output differs, or whose decision does and is no near tie."""
    absolute, relative = (2 * tolerance for tolerance in _ACCURACY[precision])
    differs = (found[0] != expected[0]).any(1) & (expected[1] > absolute)
    for pair in zip(found[1:], expected[1:], strict=True):
        ours, theirs = np.clip(pair, -RATIO_RANGE[precision], RATIO_RANGE[precision])
        differs |= ~np.isclose(ours, theirs, relative, absolute).reshape(len(differs), -1).all(1)
    return int(differs.sum())


def _least_time(call: Callable[[], Any]) -> float:
    times: list[float] = []
    while not times or sum(times) < _TIMING_SECONDS:
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return min(times)
