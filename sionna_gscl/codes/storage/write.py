"""From a code to a code file."""

import io
import json
from pathlib import Path

import numpy as np

from sionna_gscl.codes.code import Code
from sionna_gscl.codes.precoders import entry_for
from sionna_gscl.codes.storage.contents import COMMENT, PLAIN_KEY, PRECODED_KEY
from sionna_gscl.files.writing import write_file


def write_code(path: Path, code: Code) -> None:
    """Write the frozen positions and any precoder to a new file. A CRC is not recorded."""
    suffix = path.suffix.lower()
    if suffix not in (".txt", ".csv", ".json", ".npy"):
        raise ValueError(f"Cannot write {path}: its name must end in .txt, .csv, .json or .npy.")
    if code.sent_pos is not None:
        raise ValueError(
            f"Cannot write {path}: a code file holds no rate matching, so it would describe "
            "another code. Drop --out, and name this code by --code, --n and --k."
        )
    if code.precoder is not None and suffix != ".json":
        raise ValueError(
            f"Cannot write {path}: only JSON can hold the precoder; end the name in .json."
        )
    write_file(path, _encoded(code, suffix), overwrite=False)


def _encoded(code: Code, suffix: str) -> bytes:
    positions = code.frozen_pos.tolist()
    if suffix == ".npy":
        np.save(buffer := io.BytesIO(), code.frozen_pos.astype(np.int64))
        return buffer.getvalue()
    if suffix != ".json":
        return "".join(f"{line}\n" for line in [f"{COMMENT}{code.n_polar}", *positions]).encode()
    content = {"n": code.n_polar, PLAIN_KEY: positions}
    if code.precoder is not None:
        content = {"n": code.n_polar, PRECODED_KEY: positions, "precoder": entry_for(code.precoder)}
    return f"{json.dumps(content)}\n".encode()
