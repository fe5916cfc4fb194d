"""From a code to a code file."""

import io
import json
import os
from pathlib import Path

import numpy as np

from sionna_gscl.codes.as_dict import code_to_dict
from sionna_gscl.codes.code import Code
from sionna_gscl.codes.storage.parsing.formats import COMMENT
from sionna_gscl.files.writing import write_file


def write_code(path: str | os.PathLike[str], code: Code) -> None:
    """Write a code to a new file, in the format that the name's ending stands for.

    A .json file holds any code. A .txt, .csv or .npy file holds only frozen positions, so it takes
    only a plain polar code. A file that has other content is never overwritten.

    Examples
    --------
    >>> import tempfile
    >>> from sionna_gscl import nr_code, read_code
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_code(f"{folder}/uci.json", nr_code(40, 150))
    ...     read_code(f"{folder}/uci.json") == nr_code(40, 150)
    True
    """
    if not isinstance(code, Code):
        raise TypeError(f"write_code takes a path and then a Code, got {type(code).__name__}.")
    path, suffix = Path(path), Path(path).suffix.lower()
    is_plain = code == Code(code.n_polar, code.frozen_pos)
    if suffix != ".json" and not (is_plain and suffix in (".txt", ".csv", ".npy")):
        raise ValueError(
            f"Cannot write {path}: end the name in .json. A code that has nothing but a frozen "
            "set may also go to .txt, .csv or .npy."
        )
    if suffix == ".json":
        data = f"{json.dumps(code_to_dict(code))}\n".encode()
    elif suffix == ".npy":
        np.save(buffer := io.BytesIO(), code.frozen_pos.astype(np.int64))
        data = buffer.getvalue()
    else:
        data = "".join(f"{line}\n" for line in [f"{COMMENT}{code.n}", *code.frozen_pos]).encode()
    if not (path.is_file() and path.stat().st_size == len(data) and path.read_bytes() == data):
        write_file(path, data, overwrite=False)
