"""How kernels are compiled and cached."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

# Kernels work in memory that they are handed. Without Numba's runtime they skip its atomic
# reference counts, which would otherwise be paid at every call of a helper.
_OPTIONS: Any = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
HELPER_OPTIONS: Any = _OPTIONS | {"no_cpython_wrapper": True, "forceinline": True}

_SOURCE = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
_SOURCE_DIGEST = hashlib.sha256(_SOURCE).hexdigest()[:16]


def helper(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call."""
    return numba.njit(function, **HELPER_OPTIONS)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile an entry point. It releases the GIL, so plain threads run it in parallel."""
    # Numba files its cache under the function's name, and watches only the function's own file.
    function.__qualname__ += f"_{_SOURCE_DIGEST}"
    try:
        return numba.njit(function, nogil=True, cache=True, **_OPTIONS)
    except RuntimeError:  # neither the package's folder nor the user's cache can be written
        return numba.njit(function, nogil=True, **_OPTIONS)
