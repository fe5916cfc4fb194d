"""Code files. `read` goes through `contents`, `arrays`, `candidates` and `choice`, in turn."""
