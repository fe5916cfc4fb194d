"""What surrounds a run: a quiet screen, and the connection to a cluster."""

import contextlib
import os
import sys
from collections.abc import Iterator
from typing import Any

_CONNECT_SECONDS = 10


@contextlib.contextmanager
def native_logs_hidden() -> Iterator[None]:
    """Only Python's own messages reach the screen, unless TF_CPP_MIN_LOG_LEVEL is 0.

    Some of TensorFlow's lines ignore the log level, so the descriptor itself is redirected.
    """
    if (
        os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3") == "0"
        or sys.stderr is not sys.__stderr__
    ):
        yield
        return
    with (
        open(os.dup(2), "w", buffering=1, errors="backslashreplace") as screen,
        open(os.devnull, "w") as nowhere,
        contextlib.redirect_stderr(screen),
    ):
        os.dup2(nowhere.fileno(), 2)
        try:
            yield
        finally:
            os.dup2(screen.fileno(), 2)


@contextlib.contextmanager
def dask_client(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise ImportError("--scheduler needs Dask: pip install 'dask[distributed]'") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except OSError:
        raise OSError(f"No Dask scheduler answers at {address}; check that it runs.") from None
    with client:
        yield client
