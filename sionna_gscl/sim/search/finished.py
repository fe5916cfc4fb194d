"""The runs of splitting that a search has finished, kept on disk until it has its answer."""

import contextlib
import hashlib
import io
import zipfile
from pathlib import Path

import numpy as np

from sionna_gscl.decoding.backend import Array
from sionna_gscl.files.writing import write_file
from sionna_gscl.sim.results.rows import Configuration
from sionna_gscl.sim.run.saving import Out


class FinishedRuns:
    """They are in a hidden file beside `out`, so that the same call goes on after Ctrl-C.

    Each `question` has its own file, and a search that ends removes only the runs that it used.
    """

    def __init__(self, out: Out, configuration: Configuration, *question: object) -> None:
        self._path, self._runs, self._used = None, dict[str, Array](), set[str]()
        if out is not None:
            mark = hashlib.sha256(repr((configuration, question)).encode()).hexdigest()[:12]
            self._path = Path(out).with_name(f".{Path(out).name}.{mark}.runs")
            # The runs of a damaged file are simply done again.
            with contextlib.suppress(OSError, ValueError, EOFError, zipfile.BadZipFile):
                self._runs = dict(np.load(io.BytesIO(self._path.read_bytes())))

    @property
    def seed(self) -> int | None:
        """The seed of the search that was interrupted, if there was one."""
        return next((int(key.split()[0]) for key in reversed(self._runs)), None)

    def of(self, seed: int, *point: object) -> list[list[float]]:
        self._used.add(key := f"{seed} {point}")
        return np.asarray(self._runs.get(key, [])).tolist()

    def keep(self, runs: list[list[float]], seed: int, *point: object) -> None:
        self._runs[f"{seed} {point}"] = np.array(runs)
        self._write()

    def discard(self) -> None:
        self._runs = {key: runs for key, runs in self._runs.items() if key not in self._used}
        self._write()

    def _write(self) -> None:
        if self._path and self._runs:
            np.savez_compressed(data := io.BytesIO(), **self._runs)
            write_file(self._path, data.getvalue())
        elif self._path:
            self._path.unlink(missing_ok=True)
