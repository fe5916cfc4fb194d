import re

import numba
import numpy as np
import pytest

from sionna_gscl.engines.cpu.logdomain import exp
from sionna_gscl.engines.cpu.simd import LANES, load, store


@numba.njit
def exp_in_place(table):
    for row in range(len(table)):
        store(table, row, exp(load(table, row)))


@pytest.mark.parametrize(("dtype", "limit", "rtol"), [("f4", 86, 5e-6), ("f8", 707, 1e-13)])
def test_exp_is_accurate_and_vectorised(dtype, limit, rtol):
    x = np.linspace(-limit, limit, 1000 * LANES, dtype=dtype)
    table = np.append(x, [0, -np.inf, np.nan, np.inf] * 4).astype(dtype).reshape(-1, LANES)
    exp_in_place(table)
    np.testing.assert_allclose(table[:-1].ravel(), np.exp(x.astype(float)), rtol=rtol)
    assert table[-1].tolist() == [1, 0, 0, np.inf] * 4
    code = exp_in_place.inspect_llvm(exp_in_place.signatures[-1])
    assert re.search(rf"fmul contract <{LANES} x", code)
    assert not re.search(r"@(llvm\.)?exp", code)
