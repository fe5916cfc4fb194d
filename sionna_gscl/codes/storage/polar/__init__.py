"""From a file's `contents`, by one of the `candidates`, to a `frozen_set` and a `precoder`."""
