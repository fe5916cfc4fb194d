"""What is particular to the Numba kernels: their cache, their threads, and Ctrl-C."""

import os
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import numba
import numpy as np
import pytest
import reference as ref

import sionna_gscl
from sionna_gscl.codes.polar import PolarCode
from sionna_gscl.engines.cpu import scl
from sionna_gscl.engines.cpu.engine import CpuEngine
from sionna_gscl.engines.cpu.simd import LANES
from sionna_gscl.engines.schedule import MAX_PATH_BITS, Schedule

PACKAGE = Path(sionna_gscl.__file__).parent

# A kernel of its own, since the real ones take seconds to compile.
PROBE = """
from sionna_gscl.engines.cpu.compiler import kernel
from sionna_gscl.engines.cpu.packed import word_count

@kernel
def probe():
    return word_count(64)
"""
RUN_PROBE = """
from sionna_gscl.engines.cpu.probe import probe
print(probe(), len(probe.stats.cache_hits))
"""
DECODE = """
import sys
import numpy as np
from sionna_gscl.codes.polar import PolarCode
from sionna_gscl.engines import plan, schedule
from sionna_gscl.engines.cpu import engine, merge, scl

code = PolarCode.checked([0], 2)
for method, module in (plan.make_plan(code), merge), (schedule.Schedule.of(code, 1), scl):
    print(engine.CpuEngine(code, method)(np.float32([[1, 2]]))[1][0].round(3))
    print(len(module._decode.stats.cache_hits))
print(sorted({"tensorflow", "sionna"} & set(sys.modules)))
"""


def run(script, folder, **env):
    command = [sys.executable, "-c", script]
    return subprocess.check_output(command, cwd=folder, env=os.environ | env, text=True).split()


def test_kernels_come_from_the_cache_and_need_no_framework():
    exec(DECODE, {})  # fills the cache, unless an earlier test has
    assert run(DECODE, PACKAGE.parent) == ["3.0", "1", "3.0", "1", "[]"]


def test_the_cache_follows_every_file_and_may_be_unwritable(tmp_path):
    copy = tmp_path / "sionna_gscl"
    shutil.copytree(PACKAGE, copy, ignore=shutil.ignore_patterns("__pycache__"))
    kernels = copy / "engines/cpu"
    (kernels / "probe.py").write_text(PROBE)
    # A file in the way stops a cache folder even for root, whom permissions do not.
    (kernels / "__pycache__").touch()
    (tmp_path / "blocked").touch()

    def probe(home):
        home = str(tmp_path / home)
        return run(RUN_PROBE, tmp_path, HOME=home, XDG_CACHE_HOME=home, NUMBA_CACHE_DIR="")

    assert probe("blocked") == ["2", "0"]
    assert probe("home") == ["2", "0"]
    assert probe("home") == ["2", "1"]
    helpers = kernels / "packed.py"
    helpers.write_text(helpers.read_text("utf-8").replace("31) >> 5", "31) >> 4"), "utf-8")
    assert probe("home") == ["5", "0"]


@pytest.mark.parametrize("threads", [1, 3])
def test_ctrl_c_stops_every_thread_after_one_block_of_the_longest_list(threads, monkeypatch):
    code = PolarCode.checked(ref.PAPER_128, 128)
    engine = CpuEngine(code, Schedule.of(code, MAX_PATH_BITS // code.n))
    sizes, interrupted = [], threading.Event()

    def decode(frames, *_):
        sizes.append(len(frames.rows))
        if threading.current_thread() is threading.main_thread():
            threading.Timer(0.2, interrupted.set).start()
            raise KeyboardInterrupt
        interrupted.wait()

    monkeypatch.setattr(scl, "_decode", decode)
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
    with pytest.raises(KeyboardInterrupt):
        engine(np.zeros((10_000, code.n), np.float32))
    assert sizes in ([LANES] * calls for calls in range(1, threads + 1))


def test_threads_and_redo_give_the_same_frames(monkeypatch):
    code = PolarCode.checked(ref.PAPER_64, 64)
    short, long = (CpuEngine(code, Schedule.of(code, paths)) for paths in (1, 8))
    _, llr = ref.noisy_frames(ref.PAPER_64, 64, 5003, 4.0)
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 1)
    first, second = short(llr), long(llr)
    is_open = first[1] < 1
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 3)
    redone = long.redo(llr, is_open, short(llr))
    assert 0.1 < is_open.mean() < 0.9
    for output, kept, new in zip(redone, first, second, strict=True):
        np.testing.assert_array_equal(output[is_open], new[is_open])
        np.testing.assert_array_equal(output[~is_open], kept[~is_open])
