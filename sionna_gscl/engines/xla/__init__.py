"""The engines in TensorFlow ops, compiled by XLA. This is the path that runs on GPUs."""
