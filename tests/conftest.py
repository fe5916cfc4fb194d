import os

import pytest

os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "2")
os.environ.setdefault("MPLBACKEND", "Agg")


@pytest.fixture(params=[False, True], ids=["xla", "numba"])
def cpu_only(request):
    return request.param


@pytest.fixture(params=["single", "double"])
def precision(request):
    return request.param
