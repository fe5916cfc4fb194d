"""From a file's `contents`, by the `choice` among `candidates`, to a frozen set and a precoder."""
