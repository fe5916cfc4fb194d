"""Running batches on a Dask cluster."""

import functools
import io
import itertools
import pickle
import threading
from collections import deque
from collections.abc import Generator, Iterable
from typing import Any

import cloudpickle
import tensorflow as tf
from sionna.phy import config

from sionna_gscl.sim.batch import Batch, Link
from sionna_gscl.sim.counts import Outcomes

_UNPACKING = threading.Lock()


class Cluster:
    """Gives the batches' outcomes in order, so the counts do not depend on who ran which.

    Dask itself runs again what a lost worker had not delivered.
    """

    def __init__(self, client: Any, mc_fun: Link) -> None:
        self._client = client
        buffer = io.BytesIO()
        try:
            _Packer(buffer).dump(mc_fun)
        except (pickle.PicklingError, TypeError) as error:
            raise TypeError(
                f"mc_fun cannot be sent to the workers ({error}). Build what cannot be pickled "
                "inside it, on first use."
            ) from error
        self._packed = buffer.getvalue()

    def __call__(self, batches: Iterable[Batch]) -> Generator[Outcomes, None, None]:
        waiting = iter(batches)
        running: deque[Any] = deque()
        try:
            while True:
                room = 2 * max(1, len(self._client.nthreads())) - len(running)
                for batch in itertools.islice(waiting, max(0, room)):
                    running.append(self._client.submit(_run, self._packed, batch, pure=False))
                if not running:
                    return
                yield running.popleft().result()
        finally:
            self._client.cancel(list(running))


def _run(packed: bytes, batch: Batch) -> Outcomes:
    with _UNPACKING:
        mc_fun = _unpack(packed)
    return batch.run(mc_fun)


@functools.lru_cache(maxsize=4)
def _unpack(packed: bytes) -> Link:
    """Cached, so that each worker compiles the link once."""
    return _Unpacker(io.BytesIO(packed)).load()


def _shared_state() -> dict[str, Any]:
    return {"config": config} | {
        name: getattr(config, name) for name in ("tf_rng", "np_rng", "py_rng")
    }


class _Packer(cloudpickle.Pickler):
    """Sends Sionna's generators by name. A block's own copy would escape each batch's seed."""

    def persistent_id(self, value: Any) -> str | None:
        return next((name for name, state in _shared_state().items() if value is state), None)

    def reducer_override(self, value: Any) -> Any:
        if not isinstance(value, tf.types.experimental.GenericFunction):
            return super().reducer_override(value)
        # Once called, a tf.function holds graphs, which cannot be pickled.
        options = {"jit_compile": value._jit_compile, "autograph": value._autograph}
        wrap = functools.partial(tf.function, input_signature=value.input_signature, **options)
        return wrap, (value.python_function,)


class _Unpacker(pickle.Unpickler):
    def persistent_load(self, name: str) -> Any:
        return _shared_state()[name]
