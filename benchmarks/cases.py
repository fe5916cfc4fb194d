"""How one case is timed. As a script, it answers each line of JSON with a `Timing` in JSON.

It also times the last release, and Sionna 2, so it imports only what a case needs.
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

SIONNA, SIONNA_NUMPY, SIONNA_XLA = "Sionna, eager", "Sionna, NumPy", "Sionna, XLA"
KERNELS, GRAPH, XLA, RECEIVER = "CPU kernels", "plain tf.function", "XLA", "receiver"
LINK, RARE, DASK = "whole link", "rare=8", "one Dask worker"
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
    is_ordered: bool = False
    link_batch: int | None = None  # in a simulation, `batch_size` counts all the frames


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


@functools.lru_cache(3)
def _prepared(case: Case) -> tuple[Callable[[], Any], float, float]:
    from sionna_gscl import GSCLDecoder  # noqa: F401 (imports are not timed)

    code = _code(case)
    runner = {LINK: _simulation, RARE: _simulation, DASK: _simulation, RECEIVER: _receiver}
    make = runner.get(case.mode, _sionnas if case.mode.startswith("Sionna") else _decoder)
    llr = None if case.mode in runner else _llrs(case, code)
    memory, start = _peak_megabytes(), time.perf_counter()
    run = functools.partial(make(case, code), llr)
    run()
    return run, time.perf_counter() - start, _peak_megabytes() - memory


def _code(case: Case) -> Any:
    from sionna.phy.fec.polar.utils import generate_5g_ranking

    import sionna_gscl as gscl

    if case.family != "5G":
        families = {"PAC": gscl.pac_code, "paper": gscl.constrained_code, "NR UCI": gscl.nr_code}
        return families[case.family](case.k, case.n)
    frozen_pos, _ = generate_5g_ranking(case.k + 11 * case.has_crc, case.n)
    return gscl.polar_code(frozen_pos, case.n, crc="CRC11" if case.has_crc else None)


def _llrs(case: Case, code: Any) -> Any:
    """In a tensor of the framework that is installed."""
    rng = np.random.default_rng(1)
    signs = 2.0 * code.encode(rng.integers(0, 2, (case.batch_size, case.k))) - 1
    mean = 4 * case.k / case.n * 10 ** (case.ebno_db / 10)
    if case.channel != AWGN:
        mean *= rng.exponential(size=(len(signs), case.n if case.channel == FADING else 1))
    llr = np.float32(rng.normal(signs * mean, (2 * mean) ** 0.5))
    tf = sys.modules.get("tensorflow")
    return tf.constant(llr) if tf else sys.modules["torch"].from_numpy(llr)


def _options(case: Case) -> dict[str, Any]:
    options = {"list_size": case.list_size, "stop_ratio": case.stop_ratio}
    return options | ({"engine": "ordered"} if case.is_ordered else {})


def _threshold(case: Case) -> float:
    return THRESHOLD_NATS / (case.n * math.log(2))


def _compiled(layer: Any, case: Case, with_xla: bool) -> Any:
    import tensorflow as tf

    signature = [tf.TensorSpec([case.batch_size, case.n])]
    return tf.function(layer, input_signature=signature, jit_compile=with_xla)


def _decoder(case: Case, code: Any) -> Callable[[Any], Any]:
    """Each call ends by reading a result, which makes a GPU finish its work."""
    from sionna_gscl import GSCLDecoder

    options = _options(case) | {"threshold": _threshold(case), "return_llr_app": case.is_soft}
    ours = GSCLDecoder(code, cpu_only=case.mode == KERNELS, **options)
    ours = ours if case.mode == KERNELS else _compiled(ours, case, case.mode == XLA)
    return lambda llr: ours(llr)[1].numpy()


def _sionnas(case: Case, code: Any) -> Callable[[Any], Any]:
    from sionna.phy.fec.polar import PolarSCLDecoder

    options = {"cpu_only": True} if case.mode == SIONNA_NUMPY else {}
    theirs = PolarSCLDecoder(np.array(code.frozen_pos), case.n, case.list_size, **options)
    theirs = _compiled(theirs, case, True) if case.mode == SIONNA_XLA else theirs
    return lambda llr: theirs(llr).numpy()


def _simulation(case: Case, code: Any) -> Callable[[Any], Any]:
    from sionna_gscl import sim

    link = sim.CodeLink(code, device="cpu", **_options(case))
    run = {"max_frames": case.batch_size, "batch_size": case.link_batch, "progress": False}
    run |= {"client": _cluster()} if case.mode == DASK else {}
    run |= {"rare": 8, "seed": 1} if case.mode == RARE else {}
    return lambda _: sim.simulate(link, case.ebno_db, [_threshold(case)], **run)


def _receiver(case: Case, code: Any) -> Callable[[Any], Any]:
    """Two antennas, and the grids of receiver.py. Eb leaves out the pilots."""
    import receiver as grids

    from sionna_gscl import NumpyReceiver

    rng, no = np.random.default_rng(1), case.n / 2 / case.k / 10 ** (case.ebno_db / 10)
    code = code.interleaved(rng.permutation(case.n))
    fading = grids.comb(case.n, antennas=2, spacing=4 if case.list_size else 3)
    h = grids.gains(rng, fading, case.batch_size)
    y = h * grids.sent(rng, code, fading, len(h))[1] + no**0.5 * grids.gaussian(rng, *h.shape)
    ours = NumpyReceiver(code, fading, threshold=_threshold(case), **_options(case))
    y = np.complex64(y)
    return lambda _: ours(y, no)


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
    unit = 2**20 if sys.platform == "darwin" else 2**10
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit
    tf = sys.modules.get("tensorflow")
    if tf and tf.config.get_visible_devices("GPU"):
        peak += tf.config.experimental.get_memory_info("GPU:0")["peak"] / 2**20
    return peak


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for line in sys.stdin:
        given, seconds = json.loads(line)
        print(json.dumps(asdict(timed(Case(**given), seconds))), flush=True)
    if _cluster.cache_info().currsize:
        _cluster().close()
