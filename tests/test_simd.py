"""The kernels' building blocks, against NumPy."""

import re

import numba
import numpy as np
import pytest
from scipy.special import logsumexp

from sionna_gscl.engines.cpu.merge import one_pass, two_passes
from sionna_gscl.engines.cpu.scl import kernel as scl
from sionna_gscl.engines.cpu.scl.selection import prune
from sionna_gscl.engines.cpu.vectors.logdomain import (
    check_correction,
    check_node,
    cost_of,
    exp,
    log,
    probability,
)
from sionna_gscl.engines.cpu.vectors.rows import align_stack, load, store
from sionna_gscl.engines.cpu.vectors.simd import LANES


@numba.njit
def functions(a, b):
    exps, probabilities, logs, checks = a.copy(), a.copy(), a.copy(), a.copy()
    for row in range(len(a)):
        store(exps, row, exp(load(a, row)))
        store(probabilities, row, probability(load(a, row), 1.0))
        store(logs, row, log(load(a, row)))
        x, y = load(a, row), load(b, row)
        store(checks, row, check_node(x, y, check_correction(x, y, 1.0), 1.0))
    return exps.ravel(), probabilities.ravel(), logs.ravel(), checks.ravel()


def on_lanes(a, b=0.0):
    return functions(*(np.array(x, a.dtype).reshape(-1, LANES) for x in np.broadcast_arrays(a, b)))


def test_exp_is_accurate_and_vectorised():
    x = np.linspace(-707, 707, 1000 * LANES)
    np.testing.assert_allclose(on_lanes(x)[0], np.exp(x), rtol=1e-13)
    assert on_lanes(np.tile([0, -np.inf, np.nan, np.inf], 4))[0].tolist() == [1, 0, 0, np.inf] * 4
    code = functions.inspect_llvm(functions.signatures[-1])
    assert re.search(rf"fmul contract <{LANES} x", code)
    assert not re.search(r"@(llvm\.)?(exp|log)", code)


def test_every_kernel_aligns_its_stack():
    probe = numba.njit("void()")(lambda: align_stack())  # cached kernels do not show their code
    assert "alignstack=64" in probe.inspect_llvm(probe.signatures[0])
    for kernel in one_pass.decode, two_passes.decode, scl._decode:
        assert "align_stack" in kernel.py_func.__code__.co_names


@pytest.mark.parametrize(
    ("dtype", "limit", "rtol", "atol"), [("f4", 86, 5e-6, 3e-7), ("f8", 707, 1e-13, 1e-14)]
)
def test_log_domain_arithmetic_is_accurate(dtype, limit, rtol, atol):
    x, eps = np.linspace(0, limit, 1000 * LANES, dtype=dtype), np.finfo(dtype).eps
    np.testing.assert_allclose(on_lanes(x)[1], np.exp(-x.astype(float)), rtol=rtol)
    assert on_lanes(np.array([0, np.inf, np.nan, 0] * 4, dtype))[1].tolist() == [1, 0, 0, 1] * 4
    for y in np.exp(x), np.exp(-x):
        np.testing.assert_allclose(on_lanes(y)[2], np.log(y.astype(float)), 2 * eps, atol)
    a, b = np.random.default_rng(0).normal(0, 3, (2, 1000 * LANES)).astype(dtype).astype(float)
    expected = np.logaddexp(0, a + b) - np.logaddexp(a, b)
    np.testing.assert_allclose(on_lanes(a.astype(dtype), b)[3], expected, 2 * eps, atol)


@numba.njit
def prune_in_place(costs, tags, marks, pruned):
    _, cost, factor = prune(costs, tags, marks, 1.0)
    store(pruned, 0, cost_of((cost, factor), 1.0))


@pytest.mark.parametrize("keep", [1, 2, 8, 32, 256])
def test_pruning_keeps_the_cheapest_and_sums_the_rest(keep):
    rng = np.random.default_rng(keep)
    likelier, extra = rng.exponential(size=(2, keep, LANES))
    before = np.vstack([likelier, likelier + extra + np.linspace(0, 3, LANES)])
    before[:, :4] = before[:, :4].round()  # ties
    before[np.arange(2 * keep) % keep > keep // 4, 5] = np.inf  # dead paths
    costs, pruned = before.copy(), np.full((1, LANES), np.inf)
    tags = np.repeat(np.arange(2 * keep, dtype=np.int32)[:, None], LANES, 1)
    prune_in_place(costs, tags, np.empty((16, LANES), np.int32), pruned)

    ordered = np.sort(before - before.min(0), axis=0)
    np.testing.assert_array_equal(np.sort(costs[:keep], axis=0), ordered[:keep])
    kept = np.take_along_axis(before - before.min(0), tags[:keep], 0)
    np.testing.assert_array_equal(kept, costs[:keep])
    assert np.all(np.diff(np.sort(tags[:keep], axis=0), axis=0) > 0)
    np.testing.assert_allclose(pruned[0], -logsumexp(-ordered[keep:], axis=0), atol=1e-13)
