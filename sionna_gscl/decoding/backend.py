"""What the rules need from an array library beyond its operators, and NumPy's answer."""

import math
import threading
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from sionna_gscl.codes.binary import Bits, product
from sionna_gscl.engines.method import Array as Array
from sionna_gscl.engines.method import Engine, Method

Arrays = Sequence[Array]  # with the frames on the first axis
Step = Callable[..., Arrays]

_CHUNK_NUMBERS = 2**21
_MAKING = threading.RLock()


class Backend:
    """The engines, and the few array operations that the rules are written in."""

    cast: Callable[[Array, Any], Array]
    where: Callable[[Array, Array, Array], Array]
    take: Callable[..., Array]  # (x, index, axis)
    pick: Callable[[Array, Array], Array]  # x[frame, index[frame, i]] for each frame and i
    reshape: Callable[..., Array]
    sum: Callable[..., Array]  # (x, axis), as are the next two
    max: Callable[..., Array]
    any: Callable[..., Array]
    largest: Callable[[Array, int], Array]  # the places of so many largest values in each row
    maximum: Callable[[Array, Array], Array]
    einsum: Callable[..., Array]
    matmul: Callable[[Array, Array], Array]  # by one matrix, or by one for each frame
    binned: Callable[..., Array]  # (x, bins, count): each row's sums over the columns of each bin
    concat: Callable[..., Array]  # (arrays, axis)
    real: Callable[[Array], Array]
    conj: Callable[[Array], Array]
    to_pairs: Callable[[Array], Array]  # each number on the last axis as its two real parts
    from_pairs: Callable[[Array], Array]
    tanh: Callable[[Array], Array]
    log: Callable[[Array], Array]
    exp: Callable[[Array], Array]
    log1p: Callable[[Array], Array]
    log_ndtr: Callable[[Array], Array]  # of the standard normal distribution, in double precision
    product: Callable[[Array, Bits], Array]  # the last axis times a matrix over GF(2), as booleans
    _new_engine: Callable[[Method], Engine]

    def __init__(self) -> None:
        self._engines: dict[Method, Engine] = {}

    def engine(self, method: Method) -> Engine:
        with _MAKING:  # or each thread would make its own
            if method not in self._engines:
                self._engines[method] = self._new_engine(method)
        return self._engines[method]

    def amend(self, is_open: Array, function: Step, inputs: Any, earlier: Arrays) -> Arrays:
        """`earlier`, with the open frames replaced by what `function` makes of their `inputs`.
        Those are arrays, or named tuples of them."""
        raise NotImplementedError

    def in_chunks(self, function: Step, inputs: Arrays, numbers_per_frame: int) -> Arrays:
        """`function(*inputs)`, which gives bits and a ratio, run on so few frames at a time that
        its arrays stay small."""
        raise NotImplementedError

    def doubt(self, llr: Array) -> Array:
        """-log P(every sign is right), over the last axis. NumPy's log1p would be far slower."""
        return self.sum(self.log(1 + self.exp(-abs(llr))), -1)

    def energy(self, x: Array) -> Array:
        """The sum of squares over the last two of four axes."""
        return self.sum(x * x, (2, 3))

    def softplus(self, x: Array) -> Array:
        return self.where(x > 0, x, 0.0) + self.log1p(self.exp(-abs(x)))


class NumpyBackend(Backend):
    """NumPy arrays and the CPU kernels."""

    cast = staticmethod(np.asarray)
    where = staticmethod(np.where)
    take = staticmethod(np.take)
    reshape = staticmethod(np.reshape)
    sum = staticmethod(np.sum)
    max = staticmethod(np.max)
    any = staticmethod(np.any)
    maximum = staticmethod(np.maximum)
    einsum = staticmethod(np.einsum)
    concat = staticmethod(np.concatenate)
    real = staticmethod(np.real)
    conj = staticmethod(np.conj)
    tanh = staticmethod(np.tanh)
    log = staticmethod(np.log)
    exp = staticmethod(np.exp)
    log1p = staticmethod(np.log1p)

    def pick(self, x: Array, index: Array) -> Array:
        return x[np.arange(len(x))[:, None], index]

    def largest(self, x: Array, count: int) -> Array:
        return x.argmax(1)[:, None] if count == 1 else np.argsort(-x, kind="stable")[:, :count]

    def matmul(self, a: Array, b: Array) -> Array:
        if b.ndim > 2:
            return a @ b
        rows = a.reshape(math.prod(a.shape[:-1]), len(b))  # one large product is quicker
        return (rows @ b).reshape(*a.shape[:-1], b.shape[1])

    def binned(self, x: Array, bins: Array, count: int) -> Array:
        from scipy.sparse import csc_array  # SciPy is slow to import

        ones = np.ones(len(bins), x.dtype), bins, np.arange(len(bins) + 1)
        return (csc_array(ones, (count, len(bins))) @ x.T).T

    def energy(self, x: Array) -> Array:
        return np.einsum("fwam,fwam->fw", x, x)

    def to_pairs(self, x: Array) -> Array:
        return np.ascontiguousarray(x).view(x.real.dtype)

    def from_pairs(self, x: Array) -> Array:
        return np.ascontiguousarray(x).view(np.result_type(x, np.complex64))

    def amend(self, is_open: Array, function: Step, inputs: Any, earlier: Arrays) -> Arrays:
        if is_open.any():
            for old, new in zip(earlier, function(*_rows(inputs, is_open)), strict=True):
                old[is_open] = new
        return earlier

    def in_chunks(self, function: Step, inputs: Arrays, numbers_per_frame: int) -> Arrays:
        size = max(1, _CHUNK_NUMBERS // numbers_per_frame)
        starts = range(0, max(1, len(inputs[0])), size)
        parts = [function(*(x[start : start + size] for x in inputs)) for start in starts]
        return [np.concatenate(output) for output in zip(*parts, strict=True)]

    def log_ndtr(self, x: Array) -> Array:
        from scipy.special import log_ndtr  # SciPy is slow to import

        return log_ndtr(x)

    def product(self, bits: Array, matrix: Bits) -> Array:
        return product(bits, matrix).view(bool)

    def _new_engine(self, method: Method) -> Engine:
        from sionna_gscl.engines.cpu.engine import CpuEngine  # Numba is slow to import

        return CpuEngine(method)


def _rows(nest: Any, mask: Array) -> Any:
    if not isinstance(nest, tuple):
        return None if nest is None else nest[mask]
    parts = [_rows(part, mask) for part in nest]
    return parts if type(nest) is tuple else type(nest)(*parts)
