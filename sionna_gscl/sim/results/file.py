"""Keeping a run's counts through crashes, full disks, spreadsheets and simultaneous runs."""

import contextlib
import glob
import itertools
import os
from dataclasses import replace
from pathlib import Path

from sionna_gscl.arguments import warn
from sionna_gscl.files.writing import locked, write_file
from sionna_gscl.sim.results.format import lines_as_written, to_text
from sionna_gscl.sim.results.reading import parse, read_results, read_text
from sionna_gscl.sim.results.rows import Configuration, Result, longest

_LOCK_SECONDS = 20


class ResultsFile:
    """One run's hold on a results file. It fails at once if the file cannot be continued.

    Counts that the file refuses later go to a spare beside it, which the next save takes in.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._path = Path(path)
        self._spare = self._spare_named(os.urandom(3).hex())
        self._is_refusing = False
        self.rows: list[Result] = []
        # Reading and formatting rows is slow, so only those that have changed are done again.
        self._text, self._lines = "", dict[Result, str]()
        if not self._path.resolve().parent.is_dir():
            raise ValueError(f"Cannot write {path}: create its folder first.")
        self._load()  # leaves no lock beside a file that is not ours
        self._merge([], {})

    def relabel(self, old: Configuration, new: Configuration) -> None:
        self._merge([], {old: new})

    def save(self, results: list[Result], is_last: bool) -> None:
        if self._is_refusing:
            self._save_spare(results)
            if not is_last:  # waiting for the lock each time would stall the run
                return
        try:
            self._merge(results, {})
        except (OSError, ValueError) as error:
            if not self._is_refusing:
                self._save_spare(results)
                self._is_refusing = True
            when = "are in" if is_last else "go meanwhile to"
            warn(
                f"{error} The new counts {when} {self._spare}, which can be plotted or continued. "
                f"The next save to {self._path} that succeeds takes them in."
            )

    def _merge(self, results: list[Result], renamed: dict[Configuration, Configuration]) -> None:
        with locked(self._path, _LOCK_SECONDS):
            spares = self._spares()
            rows = [
                replace(row, configuration=new) if (new := renamed.get(row.configuration)) else row
                for row in itertools.chain(self._load(), *spares.values())
            ]
            self.rows = longest([*rows, *results])
            self._text = to_text(self.rows, self._lines)
            write_file(self._path, self._text.encode())
            for spare, taken in spares.items():
                with contextlib.suppress(OSError, ValueError):
                    if read_results(spare) == taken:  # or its run has gone on since
                        spare.unlink()

    def _load(self) -> list[Result]:
        if not self._path.exists():
            return []
        try:
            if not self._path.is_file():
                raise ValueError("it is not a regular file.")
            if (text := read_text(self._path)) != self._text:
                self.rows, self._lines = _rows_and_lines(text)
                self._text = text
        except ValueError as error:
            message = f"Left {self._path} untouched: {error} Choose another output file."
            raise ValueError(message) from None
        return self.rows

    def _save_spare(self, results: list[Result]) -> None:
        try:
            write_file(self._spare, to_text(results, dict(self._lines)).encode())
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
                found[spare] = _rows_and_lines(read_text(spare))[0]
        return found

    def _spare_named(self, mark: str) -> Path:
        return self._path.parent / f"{self._path.stem}.unsaved-{mark}{self._path.suffix}"


def _rows_and_lines(text: str) -> tuple[list[Result], dict[Result, str]]:
    return (rows := parse(text), lines_as_written(text, rows)) if text else ([], {})
