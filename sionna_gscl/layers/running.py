"""What `sim` needs to run a user's TensorFlow link, here or on a worker."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import tensorflow as tf
from numpy.typing import NDArray
from sionna.phy import config


def call(link: Callable[..., Any], frames: int, ebno_db: float) -> Any:
    return link(batch_size=frames, ebno_db=tf.constant(ebno_db, config.tf_rdtype))


def to_numpy(values: Any) -> NDArray[Any]:
    return np.asarray(values)


def draw_seed() -> int:
    return config.py_rng.randrange(10**9)


def generators() -> dict[str, Any]:
    return {"tf_rng": config.tf_rng}


@contextlib.contextmanager
def seeded(seed: int) -> Iterator[None]:
    state = config.tf_rng.state.read_value()
    try:
        config.tf_rng.reset_from_seed(seed)
        yield
    finally:
        config.tf_rng.reset(state)
