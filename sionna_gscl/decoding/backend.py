"""What the rules need from an array library beyond its operators, and NumPy's answer."""

from collections.abc import Callable
from typing import Any

import numpy as np

from sionna_gscl.codes.binary import Bits, product
from sionna_gscl.codes.code import Code
from sionna_gscl.engines.plan import Plan
from sionna_gscl.engines.schedule import Schedule

Array = Any  # NumPy's or TensorFlow's
Method = Plan | Schedule


class Backend:
    """The engines, and the few array operations that the rules are written in."""

    cast: Callable[[Array, Any], Array]
    where: Callable[[Array, Array, Array], Array]
    take: Callable[..., Array]  # (x, index, axis)
    sum: Callable[..., Array]  # (x, axis)
    exp: Callable[[Array], Array]
    log1p: Callable[[Array], Array]
    log_ndtr: Callable[[Array], Array]  # of the standard normal distribution, in double precision
    product: Callable[[Array, Bits], Array]  # the last axis times a matrix over GF(2), as booleans
    _new_engine: Callable[[Code, Method], Any]

    def __init__(self) -> None:
        self._engines: dict[Method, Any] = {}

    def engine(self, code: Code, method: Method) -> Any:
        if method not in self._engines:
            self._engines[method] = self._new_engine(code, method)
        return self._engines[method]

    def softplus(self, x: Array) -> Array:
        return self.where(x > 0, x, 0.0) + self.log1p(self.exp(-abs(x)))


class NumpyBackend(Backend):
    """NumPy arrays and the CPU kernels."""

    cast = staticmethod(np.asarray)
    where = staticmethod(np.where)
    take = staticmethod(np.take)
    sum = staticmethod(np.sum)
    exp = staticmethod(np.exp)
    log1p = staticmethod(np.log1p)

    def log_ndtr(self, x: Array) -> Array:
        from scipy.special import log_ndtr  # SciPy is slow to import

        return log_ndtr(x)

    def product(self, bits: Array, matrix: Bits) -> Array:
        return product(bits, matrix).view(bool)

    def _new_engine(self, code: Code, method: Method) -> Any:
        from sionna_gscl.engines.cpu.engine import CpuEngine  # Numba is slow to import

        return CpuEngine(code, method)
