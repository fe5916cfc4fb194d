"""How kernels are compiled and cached."""

import pickle
from collections.abc import Callable
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, serialize
from numba.extending import overload

# Kernels work in memory that they are handed. Without Numba's runtime they skip its atomic
# reference counts, which would otherwise be paid at every call of a helper.
_OPTIONS: Any = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_HELPER_OPTIONS: Any = _OPTIONS | {"no_cpython_wrapper": True, "forceinline": True}

# A file elsewhere that holds compiled code has to import this module, and so it is found too.
_FOLDER = Path(__file__).parent
_SOURCE = b"".join(
    text
    for path in sorted(_FOLDER.parents[1].rglob("*.py"))
    if __name__.encode() in (text := path.read_bytes()) or _FOLDER in path.parents
)


def helper(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call."""
    return numba.njit(function, **_HELPER_OPTIONS)


def for_each_type(make: Callable[[Any], Callable[..., Any]]) -> Any:
    """A helper that `make` gives for the type of the numbers in its first argument."""

    def function(*arguments: Any) -> Any:
        raise TypeError("This function works only inside a kernel.")

    register = overload(function, jit_options=_HELPER_OPTIONS, strict=False)
    register(lambda first, *_: make(first.dtype))
    return function


def kernel(function: Callable[..., Any]) -> Any:
    """Compile an entry point. It releases the GIL, so plain threads run it in parallel."""
    compiled: Any = numba.njit(function, nogil=True, **_OPTIONS)
    with suppress(RuntimeError):  # neither the package's folder nor the user's can be written
        compiled._cache = _Cache(function)
    return compiled


class _Cache(caching.FunctionCache):
    """Keeps each compiled kernel in one file with a checksum. A fault costs only a compilation.

    Numba's own cache watches one source file, and numbers its files in a shared index. Two
    processes can take the same number, and one of them later loads the other's machine code.
    """

    def load_overload(self, sig: Any, context: Any) -> Any:
        context.refresh()
        with suppress(OSError):
            content = self._path(sig, context.codegen()).read_bytes()
            if sha256(content[32:]).digest() == content[:32]:
                return self._impl.rebuild(context, pickle.loads(content[32:]))

    def save_overload(self, sig: Any, result: Any) -> None:
        content, path = serialize.dumps(self._impl.reduce(result)), self._path(sig, result.codegen)
        with suppress(OSError):
            path.write_bytes(sha256(content).digest() + content)

    def _path(self, sig: Any, codegen: Any) -> Path:
        key = sha256(_SOURCE + repr((sig, codegen.magic_tuple(), numba.__version__)).encode())
        return Path(self.cache_path, f"{self._impl.filename_base}.{key.hexdigest()[:24]}.nbc")
