"""What a method's part of the graph looks like."""

from collections.abc import Callable

import tensorflow as tf


class Search:
    """A call takes log p(0)/p(1) in units, as [n, frames], and whether to be soft. It returns each
    frame's codeword, its ratio in units, whether it is valid, and if soft the posterior LLRs."""

    __call__: Callable[..., tuple[tf.Tensor, ...]]
    bytes_per_frame: Callable[..., int]  # (dtype, soft)
    # The length of a final list, and the outputs for all its words, on an axis before the frames.
    paths: int
    ranked: Callable[..., tuple[tf.Tensor, ...]]
