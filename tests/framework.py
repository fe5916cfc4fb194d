"""What lets one test run on TensorFlow and on PyTorch."""

from importlib.metadata import version

import numpy as np

IS_TORCH = version("sionna").startswith("2.")


def arrays(outputs):
    return tuple(map(np.asarray, outputs)) if isinstance(outputs, tuple) else np.asarray(outputs)


def tensor(values):
    if IS_TORCH:
        import torch

        return torch.tensor(np.asarray(values))
    import tensorflow as tf

    return tf.constant(np.asarray(values))


def value_and_gradient(function, x):
    """The gradient is that of the values' sum."""
    x = tensor(x)
    if IS_TORCH:
        value = function(x.requires_grad_())
        value.sum().backward()
        return value.detach().numpy(), x.grad.numpy()
    import tensorflow as tf

    with tf.GradientTape() as tape:
        tape.watch(x)
        value = function(x)
    return value.numpy(), tape.gradient(value, x).numpy()


def plain_list_decoding(decoder):
    """Have Sionna's list decoder run as the textbook's does, and as fast as it can."""
    if not IS_TORCH:
        decoder._cpu_only = True
        return decoder

    class NeverAllFree(np.ndarray):
        """Sionna 2 takes an approximate shortcut where a node's frozen bits sum to 0."""

        def sum(self):
            return np.asarray(self).sum() or -1

    decoder._frozen_ind = decoder._frozen_ind.view(NeverAllFree)
    decoder._tape = decoder._build_tape()
    return decoder
