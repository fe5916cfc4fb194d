"""What a receiver knows of a resource grid before anything arrives."""

import base64
import hashlib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sionna_gscl.arguments import arg, whole_number

_MOST_ELEMENTS, _MOST_ANTENNAS = 2048, 64
_ROUNDING = 1e-5  # how far a covariance may be from a true one, relative to its size


class Fading:
    """A grid of QPSK symbols and pilots, whose gains are Gaussian with a known covariance.

    Each antenna receives `h * x + noise` on every element, and has gains of its own, of mean 0.
    Up to 2,048 elements may be in use, and up to 64 antennas.

    Parameters
    ----------
    covariance : [elements, elements], complex
        E[h hᴴ] over the flattened grid, or over just those of its elements that are in use.
    pilots : array of the grid's shape, complex
        The pilot symbols, of any power, and 0 where there is none.
    data : mask of the grid's shape, or None
        Where the word goes: in row-major order, two bits to an element, as from Sionna's
        `Mapper("qam", 2)`. None means wherever there is no pilot.
    antennas : int

    Examples
    --------
    >>> import numpy as np, sionna_gscl as gscl
    >>> gscl.Fading(np.ones((6, 6)), [0, 1, 0, 0, 1, 0])
    <Fading grid (6,), 8 bits, 2 pilots, 2 antennas>
    """

    def __init__(
        self,
        covariance: ArrayLike,
        pilots: ArrayLike,
        data: ArrayLike | None = None,
        antennas: int = 2,
    ) -> None:
        self.antennas = whole_number("antennas", antennas, minimum=1)
        if self.antennas > _MOST_ANTENNAS:
            raise ValueError(f"{arg('antennas')} must be at most {_MOST_ANTENNAS}, got {antennas}.")
        self.pilots = _finite("pilots", _numbers("pilots", pilots))
        self.data = _data_mask(data, self.pilots)
        used, matrix = _in_use(self.pilots, self.data), _numbers("covariance", covariance)
        if matrix.shape == (self.pilots.size,) * 2:
            matrix = matrix[np.ix_(used, used)]
        elif matrix.shape != (len(used),) * 2:
            raise ValueError(
                f"covariance must have a row and a column for each of the grid's "
                f"{self.pilots.size} elements, but its shape is {matrix.shape}."
            )
        self.covariance = _finite("covariance", matrix)
        for array in (self.pilots, self.data, self.covariance):
            array.setflags(write=False)

        # From here on the data come first, and a pilot's size counts as part of its gain.
        order = np.argsort(~self.data.flat[used], kind="stable")
        self.positions, self.n = used[order], 2 * int(self.data.sum())
        sent = (self.pilots + self.data).flat[self.positions]
        self.pilot_phases = (sent / abs(sent))[self.n // 2 :]
        self.pilot_energy = float(np.sum(abs(self.pilots) ** 2))
        matrix = self.covariance[np.ix_(order, order)] * np.outer(abs(sent), abs(sent))
        self._powers, self._modes = _checked_modes(matrix)

    @classmethod
    def from_grid(
        cls, grid: Any, cov_mat_time: ArrayLike, cov_mat_freq: ArrayLike, antennas: int = 2
    ) -> "Fading":
        """The fading on Sionna's `ResourceGrid` with one stream. The covariances are over its OFDM
        symbols and over all its subcarriers, as from `tdl_time_cov_mat` and `tdl_freq_cov_mat`."""
        if not hasattr(grid, "build_type_grid"):
            raise TypeError(f"grid must be Sionna's ResourceGrid, got a {type(grid).__name__}.")
        kinds = _numbers("grid", grid.build_type_grid())
        if kinds.shape[:2] != (1, 1):
            raise ValueError("grid must have one transmitter with one stream.")
        pilots, data = np.zeros(kinds.shape[2:], complex), kinds[0, 0] == 0
        pilots[kinds[0, 0] == 1] = _numbers("grid", grid.pilot_pattern.pilots)[0, 0]
        covariance: Any = 1.0
        factors = {"cov_mat_time": cov_mat_time, "cov_mat_freq": cov_mat_freq}
        places = np.unravel_index(_in_use(pilots, data), data.shape)
        for (name, given), size, at in zip(factors.items(), data.shape, places, strict=True):
            if (matrix := _numbers(name, given)).shape != (size, size):
                raise ValueError(f"{name} must be {size} by {size}, but is {matrix.shape}.")
            covariance = covariance * matrix[np.ix_(at, at)]
        return cls(covariance, pilots, data, antennas)

    def __reduce__(self) -> tuple[Any, ...]:
        return Fading, (self.covariance, self.pilots, self.data, self.antennas)

    def __repr__(self) -> str:
        counts = f"{self.n} bits, {len(self.pilot_phases)} pilots, {self.antennas} antennas"
        return f"<Fading grid {self.data.shape}, {counts}>"

    def modes(self, precision: str) -> tuple[NDArray[Any], NDArray[Any]]:
        """The eigenvalues and eigenvectors over `positions`, but for those that are rounding."""
        least = self._powers[-1] * (1e-7 if precision == "single" else 1e-14)
        is_kept = self._powers > max(least, -self._powers[0])
        return self._powers[is_kept], self._modes[:, is_kept]

    def fingerprint(self) -> str:
        """A name for the grid and its covariance, which another machine's rounding leaves alone."""
        size = abs(self.covariance).max()
        parts = self.covariance / size, np.log(size), self.pilots, self.data
        rounded = np.concatenate([np.ravel(part) for part in parts]).round(6) + 0j  # not -0
        return hashlib.sha256(rounded.astype("<c16").tobytes()).hexdigest()[:20]


def fading_to_dict(fading: Fading) -> dict[str, Any]:
    """In a form that JSON can hold."""
    arrays = fading.covariance, fading.pilots, fading.data
    texts = [base64.b64encode(x.astype("<c16").tobytes()).decode() for x in arrays]
    shapes = [list(x.shape) for x in arrays]
    return {"arrays": texts, "shapes": shapes, "antennas": fading.antennas}


def fading_from_dict(stored: dict[str, Any]) -> Fading:
    covariance, pilots, data = (
        np.frombuffer(base64.b64decode(text), "<c16").reshape(shape)
        for text, shape in zip(stored["arrays"], stored["shapes"], strict=True)
    )
    return Fading(covariance, pilots, data, stored["antennas"])


def check_size(elements: int) -> None:
    if elements > _MOST_ELEMENTS:
        raise ValueError(
            f"The grid has {elements:,} elements with data or pilots, but the limit is "
            f"{_MOST_ELEMENTS:,}. Keep only those of one control message."
        )


def _numbers(name: str, values: Any) -> NDArray[Any]:
    array = np.asarray(values.numpy(force=True) if hasattr(values, "detach") else values)
    if array.dtype.kind not in "biufc" or not array.ndim:
        raise TypeError(f"{name} must be an array of numbers, got a {type(values).__name__}.")
    return array


def _finite(name: str, array: NDArray[Any]) -> NDArray[Any]:
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, but holds NaN or an infinity.")
    return array.astype(complex)


def _data_mask(data: ArrayLike | None, pilots: NDArray[Any]) -> NDArray[np.bool_]:
    mask = pilots == 0 if data is None else _numbers("data", data)
    if mask.shape != pilots.shape or not np.isin(mask, (0, 1)).all():
        raise ValueError(f"data must be a mask of True and False, of the shape {pilots.shape}.")
    if not mask.any() or pilots[mask != 0].any():
        raise ValueError("The grid needs elements for data, and pilots must be 0 at all of them.")
    return mask != 0


def _in_use(pilots: NDArray[Any], data: NDArray[np.bool_]) -> NDArray[np.int64]:
    used = np.flatnonzero(data | (pilots != 0))
    check_size(len(used))
    return used


def _checked_modes(matrix: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    if abs(matrix - matrix.conj().T).max() > _ROUNDING * abs(matrix).max():
        raise ValueError("covariance must be Hermitian: equal to its conjugate transpose.")
    powers, modes = np.linalg.eigh((matrix + matrix.conj().T) / 2)
    if powers[0] <= -_ROUNDING * powers[-1]:
        raise ValueError(
            "covariance must be positive semi-definite and not zero, but its eigenvalues run from "
            f"{powers[0]:.3g} to {powers[-1]:.3g}."
        )
    return powers, modes
