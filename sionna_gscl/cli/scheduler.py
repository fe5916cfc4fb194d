"""The connection to a Dask cluster."""

import contextlib
import logging
from collections.abc import Iterator
from typing import Any

_CONNECT_SECONDS = 10


@contextlib.contextmanager
def dask_client(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
        from distributed.comm import resolve_address
    except ImportError:
        raise ImportError("--scheduler needs Dask: pip install 'dask[distributed]'") from None
    with contextlib.ExitStack() as stack:
        logging.disable(logging.ERROR)  # Dask logs a traceback for what we say in one line
        stack.callback(logging.disable, logging.NOTSET)
        try:
            resolve_address(address)  # a client that meets a bad one hangs while it closes
            client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except ValueError as error:
            raise ValueError(
                f"--scheduler takes an address like tcp://HOST:8786: {error}"
            ) from None
        except OSError:
            raise OSError(f"No Dask scheduler answers at {address}; check that it runs.") from None
        yield stack.enter_context(client)
