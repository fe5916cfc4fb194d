"""The options that say how long, and where, a simulation runs."""

import contextlib
import logging
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator
from typing import Any

from sionna_gscl.cli.values import count, given

_CONNECT_SECONDS = 10


def add_run_options(parser: ArgumentParser, usual_frames: str = "1000000") -> Callable[..., object]:
    add = parser.add_argument_group("run").add_argument
    add("--max-frames", type=count, metavar="N",
        help=f"the frames to simulate at each Eb/N0 (default: {usual_frames})")  # fmt: skip
    add("--batch-size", type=count, metavar="N", help="frames in a batch (default: 2097152 / n)")
    add("--seed", type=int, help="fixes the noise (default: the saved run's seed, or a random one)")
    add("--device", type=str.lower, choices=["auto", "cpu", "gpu"], default="auto",
        help="auto, the default, takes a GPU if TensorFlow sees one")  # fmt: skip
    add("--scheduler", metavar="ADDRESS", help="run on the Dask cluster at this address")
    return add


@contextlib.contextmanager
def run_options(options: Namespace) -> Iterator[dict[str, Any]]:
    common = given(options, "max_frames", "batch_size", "seed")
    with _dask_client(options.scheduler) as client:
        yield common | {"client": client, "progress": sys.stderr.isatty()}


@contextlib.contextmanager
def _dask_client(address: str | None) -> Iterator[Any]:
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
