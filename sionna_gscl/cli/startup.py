"""Loading TensorFlow and Dask without their chatter."""

import contextlib
import functools
import importlib
import os
import sys
from collections.abc import Iterator
from typing import Any

_CONNECT_SECONDS = 10


@functools.cache
def load_tensorflow() -> None:
    """Some start-up lines ignore the log level, so the descriptor itself is redirected."""
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
    sys.stderr.flush()
    screen = os.dup(2)
    try:
        with open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), 2)
            importlib.import_module("sionna_gscl.layers")
            importlib.import_module("tensorflow").zeros([])  # starts the devices
    finally:
        os.dup2(screen, 2)
        os.close(screen)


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
