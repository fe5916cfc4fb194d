"""Sending a link to a worker."""

import contextlib
import functools
import io
import pickle
import threading

import cloudpickle

from sionna_gscl import frontend
from sionna_gscl.sim.link.interface import Link
from sionna_gscl.sim.link.seeding import in_precision

_UNPACKING = threading.Lock()


def pack(link: Link, may_hold_blocks: bool = True) -> tuple[bytes, bool]:
    """The pickle, and whether the worker needs Sionna to open it."""
    buffer, needs_sionna = io.BytesIO(), may_hold_blocks and frontend.sionna_config() is not None
    try:
        (_Packer if needs_sionna else cloudpickle.Pickler)(buffer).dump(link)
    except (pickle.PicklingError, TypeError, AttributeError, RuntimeError) as error:
        raise TypeError(
            f"mc_fun cannot be sent to the workers ({error}). Build what cannot be pickled "
            "inside it, on first use."
        ) from error
    return buffer.getvalue(), needs_sionna


def unpack(packed: tuple[bytes, bool], precision: str) -> Link:
    with _UNPACKING:
        return _unpack_once(packed, precision)


@functools.lru_cache(maxsize=4)
def _unpack_once(packed: tuple[bytes, bool], precision: str) -> Link:
    """Cached, so that each worker compiles the link once."""
    data, needs_sionna = packed
    with in_precision(precision) if needs_sionna else contextlib.nullcontext():
        return _Unpacker(io.BytesIO(data)).load()


def _shared_state() -> dict[str, object]:
    framework = frontend.load("running")
    config = framework.config
    plain = {"config": config, "np_rng": config.np_rng, "py_rng": config.py_rng}
    return plain | framework.generators()


class _Packer(cloudpickle.Pickler):
    """Sends Sionna's generators by name. A block's own copy would escape each batch's seed."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self._names = {id(state): name for name, state in _shared_state().items()}
        self._reduce = frontend.load("pickling").reduce

    def persistent_id(self, value: object) -> str | None:
        return self._names.get(id(value))

    def reducer_override(self, value: object) -> object:
        reduced = self._reduce(value)
        return super().reducer_override(value) if reduced is NotImplemented else reduced


class _Unpacker(pickle.Unpickler):
    def persistent_load(self, name: str) -> object:
        return _shared_state()[name]
