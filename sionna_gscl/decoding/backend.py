"""What the rules need from an array library beyond its operators, and NumPy's answer."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sionna_gscl.codes.binary import Bits, Positions, product
from sionna_gscl.codes.code import Code
from sionna_gscl.engines.plan import Plan
from sionna_gscl.engines.schedule import Schedule

Array = Any  # NumPy's or TensorFlow's
Method = Plan | Schedule


class Backend(ABC):
    """The engines and the few array operations that the rules are written in."""

    def __init__(self) -> None:
        self._engines: dict[Method, Any] = {}

    def engine(self, code: Code, method: Method) -> Any:
        if method not in self._engines:
            self._engines[method] = self._new_engine(code, method)
        return self._engines[method]

    @abstractmethod
    def _new_engine(self, code: Code, method: Method) -> Any: ...

    @abstractmethod
    def cast(self, x: Array, dtype: Any) -> Array: ...

    @abstractmethod
    def where(self, mask: Array, x: Array, other: Array | float) -> Array: ...

    @abstractmethod
    def take(self, x: Array, index: Positions, axis: int) -> Array: ...

    @abstractmethod
    def sum(self, x: Array, axis: int) -> Array: ...

    @abstractmethod
    def exp(self, x: Array) -> Array: ...

    @abstractmethod
    def log1p(self, x: Array) -> Array: ...

    @abstractmethod
    def log_ndtr(self, x: Array) -> Array:
        """The log of the standard normal distribution function, in double precision."""

    @abstractmethod
    def product(self, bits: Array, matrix: Bits) -> Array:
        """The last axis of `bits` times `matrix`, over GF(2), as booleans."""

    def softplus(self, x: Array) -> Array:
        return self.where(x > 0, x, 0.0) + self.log1p(self.exp(-abs(x)))


class NumpyBackend(Backend):
    """NumPy arrays and the CPU kernels."""

    def _new_engine(self, code: Code, method: Method) -> Any:
        from sionna_gscl.engines.cpu.engine import CpuEngine  # Numba is slow to import

        return CpuEngine(code, method)

    def cast(self, x: Array, dtype: Any) -> NDArray[Any]:
        return np.asarray(x, dtype)

    def where(self, mask: Array, x: Array, other: Array | float) -> NDArray[Any]:
        return np.where(mask, x, other)

    def take(self, x: Array, index: Positions, axis: int) -> NDArray[Any]:
        return np.take(x, index, axis)

    def sum(self, x: Array, axis: int) -> NDArray[Any]:
        return np.sum(x, axis)

    def exp(self, x: Array) -> NDArray[Any]:
        return np.exp(x)

    def log1p(self, x: Array) -> NDArray[Any]:
        return np.log1p(x)

    def log_ndtr(self, x: Array) -> NDArray[Any]:
        from scipy.special import log_ndtr  # SciPy is slow to import

        return log_ndtr(x)

    def product(self, bits: Array, matrix: Bits) -> NDArray[Any]:
        return product(bits, matrix).view(bool)
