"""How to send to a worker what TensorFlow and Keras cannot pickle themselves."""

import functools
from typing import Any

import keras
import tensorflow as tf

_TRAINING_STATE = ("optimizer", "history", "_history", "_compile_config")


def reduce(value: Any) -> Any:
    """A reduction as from `__reduce__`, or NotImplemented."""
    if isinstance(value, tf.types.experimental.GenericFunction):  # which holds graphs once called
        options = {"jit_compile": value._jit_compile, "autograph": value._autograph}
        wrap = functools.partial(tf.function, input_signature=value.input_signature, **options)
        return wrap, (value.python_function,)
    for plain in (list, dict, set):  # in a layer, Keras replaces these by subclasses of its own
        if isinstance(value, plain) and type(value).__module__.startswith("keras."):
            return plain, (plain(value),)
    if not isinstance(value, keras.Layer):
        return NotImplemented
    if _is_users(value) and not isinstance(value, keras.Sequential | keras.Function):
        return _by_attributes(value)
    for layer in value._flatten_layers():
        _check_savable(layer)
    return NotImplemented


def _check_savable(layer: keras.Layer) -> None:
    """Keras sends its own models as saved files, from which each worker builds them anew."""
    if _is_users(layer) and ">" not in keras.saving.get_registered_name(type(layer)):
        raise TypeError(
            f"a Sequential or functional model would lose the state of your {type(layer).__name__}"
            "; hold that layer in a subclassed keras.Model"
        )
    if not layer.built and any(name.endswith("_initializer") for name in vars(layer)):
        raise TypeError(
            f"each worker would draw other weights for {layer.name}; call it once first"
        )


def _is_users(layer: keras.Layer) -> bool:
    return not type(layer).__module__.startswith(("keras.", "sionna_gscl."))


def _by_attributes(layer: keras.Layer) -> tuple[Any, ...]:
    """Keras's own way runs the constructor again, and so needs `get_config`, loses what was set
    later, and cannot store a Sionna block."""
    base = keras.Model if isinstance(layer, keras.Model) else keras.Layer
    of_keras = {*vars(base()), *_TRAINING_STATE}
    state = {
        name: value
        for name, value in vars(layer).items()
        if not name.startswith("_self_")
        and (name not in of_keras or (isinstance(value, bool) and name != "compiled"))
    }
    arguments = type(layer), base, layer.name, layer.dtype_policy.name
    return _blank, arguments, state, None, None, _fill


def _blank(kind: Any, base: type[keras.Layer], name: str, dtype: str) -> keras.Layer:
    layer = kind.__new__(kind)
    base.__init__(layer, name=name, dtype=dtype)
    return layer


def _fill(layer: keras.Layer, state: dict[str, Any]) -> None:
    for name, value in state.items():
        setattr(layer, name, value)
