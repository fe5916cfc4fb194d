"""Checks on plain arguments, and the means to complain, for every part of the package."""

import math
import reprlib
import sys
import warnings
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from typing import Any

import numpy as np

# The command sets this, so that messages name its flags. None leaves an argument as it is.
SPELLING = ContextVar[Callable[[str, Any], str | None] | None]("spelling", default=None)


def arg(name: str, value: Any = ...) -> str:
    """An argument, with any value, as its user types it: `rare=True` or `--rare`.

    A name that could be mistaken for a plain word may end in "=", which Python's user then sees.
    """
    if (spell := SPELLING.get()) and (spelled := spell(name.removesuffix("="), value)):
        return spelled
    if value is ...:
        return name
    return f'{name}="{value}"' if isinstance(value, str) else f"{name}={value}"


def real_number(name: str, value: Any) -> float:
    """Return `value`, which may be a NumPy or TensorFlow scalar, as a float."""
    array = np.asarray(value)
    if array.ndim or array.dtype.kind not in "iuf":
        given = f"an array of shape {array.shape}" if array.ndim else reprlib.repr(value)
        raise TypeError(f"{arg(name)} must be a single real number, got {given}.")
    if math.isnan(array):
        raise ValueError(f"{arg(name)} is NaN; pass a number.")
    return float(array)


def whole_number(name: str, value: Any, minimum: int = 0) -> int:
    """Return `value` as an int. Whole floats such as 1e6 are welcome."""
    if type(value) is not int:
        number = real_number(name, value)
        if not number.is_integer():
            raise ValueError(f"{arg(name)} must be an integer, got {value!r}.")
        value = int(value)
    if value < minimum:
        raise ValueError(f"{arg(name)} must be at least {minimum}, got {value}.")
    return value


def power_of_two(name: str, value: Any) -> int:
    """Return `value` as an int, which must be 1, 2, 4, ..."""
    number = whole_number(name, value, minimum=1)
    if number & (number - 1):
        above = 1 << number.bit_length()
        raise ValueError(
            f"{arg(name)} must be a power of two, such as {above // 2} or {above}; got {number}."
        )
    return number


def flag(name: str, value: Any) -> bool:
    """Return `value` as a bool, refusing what is merely truthy."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{arg(name)} must be True or False, got {value!r}.")
    return bool(value)


def choice(name: str, value: Any, allowed: Sequence[str]) -> str:
    """Return `value`, which must be one of the `allowed` strings."""
    if not isinstance(value, str) or value not in allowed:
        *others, last = (f'"{word}"' for word in allowed)
        raise ValueError(f"{arg(name)} must be {', '.join(others)} or {last}, got {value!r}.")
    return value


def warn(message: str) -> None:
    """Warn at the user's line that called into this package, however deep we are."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(f"{__package__}."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


def format_count(count: int) -> str:
    return f"{count:,}" if count < 10**15 else f"over 2^{(count - 1).bit_length() - 1}"
