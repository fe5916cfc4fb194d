"""What is particular to the Numba kernels: their cache, their threads, and their shortcuts."""

import contextlib
import errno
import os
import re
import shutil
import subprocess
import sys
import threading
import time
from concurrent.futures import Future
from pathlib import Path

import numba
import numpy as np
import pytest
import reference as ref
import threadpoolctl
from scipy.special import logsumexp

import sionna_gscl
from sionna_gscl.codes.polar import polar_code
from sionna_gscl.engines.cpu import compiler, threads
from sionna_gscl.engines.cpu.engine import CpuEngine
from sionna_gscl.engines.cpu.merge import kernel as merge
from sionna_gscl.engines.cpu.scl import kernel as scl
from sionna_gscl.engines.cpu.vectors.simd import LANES
from sionna_gscl.engines.plan import make_plan
from sionna_gscl.engines.schedule import MAX_PATH_BITS, Schedule

PACKAGE = Path(sionna_gscl.__file__).parent

# A kernel of its own, since the real ones take seconds to compile.
PROBE = """
from sionna_gscl.engines.cpu.compiler import kernel
from sionna_gscl.engines.cpu.vectors.packed import word_count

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
from sionna_gscl.codes.polar import polar_code
from sionna_gscl.engines import plan, schedule
from sionna_gscl.engines.cpu.engine import CpuEngine
from sionna_gscl.engines.cpu.merge.two_passes import decode as merge
from sionna_gscl.engines.cpu.scl.kernel import _decode as scl

code = polar_code([0], 2)
for method, kernel in (plan.make_plan(code), merge), (schedule.Schedule(code, 1), scl):
    print(CpuEngine(method)(np.float32([[1, 2]]))[1][0].round(3))
    print(len(kernel.stats.cache_hits))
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
    helpers = kernels / "vectors/packed.py"
    helpers.write_text(helpers.read_text("utf-8").replace("31) >> 5", "31) >> 4"), "utf-8")
    assert probe("home") == ["5", "0"]


def test_the_key_of_the_cache_holds_every_file_with_compiled_code():
    texts = [path.read_bytes() for path in PACKAGE.rglob("*.py")]
    compiled = [text for text in texts if re.search(rb"@(kernel|helper)|import numba", text)]
    assert any(b"class Walk" in text for text in compiled)  # one from outside engines/cpu
    assert all(text in compiler._SOURCE for text in compiled)


def double(x):
    return 2 * x


@pytest.fixture
def from_cache(tmp_path, monkeypatch):
    """Calls `double` as a new process would, and tells whether the cache served it."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    def call(x):
        compiled = compiler.kernel(double)
        assert compiled(x) == 2 * x
        return bool(compiled.stats.cache_hits)

    return call


@pytest.mark.parametrize(
    "damage",
    [lambda x: b"", lambda x: x[: len(x) // 2], lambda x: x[:999] + bytes(99) + x[1098:]],
    ids=["empty", "cut", "zeroed"],
)
def test_a_damaged_cache_costs_one_compilation(damage, from_cache, tmp_path):
    assert [from_cache(3), from_cache(3)] == [False, True]
    for path in tmp_path.rglob("*.nb?"):
        path.write_bytes(damage(path.read_bytes()))
    assert [from_cache(3), from_cache(3)] == [False, True]


def test_a_full_disk_costs_a_compilation(from_cache, monkeypatch):
    def write_a_part(path, content):
        with path.open("wb") as file:
            file.write(content[:100])
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as full_disk:
        full_disk.setattr(Path, "write_bytes", write_a_part)
        assert [from_cache(3), from_cache(3)] == [False, False]
    assert [from_cache(3), from_cache(3)] == [False, True]


def test_processes_that_fill_the_cache_at_once_share_no_file(from_cache, tmp_path):
    """Neither sees the other's files before it writes. Numba's index would then mix them up."""
    from_cache(3)
    first = {path: path.read_bytes() for path in tmp_path.rglob("*.nb?")}
    for path in first:
        path.unlink()
    from_cache(0.25)
    for path, content in first.items():
        assert not path.exists()
        path.write_bytes(content)
    assert [from_cache(3), from_cache(0.25)] == [True, True]


def test_set_num_threads_is_obeyed_and_asking_starts_no_pool():
    script = """
import threading, time, numba
from sionna_gscl.engines.cpu import threads
threads._cpu_quota = lambda: None

def used():
    seen = set()
    work = lambda _: (seen.add(threading.get_ident()), time.sleep(0.1))
    list(threads.on_threads(work, range(4)))
    return len(seen)

print(used(), numba.np.ufunc.parallel._is_initialized)
numba.set_num_threads(2)
print(used())
for function in used, threads.with_these_threads(used):
    (elsewhere := threading.Thread(target=lambda: print(function()))).start()
    elsewhere.join()
threads._cpu_quota = lambda: 1
print(used())
"""
    assert run(script, PACKAGE.parent, NUMBA_NUM_THREADS="3") == ["3", "False", "2", "3", "2", "1"]


@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({"cpu.max": "150000 100000"}, 2),
        ({"cpu.max": "max 100000"}, None),
        ({"cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000"}, 1),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, None),
        ({}, None),
    ],
)
def test_the_quota_of_a_container_is_read(files, cores, tmp_path):
    (tmp_path / "cpu").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text + "\n")
    assert threads._cpu_quota(tmp_path) == cores


def test_scratch_memory_serves_the_next_call_too(monkeypatch):
    code = polar_code(ref.PAPER_64, 64)
    engine, used = CpuEngine(Schedule(code, 8)), []
    monkeypatch.setattr(engine._kernel, "has_shortcut", False)
    monkeypatch.setattr(scl, "_decode", lambda *arguments: used.append(arguments[3]))
    for dtype in (np.float32, np.float64, np.float32):
        engine(np.zeros((1, 64), dtype))
    assert used[0] is used[2] is not used[1]


@pytest.mark.parametrize("count", [1, 3])
def test_ctrl_c_stops_every_thread_after_one_block_of_the_longest_list(count, monkeypatch):
    code = polar_code(ref.PAPER_128, 128)
    decoder = sionna_gscl.NumpyDecoder(code, MAX_PATH_BITS // code.n_polar)
    sizes, interrupted = [], threading.Event()

    def decode(frames, *_):
        sizes.append(len(frames.rows))
        if threading.current_thread() is threading.main_thread():
            raise KeyboardInterrupt
        interrupted.wait()

    def wait_for_result(_):
        time.sleep(0.2)
        threading.Timer(0.2, interrupted.set).start()
        raise KeyboardInterrupt

    monkeypatch.setattr(Future, "result", wait_for_result)
    monkeypatch.setattr(scl, "_decode", decode)
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", count)
    with pytest.raises(KeyboardInterrupt):
        decoder(np.eye(10_000, code.n_polar))
    assert sizes in ([LANES] * calls for calls in range(1, count + 1))


@pytest.mark.parametrize("fails", [False, True])
def test_a_thread_that_has_finished_takes_parts_of_another(fails, monkeypatch):
    monkeypatch.setattr(threads, "allowed_threads", lambda: 2)
    both, done = threading.Barrier(2, timeout=30), []

    def item(frames):
        owner = threading.get_ident()

        def work(parts):
            done.extend(next(parts))
            both.wait()
            if fails and threading.get_ident() != owner:
                raise MemoryError
            done.extend(row for part in parts for row in part)

        if frames:
            threads.in_parts(work, np.arange(frames), steps_per_frame=2**16)

    with pytest.raises(MemoryError) if fails else contextlib.nullcontext():
        list(threads.on_threads(item, [0, 1000]))
    assert sorted(done) == list(range(1000))


@pytest.mark.parametrize("options", [{}, {"list_size": 8}, {"engine": "ordered", "list_size": 512}])
def test_no_output_depends_on_the_number_of_threads(options, monkeypatch):
    options = options | {"stop_ratio": 5} if options else {}
    llr, outputs = ref.noisy_frames(ref.PAPER_64, 64, 1003, 3.0)[1], []
    for count in 1, 3:
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", count)
        code = polar_code(ref.PAPER_64, 64)
        outputs.append(sionna_gscl.NumpyDecoder(code, return_log_ratio=True, **options)(llr, 0.1))
    for one, three in zip(*outputs, strict=True):
        np.testing.assert_array_equal(one, three)


def test_redo_replaces_only_the_open_frames():
    code = polar_code(ref.PAPER_64, 64)
    short, long = (CpuEngine(Schedule(code, paths)) for paths in (1, 8))
    _, llr = ref.noisy_frames(ref.PAPER_64, 64, 5003, 4.0)
    first, second = short(llr), long(llr)
    is_open = first[1] < 1
    redone = long.redo(llr, is_open, short(llr))
    assert 0.1 < is_open.mean() < 0.9
    for output, kept, new in zip(redone, first, second, strict=True):
        np.testing.assert_array_equal(output[is_open], new[is_open])
        np.testing.assert_array_equal(output[~is_open], kept[~is_open])


@pytest.mark.parametrize("seed", range(12))
def test_one_pass_and_two_agree_with_enumeration(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    n, k = (8, 16, 32, 64)[seed % 4], 7 if seed % 4 == 0 else 9
    frozen, messages = np.sort(rng.permutation(n)[k:]), ref.all_words(k)
    words = ref.encode(messages, frozen, n)
    llr = ref.noisy_frames(frozen, n, 40, np.linspace(-8, 10, 40), seed)[1].astype(float)
    llr[::5] *= np.geomspace(3, 300, 8)[:, None]  # up to beyond the range of probabilities
    llr[1, 0], llr[-1, 1] = np.nan, np.copysign(np.inf, llr[-1, 1])
    monkeypatch.setattr(merge, "_WORK_PER_BIT_WORTH_ONE_PASS", 0)
    code = polar_code(frozen, n)
    engine = CpuEngine(make_plan(code))
    bits, log_ratio, llr_app = engine(llr, soft=True)
    for plain, beside_soft in zip(engine(llr), (bits, log_ratio), strict=True):
        np.testing.assert_array_equal(plain, beside_soft)

    assert log_ratio[1] == -np.inf
    np.testing.assert_array_equal(llr_app[1], np.nan_to_num(llr[1]))
    llr, bits, log_ratio, llr_app = (np.delete(x, 1, 0) for x in (llr, bits, log_ratio, llr_app))
    expected, shortfall = ref.enumerate_ratio(llr, messages, words, bits)
    assert expected.min() < 0 < expected.max()
    assert shortfall.max() < 1e-10
    ref.assert_accurate(log_ratio, expected, "double")
    scores = ref.log_posteriors(llr, words)[:, :, None]
    zero, one = (logsumexp(np.where(words == bit, scores, -np.inf), axis=1) for bit in (0, 1))
    ref.assert_accurate(llr_app, one - zero, "double")
    np.testing.assert_array_equal(np.isinf(llr_app), np.isinf(one - zero))


@pytest.mark.parametrize("paths", [2, 8, 64])
def test_following_one_path_through_the_tail_changes_nothing(paths, monkeypatch):
    code = polar_code(ref.PAPER_64, 64)
    llr = ref.noisy_frames(ref.PAPER_64, 64, 600, np.linspace(-2, 12, 600))[1].astype(float)
    engine = CpuEngine(Schedule(code, paths))
    assert engine._kernel.has_shortcut
    bits, log_ratio = engine(llr)
    np.testing.assert_array_equal(engine(llr, soft=True)[1], log_ratio)
    np.testing.assert_array_equal(engine.candidates(llr)[1][:, 0], log_ratio)
    monkeypatch.setattr(engine._kernel, "has_shortcut", False)
    np.testing.assert_array_equal(bits, engine(llr)[0])
    np.testing.assert_allclose(log_ratio, engine(llr)[1], atol=1e-10)
    assert 0.1 < np.mean(log_ratio > 0) < 0.9


@pytest.mark.parametrize("work_per_bit", [0, np.inf], ids=["one pass", "two"])
def test_ratios_of_scaled_frames_are_just_below_the_true_ones(work_per_bit, monkeypatch):
    frozen, messages = np.delete(np.arange(32), [15, 23, 26, 27, 28, 29, 30, 31]), ref.all_words(8)
    words = ref.encode(messages, frozen, 32)
    llr = ref.noisy_frames(frozen, 32, 200, np.linspace(10, 40, 200))[1]
    llr[::10, ::4] *= 1e-4  # a large bound, but perhaps a small ratio
    llr[5::10, 1:] *= 1e-4
    monkeypatch.setattr(merge, "_WORK_PER_BIT_WORTH_ONE_PASS", work_per_bit)
    code = polar_code(frozen, 32)
    bits, log_ratio, llr_app = CpuEngine(make_plan(code))(llr, soft=True)
    expected, shortfall = ref.enumerate_ratio(llr, messages, words, bits)
    assert shortfall.max() < 1e-4
    ref.assert_accurate(log_ratio, expected, "single")
    assert np.all(log_ratio <= expected + 1e-3 + 1e-4 * abs(expected))
    assert np.any(log_ratio < expected * (1 - 1e-5) - 1e-3)  # so some frames were scaled
    np.testing.assert_allclose(log_ratio, expected, rtol=0.01, atol=1e-3)
    np.testing.assert_allclose(llr_app, ref.enumerate_llr_app(llr, words), rtol=0.01, atol=1e-3)


def test_blas_has_one_thread_beside_ours_and_gets_its_own_back(monkeypatch):
    def of_blas(_=None):
        return {x["num_threads"] for x in threads._BLAS._libraries.info()}

    monkeypatch.setattr(threads, "allowed_threads", lambda: 2)
    with threadpoolctl.threadpool_limits(2, "blas"):
        first, second = (threads.on_threads(of_blas, range(4)) for _ in range(2))
        assert next(first) == next(second) == {1}
        first.close()
        assert list(second) == [{1}] * 3
        assert of_blas() == {2}
        with pytest.raises(ZeroDivisionError):
            list(threads.on_threads(lambda x: 1 / x, [1, 0]))
        assert of_blas() == {2}
