"""Keeping a run's counts through crashes, full disks, spreadsheets and simultaneous runs."""

import contextlib
import glob
import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from sionna_gscl.arguments import warn
from sionna_gscl.files.text import decode, read_bytes
from sionna_gscl.files.writing import locked, write_file
from sionna_gscl.sim.results.format import is_as_written, to_text
from sionna_gscl.sim.results.reading import MAX_MEGABYTES, parse
from sionna_gscl.sim.results.rows import Configuration, Result, row_key

_LOCK_SECONDS = 20


class ResultsFile:
    """One run's hold on a results file. It fails at once if the file cannot be continued.

    Counts that the file refuses later go to a spare beside it, which the next save takes in.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._path = Path(path)
        self._spare = self._spare_named(os.urandom(3).hex())
        self._is_refusing = False
        if not self._path.resolve().parent.is_dir():
            raise ValueError(f"Cannot write {path}: create its folder first.")
        _load(self._path)  # leaves no lock beside a file that is not ours
        self.rows = self._merge([])

    def relabel(self, old: Configuration, new: Configuration) -> None:
        self.rows = self._merge([], {old: new})

    def save(self, results: list[Result], is_last: bool) -> None:
        if self._is_refusing:
            self._save_spare(results)
            if not is_last:  # waiting for the lock each time would stall the run
                return
        try:
            self._merge(results)
        except (OSError, ValueError) as error:
            if not self._is_refusing:
                self._save_spare(results)
                self._is_refusing = True
            when = "are in" if is_last else "go meanwhile to"
            warn(
                f"{error} The new counts {when} {self._spare}, which can be plotted or continued. "
                f"The next save to {self._path} that succeeds takes them in."
            )

    def _merge(
        self, results: list[Result], renamed: dict[Configuration, Configuration] | None = None
    ) -> list[Result]:
        with locked(self._path, _LOCK_SECONDS):
            spares = self._spares()
            rows = [*_load(self._path), *(row for rows in spares.values() for row in rows)]
            if renamed:
                rows = [
                    replace(row, configuration=renamed.get(row.configuration, row.configuration))
                    for row in rows
                ]
            rows = _longest([*rows, *results])
            write_file(self._path, to_text(rows).encode())
            for spare, taken in spares.items():
                with contextlib.suppress(OSError, ValueError):
                    if _load(spare) == taken:  # or its run has gone on since
                        spare.unlink()
        return rows

    def _save_spare(self, results: list[Result]) -> None:
        try:
            write_file(self._spare, to_text(results).encode())
        except OSError as error:
            raise OSError(
                f"Cannot save {self._path}: {os.strerror(error.errno or 0)}. What was saved "
                "before is intact, and the same call continues from there."
            ) from error

    def _spares(self) -> dict[Path, list[Result]]:
        found = {}
        pattern = glob.escape(self._spare_named("\0").name).replace("\0", "[0-9a-f]" * 6)
        for spare in sorted(self._spare.parent.glob(pattern)):
            with contextlib.suppress(OSError, ValueError):  # an edited one is its user's
                found[spare] = _load(spare)
        return found

    def _spare_named(self, mark: str) -> Path:
        return self._path.parent / f"{self._path.stem}.unsaved-{mark}{self._path.suffix}"


def _longest(results: Iterable[Result]) -> list[Result]:
    """Of two rows for one point the one with more frames stays. They are never added, since
    two runs may have drawn the same noise."""
    rows: dict[object, Result] = {}
    for result in results:
        if result.frames > rows.setdefault(row_key(result), result).frames:
            rows[row_key(result)] = result
    return list(rows.values())


def _load(path: Path) -> list[Result]:
    if not path.exists():
        return []
    try:
        if not path.is_file():
            raise ValueError("it is not a regular file.")
        text = decode(read_bytes(path, MAX_MEGABYTES))
        results = parse(text) if text else []
        if text and not is_as_written(text, results):
            raise ValueError(
                "another program has changed it, so writing could lose its edits or build on "
                "rounded counts. It can still be plotted."
            )
    except ValueError as error:
        raise ValueError(f"Left {path} untouched: {error} Choose another output file.") from None
    return results
