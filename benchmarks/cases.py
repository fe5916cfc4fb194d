"""How one decoder is timed. As a script, it runs `measure` or `take_turns` on arguments in JSON.

It uses only public names, so that it also measures an earlier commit that is on the path.
"""

import json
import resource
import statistics
import sys
import time
import warnings
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from typing import Any

SIONNA_NUMPY, SIONNA_XLA = "Sionna, NumPy", "Sionna, XLA"
DEFAULT, KERNELS, XLA, LINK = "default eager call", "CPU kernels", "XLA", "whole link"


@dataclass(frozen=True)
class Case:
    family: str
    n: int
    k: int
    list_size: int | None
    ebno_db: float
    batch_size: int
    mode: str = KERNELS
    stop_ratio: float | None = None
    is_soft: bool = False


@dataclass(frozen=True)
class Measurement:
    frames_per_second: list[float]  # one for each multiple of the batch
    first_result_seconds: float
    peak_megabytes: float


def measure(case: Case, seconds: float, batches: Sequence[int]) -> Measurement:
    """Run this in a fresh process, so that nothing is compiled or allocated beforehand."""
    import tensorflow as tf

    from sionna_gscl import PolarGSCLDecoder  # noqa: F401 (imports are not timed)

    code, llr = _code_and_llrs(case)
    inputs = [tf.tile(llr, [times, 1]) for times in batches]
    memory_before, start = _peak_megabytes(), time.perf_counter()
    run = _runner(case, code)
    run(inputs[0])
    first_result = time.perf_counter() - start
    speeds = [len(x) / _median_seconds(run, x, seconds) for x in inputs]
    memory = _peak_megabytes() - memory_before
    if tf.config.get_visible_devices("GPU"):
        memory += tf.config.experimental.get_memory_info("GPU:0")["peak"] / 2**20
    return Measurement(speeds, first_result, memory)


def take_turns(case: Case) -> None:
    """For each line of input, decode for that many seconds and print the frames a second."""
    code, llr = _code_and_llrs(case)
    run = _runner(case, code)
    for line in sys.stdin:
        print(len(llr) / _median_seconds(run, llr, float(line), calls=1), flush=True)


def _code_and_llrs(case: Case) -> tuple[dict[str, Any], Any]:
    import tensorflow as tf
    from sionna.phy.fec.polar import PolarEncoder
    from sionna.phy.fec.polar.utils import generate_5g_ranking

    import sionna_gscl

    if case.family == "PAC":
        frozen_pos, precoder = sionna_gscl.generate_pac_code(case.k, case.n)
        code = {"frozen_pos": frozen_pos, "n": case.n, "precoder": precoder}
        encoder = sionna_gscl.PrecodedPolarEncoder(**code)
    else:
        is_paper = case.family == "paper"
        construct = sionna_gscl.generate_constrained_code if is_paper else generate_5g_ranking
        code = {"frozen_pos": construct(case.k, case.n)[0], "n": case.n}
        encoder = PolarEncoder(**code)
    tf.random.set_seed(1)
    c = encoder(tf.round(tf.random.uniform([case.batch_size, case.k])))
    mean = 4 * case.k / case.n * 10 ** (case.ebno_db / 10)
    return code, tf.random.normal(c.shape, (2 * c - 1) * mean, (2 * mean) ** 0.5)


def _runner(case: Case, code: dict[str, Any]) -> Callable[[Any], Any]:
    """Each call ends by reading a result, which makes a GPU finish its work."""
    import tensorflow as tf
    from sionna.phy.fec.polar import PolarSCLDecoder

    from sionna_gscl import PolarGSCLDecoder, sim

    code = code | {"list_size": case.list_size}
    if case.mode == LINK:
        link, thresholds = sim.AwgnLink(**code), [-float("inf"), 0, 0.05, 0.1]
        return lambda llr: sim.simulate(
            link, case.ebno_db, thresholds, max_frames=len(llr), progress=False
        )
    if case.mode in (SIONNA_NUMPY, SIONNA_XLA):
        warnings.simplefilter("ignore")
        theirs = PolarSCLDecoder(**code, cpu_only=case.mode == SIONNA_NUMPY)
        theirs = tf.function(theirs, jit_compile=True) if case.mode == SIONNA_XLA else theirs
        return lambda llr: theirs(llr).numpy()
    extras = {"stop_ratio": case.stop_ratio, "return_llr_app": case.is_soft}
    code |= {name: value for name, value in extras.items() if value}
    ours = PolarGSCLDecoder(**code, cpu_only=case.mode == KERNELS, threshold=0.05)
    if case.mode == XLA:
        ours = tf.function(ours, input_signature=[tf.TensorSpec([None, case.n])])
    return lambda llr: ours(llr)[1].numpy()


def _median_seconds(run: Callable[[Any], Any], llr: Any, seconds: float, calls: int = 3) -> float:
    durations: list[float] = []
    while len(durations) < calls or sum(durations) < seconds:
        start = time.perf_counter()
        run(llr)
        durations.append(time.perf_counter() - start)
    return statistics.median(durations)


def _peak_megabytes() -> float:
    unit = 2**20 if sys.platform == "darwin" else 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit


if __name__ == "__main__":
    job, (given, *arguments) = sys.argv[1], json.loads(sys.argv[2])
    if job == "take_turns":
        take_turns(Case(**given))
    else:
        print(json.dumps(asdict(measure(Case(**given), *arguments))))
