"""The decoders to time, and how one of them is measured."""

import resource
import statistics
import sys
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

SIONNA_NUMPY, SIONNA_XLA = "Sionna, NumPy", "Sionna, XLA"
XLA, CPU_ONLY, LINK = "ours, XLA", "ours, cpu_only", "ours, whole link"


@dataclass(frozen=True)
class Case:
    family: str
    n: int
    k: int
    list_size: int | None
    ebno_db: float
    mode: str
    batch_size: int


@dataclass(frozen=True)
class Measurement:
    frames_per_second: float
    first_result_seconds: float
    peak_megabytes: float
    work: int


def measure(case: Case, seconds: float) -> Measurement:
    """Run this in a fresh process, so that nothing is compiled or allocated beforehand."""
    import tensorflow as tf
    from sionna.phy.fec.polar import PolarEncoder
    from sionna.phy.fec.polar.utils import generate_5g_ranking

    from sionna_gscl import generate_constrained_code
    from sionna_gscl.codes.polar import PolarCode
    from sionna_gscl.engines.plan import make_plan

    construct = generate_constrained_code if case.family == "paper" else generate_5g_ranking
    frozen_pos = construct(case.k, case.n)[0]
    tf.random.set_seed(1)
    # Tiled from small pieces, so that making the input sets no peak of its own.
    frames = min(case.batch_size, 4096)
    c = PolarEncoder(frozen_pos, case.n)(tf.round(tf.random.uniform([frames, case.k])))
    mean = 4 * case.k / case.n * 10 ** (case.ebno_db / 10)
    llr = tf.random.normal(c.shape, (2 * c - 1) * mean, (2 * mean) ** 0.5)
    llr = tf.tile(llr, [case.batch_size // frames, 1])

    memory_before, start = _peak_megabytes(), time.perf_counter()
    run = _runner(case, frozen_pos, llr)
    run()
    first_result = time.perf_counter() - start
    durations: list[float] = []
    while len(durations) < 3 or sum(durations) < seconds:
        start = time.perf_counter()
        run()
        durations.append(time.perf_counter() - start)
    memory = _peak_megabytes() - memory_before
    if tf.config.get_visible_devices("GPU"):
        memory += tf.config.experimental.get_memory_info("GPU:0")["peak"] / 2**20
    work = make_plan(PolarCode.checked(frozen_pos, case.n)).work
    return Measurement(case.batch_size / statistics.median(durations), first_result, memory, work)


def _runner(case: Case, frozen_pos: Any, llr: Any) -> Callable[[], Any]:
    """Each call ends by reading a result, which makes a GPU finish its work."""
    import tensorflow as tf
    from sionna.phy.fec.polar import PolarSCLDecoder

    from sionna_gscl import PolarGSCLDecoder, sim

    code = frozen_pos, case.n, case.list_size
    if case.mode == LINK:
        link, thresholds = sim.AwgnLink(*code), [-float("inf"), 0, 0.05, 0.1]
        return lambda: sim.simulate(
            link, case.ebno_db, thresholds, max_frames=case.batch_size, progress=False
        )
    if case.mode in (XLA, CPU_ONLY):
        ours = PolarGSCLDecoder(*code, cpu_only=case.mode == CPU_ONLY, threshold=0.05)
        return lambda: ours(llr)[1].numpy()
    warnings.simplefilter("ignore")
    theirs = PolarSCLDecoder(*code, cpu_only=case.mode == SIONNA_NUMPY)
    if case.mode == SIONNA_XLA:
        theirs = tf.function(theirs, jit_compile=True)
    return lambda: theirs(llr).numpy()


def _peak_megabytes() -> float:
    unit = 2**20 if sys.platform == "darwin" else 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit
