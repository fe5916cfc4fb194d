"""Where a run takes up its saved results, and when it saves them."""

import os
import sys
import time
from collections.abc import Iterable
from dataclasses import replace

from sionna_gscl.files.results_file import ResultsFile
from sionna_gscl.sim.experiment import checked_seed
from sionna_gscl.sim.results import Configuration, Result

Out = str | os.PathLike[str] | None

_SECONDS_BETWEEN_SAVES = 1.0


class SavedRun:
    """The `configuration`, `rows` and `seed` to go on from. Without `out`, nothing is saved."""

    def __init__(self, out: Out, configuration: Configuration, seed: int | None) -> None:
        if out is not None and not (configuration.label or configuration.decoder):
            raise ValueError(
                "Give your link a label: in a results file, nothing else identifies it."
            )
        seed = None if seed is None else checked_seed(seed)
        self._file = None if out is None else ResultsFile(out)
        if self._file and (twin := _under_another_label(configuration, seed, self._file.rows)):
            if configuration.label:
                self._file.relabel(twin, configuration)
                print(f"Relabelled {twin.name!r} as {configuration.label!r}.", file=sys.stderr)
            else:
                configuration = twin

        in_file = self._file.rows if self._file else []
        self.configuration = configuration
        self.rows = [row for row in in_file if row.configuration == configuration]
        seeds = [seed for row in self.rows for seed in row.seeds]
        self.seed = checked_seed(seeds[-1] if seed is None and seeds else seed)
        self._saved_at = time.monotonic()

    def save_now_and_then(self, results: Iterable[Result]) -> None:
        if time.monotonic() - self._saved_at >= _SECONDS_BETWEEN_SAVES:
            self.save(results, is_last=False)

    def save(self, results: Iterable[Result], is_last: bool = True) -> None:
        if self._file:
            self._file.save([result for result in results if result.frames], is_last)
        self._saved_at = time.monotonic()


def _under_another_label(
    configuration: Configuration, seed: int | None, rows: list[Result]
) -> Configuration | None:
    """The one saved run of this built-in link, unless a new seed asks for a second run."""
    label = configuration.label
    rows = [row for row in rows if replace(row.configuration, label=label) == configuration]
    twins = {row.configuration for row in rows}
    is_same_run = seed is None or any(seed in row.seeds for row in rows)
    if configuration.decoder and is_same_run and len(twins) == 1 and configuration not in twins:
        return twins.pop()
    return None
