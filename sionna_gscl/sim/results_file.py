"""Keeping a results file whole through crashes, full disks and simultaneous runs."""

import csv
import io
import os
import shutil
from collections.abc import Iterable
from pathlib import Path

from filelock import FileLock

from sionna_gscl.files.text import decode, read_bytes
from sionna_gscl.sim.results import Result, row_key
from sionna_gscl.sim.results_format import COLUMNS, DERIVED, MAX_MEGABYTES, parse, to_cells


def start_saving(path: Path) -> list[Result]:
    """Return the rows saved so far, and fail now if the file is not ours or cannot be written."""
    path = path.resolve()
    if not path.parent.is_dir():
        raise ValueError(f"Cannot write {path}: create its folder first.")
    _load(path)  # leaves no lock beside a file that is not ours
    return merge_into(path, [])


def merge_into(path: Path, results: Iterable[Result]) -> list[Result]:
    """Put `results` in the file, and return all its rows.

    Of two rows for one point the one with more frames stays. They are never added, since
    two runs may have drawn the same noise.
    """
    path = path.resolve()
    with FileLock(path.with_name(f".{path.name}.lock")):
        rows = {row_key(row): row for row in _load(path)}
        for result in results:
            if result.frames > rows.setdefault(row_key(result), result).frames:
                rows[row_key(result)] = result
        _replace(path, rows.values())
    return list(rows.values())


def _load(path: Path) -> list[Result]:
    if not path.exists():
        return []
    try:
        if not path.is_file():
            raise ValueError("it is not a regular file.")
        text = decode(read_bytes(path, MAX_MEGABYTES))
        results = parse(text) if text else []
        if text and not _is_as_written(text, results):
            raise ValueError(
                "another program has changed it, so writing could lose its edits or build on "
                "rounded counts. It can still be plotted."
            )
    except ValueError as error:
        raise ValueError(f"Left {path} untouched: {error} Choose another output file.") from None
    return results


def _is_as_written(text: str, results: list[Result]) -> bool:
    reader = csv.DictReader(io.StringIO(text))
    if reader.fieldnames != list(COLUMNS) or len(set(map(row_key, results))) < len(results):
        return False
    derived = dict.fromkeys(DERIVED)
    return [row | derived for row in reader] == [to_cells(r) | derived for r in results]


def _replace(path: Path, results: Iterable[Result]) -> None:
    draft = path.with_name(f".{path.name}.draft")
    try:
        with draft.open("w", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, COLUMNS, lineterminator="\n")
            writer.writeheader()
            writer.writerows(map(to_cells, results))
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path)
    except OSError as error:
        raise OSError(
            f"Cannot save {path}: {error.strerror}. What was saved before is intact, and the "
            "same call continues from there."
        ) from error
    finally:
        draft.unlink(missing_ok=True)
