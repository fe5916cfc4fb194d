import os

import pytest
from framework import IS_TORCH

os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "2")
os.environ.setdefault("MPLBACKEND", "Agg")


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
