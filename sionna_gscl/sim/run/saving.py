"""Where a run takes up its saved results, and when it saves them."""

import os
import random
import sys
import time
from collections.abc import Iterable
from dataclasses import replace

from sionna_gscl import frontend
from sionna_gscl.arguments import arg, warn, whole_number
from sionna_gscl.sim.link.interface import Link
from sionna_gscl.sim.results.file import ResultsFile
from sionna_gscl.sim.results.rows import Configuration, Result

Out = str | os.PathLike[str] | None

_SECONDS_BETWEEN_SAVES = 1.0
_RUNNING_PER_SAVING = 30  # a large file is saved less often


class SavedRun:
    """The `configuration`, `rows` and `seed` to go on from. Without `out`, nothing is saved."""

    def __init__(self, out: Out, link: Link, seed: int | None) -> None:
        configuration = link.configuration
        if out is not None and not (configuration.label or configuration.decoder):
            raise ValueError(
                "Give your link a label: in a results file, nothing else identifies it."
            )
        seed = None if seed is None else whole_number("seed", seed)
        self._file = None if out is None else ResultsFile(out)
        if self._file and link.is_built_in:
            configuration = _with_one_label(self._file, configuration, seed)

        in_file = self._file.rows if self._file else []
        self.configuration = configuration
        self.rows = [row for row in in_file if row.configuration == configuration]
        if not self.rows:
            _point_out_other_versions(in_file, link)
        seeds = [seed for row in self.rows for seed in row.seeds]
        self.seed = seed if seed is not None else seeds[-1] if seeds else _new_seed()
        self._next_save = time.monotonic() + _SECONDS_BETWEEN_SAVES

    def save_now_and_then(self, results: Iterable[Result]) -> None:
        if time.monotonic() >= self._next_save:
            self.save(results, is_last=False)

    def save(self, results: Iterable[Result], is_last: bool = True) -> None:
        began = time.monotonic()
        if self._file:
            self._file.save([result for result in results if result.frames], is_last)
        pause = _RUNNING_PER_SAVING * (time.monotonic() - began)
        self._next_save = began + max(_SECONDS_BETWEEN_SAVES, pause)


def _new_seed() -> int:
    if frontend.sionna_config() is None:
        return random.SystemRandom().randrange(10**9)
    return frontend.load("running").draw_seed()


def _point_out_other_versions(rows: list[Result], link: Link) -> None:
    wanted = link.without_version(link.configuration)
    saved = {replace(row.configuration, label=wanted.label) for row in rows}
    if wanted.decoder and wanted in map(link.without_version, saved - {link.configuration}):
        print(
            "The saved counts of this link are of another version of its decoder. They are kept, "
            "and a new run starts beside them.",
            file=sys.stderr,
        )


def _with_one_label(file: ResultsFile, wanted: Configuration, seed: int | None) -> Configuration:
    """Take up the run that is saved under another label, unless a new seed asks for a second."""
    rows = [row for row in file.rows if replace(row.configuration, label=wanted.label) == wanted]
    twins = {row.configuration for row in rows if seed is None or seed in row.seeds}
    if not twins or any(row.configuration == wanted for row in rows):
        return wanted
    if len(twins) > 1:
        warn(
            "This link is saved under several labels, so a further run starts. To rename one "
            f"instead, give its {arg('seed')} too."
        )
        return wanted
    (twin,) = twins
    if not wanted.label:
        print(f"Taking up the run that is saved as {twin.label!r}.", file=sys.stderr)
        return twin
    file.relabel(twin, wanted)
    print(f"Relabelled {twin.name!r} as {wanted.label!r}.", file=sys.stderr)
    return wanted
