"""How one case is timed. As a script, it answers each line of JSON with a `Timing` in JSON.

It uses only public names of version 0.2, so that it also measures that version.
"""

import functools
import json
import math
import resource
import sys
import time
import warnings
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

SIONNA_NUMPY, SIONNA_XLA = "Sionna, NumPy", "Sionna, XLA"
KERNELS, XLA, LINK, DASK = "CPU kernels", "XLA", "whole link", "one Dask worker"
AWGN, BLOCK_FADING, FADING = "AWGN", "one Rayleigh gain a frame", "one Rayleigh gain a bit"
THRESHOLD_NATS = 7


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
    has_crc: bool = False
    channel: str = AWGN


@dataclass(frozen=True)
class Timing:
    """The speeds are in frames a second. The last two figures need a fresh process."""

    speed: float
    speed_per_cpu: float
    first_result_seconds: float
    peak_megabytes: float


def timed(case: Case, seconds: float) -> Timing:
    run, first_result, memory = _prepared(case)
    calls, start, cpu_start = 0, time.perf_counter(), _cpu_seconds(case)
    while not calls or time.perf_counter() - start < seconds:
        run()
        calls += 1
    wall, cpu = time.perf_counter() - start, _cpu_seconds(case) - cpu_start
    frames = calls * case.batch_size
    return Timing(frames / wall, frames / cpu, first_result, memory)


@functools.lru_cache(2)
def _prepared(case: Case) -> tuple[Callable[[], Any], float, float]:
    code, llr = _code_and_llrs(case)
    memory, start = _peak_megabytes(), time.perf_counter()
    run = functools.partial(_runner(case, code), llr)
    run()
    return run, time.perf_counter() - start, _peak_megabytes() - memory


def _code_and_llrs(case: Case) -> tuple[dict[str, Any], Any]:
    import tensorflow as tf
    from sionna.phy.fec.crc import CRCEncoder
    from sionna.phy.fec.polar import PolarEncoder
    from sionna.phy.fec.polar.utils import generate_5g_ranking

    import sionna_gscl
    from sionna_gscl import PolarGSCLDecoder  # noqa: F401 (imports are not timed)

    if case.family == "PAC":
        frozen_pos, precoder = sionna_gscl.generate_pac_code(case.k, case.n)
        code = {"frozen_pos": frozen_pos, "n": case.n, "precoder": precoder}
        encoder = sionna_gscl.PrecodedPolarEncoder(**code)
    else:
        is_paper = case.family == "paper"
        construct = sionna_gscl.generate_constrained_code if is_paper else generate_5g_ranking
        code = {"frozen_pos": construct(case.k + 11 * case.has_crc, case.n)[0], "n": case.n}
        encoder = PolarEncoder(**code)
    if case.mode in (LINK, DASK):
        return code, None
    rng = np.random.default_rng(1)
    bits = tf.constant(rng.integers(0, 2, (case.batch_size, case.k)), tf.float32)
    if case.has_crc:
        bits, code["crc_degree"] = CRCEncoder("CRC11")(bits), "CRC11"
    signs, mean = 2 * encoder(bits).numpy() - 1, 4 * case.k / case.n * 10 ** (case.ebno_db / 10)
    if case.channel != AWGN:
        mean *= rng.exponential(size=(len(signs), case.n if case.channel == FADING else 1))
    return code, tf.constant(rng.normal(signs * mean, (2 * mean) ** 0.5), tf.float32)


def _runner(case: Case, code: dict[str, Any]) -> Callable[[Any], Any]:
    """Each call ends by reading a result, which makes a GPU finish its work."""
    import tensorflow as tf
    from sionna.phy.fec.polar import PolarSCLDecoder

    from sionna_gscl import PolarGSCLDecoder, sim

    code = code | {"list_size": case.list_size}
    if case.mode in (SIONNA_NUMPY, SIONNA_XLA):
        theirs = PolarSCLDecoder(**code, cpu_only=case.mode == SIONNA_NUMPY)
        theirs = tf.function(theirs, jit_compile=True) if case.mode == SIONNA_XLA else theirs
        return lambda llr: theirs(llr).numpy()
    code["stop_ratio"], threshold = case.stop_ratio, THRESHOLD_NATS / (case.n * math.log(2))
    if case.mode in (LINK, DASK):
        link = sim.AwgnLink(**code, device="cpu")
        options = {"max_frames": case.batch_size, "progress": False}
        options |= {"client": _cluster()} if case.mode == DASK else {}
        return lambda _: sim.simulate(link, case.ebno_db, [threshold], **options)
    code |= {"threshold": threshold, "return_llr_app": case.is_soft}
    ours = PolarGSCLDecoder(**code, cpu_only=case.mode == KERNELS)
    if case.mode == XLA:
        ours = tf.function(ours, input_signature=[tf.TensorSpec([None, case.n])])
    return lambda llr: ours(llr)[1].numpy()


@functools.cache
def _cluster() -> Any:
    """One worker process on this machine, with Dask's own settings."""
    from distributed import Client

    return Client(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)


def _cpu_seconds(case: Case) -> float:
    if case.mode == DASK:
        return sum(_cluster().run(time.process_time).values())
    return time.process_time()


def _peak_megabytes() -> float:
    import tensorflow as tf

    unit = 2**20 if sys.platform == "darwin" else 2**10
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit
    if tf.config.get_visible_devices("GPU"):
        peak += tf.config.experimental.get_memory_info("GPU:0")["peak"] / 2**20
    return peak


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for line in sys.stdin:
        given, seconds = json.loads(line)
        print(json.dumps(asdict(timed(Case(**given), seconds))), flush=True)
    if _cluster.cache_info().currsize:
        _cluster().close()
