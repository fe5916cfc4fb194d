import os
import warnings

import pytest
from framework import IS_TORCH

from sionna_gscl import read_code
from sionna_gscl.cli import main

os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "2")
os.environ.setdefault("MPLBACKEND", "Agg")


def pytest_configure(config):
    config.addinivalue_line("markers", "on_xla(*cases): the only cases that XLA compiles for")


def pytest_collection_modifyitems(items):
    """Each XLA case costs seconds of compiling, so a test may pick one of each kind."""

    def is_wanted(item):
        marker, values = item.get_closest_marker("on_xla"), getattr(item, "callspec", None)
        if marker is None or values.params["cpu_only"] != "xla":
            return True
        return any(case.items() <= values.params.items() for case in marker.args)

    items[:] = filter(is_wanted, items)


@pytest.fixture
def seeds(request):
    """`seeds(20)` are the seeds of a study: all 20 with --thorough, and otherwise one."""
    return lambda count: range(count if request.config.getoption("thorough") else 1)


@pytest.fixture
def as_on_a_gpu(monkeypatch):
    """Eager calls then run the XLA engines, and the built-in link Sionna's blocks."""
    monkeypatch.setattr("sionna_gscl.layers.backend.has_gpu", lambda: True)


@pytest.fixture(params=["numba"] if IS_TORCH else ["xla", "numba"])
def cpu_only(request):
    if request.param == "xla":
        request.getfixturevalue("as_on_a_gpu")
    return request.param == "numba"


@pytest.fixture(params=["single", "double"])
def precision(request):
    return request.param


@pytest.fixture
def read(tmp_path):
    """Reads text or bytes as a code file."""

    def read(content, encoding="utf-8", **hints):
        path = tmp_path / "code"
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return read_code(path, **hints)

    return read


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Runs a command line in an empty folder: its status, output, and errors and warnings."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("default", UserWarning)  # as in a process of its own
                status = main(line.split())
        except SystemExit as exit_:
            status = exit_.code
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def one_thread(monkeypatch):
    """With several, a peak of memory depends on how their chunks happen to overlap."""
    monkeypatch.setattr("sionna_gscl.engines.cpu.threads.allowed_threads", lambda: 1)
