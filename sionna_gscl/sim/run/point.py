"""The rows of one Eb/N0, which all count the same frames."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from sionna_gscl.arguments import warn
from sionna_gscl.sim.results.counts import Counts, Stretch
from sionna_gscl.sim.results.rows import Result
from sionna_gscl.sim.run.experiment import Experiment

IsEnough = Callable[[list[Result]], bool]


class Point:
    """Holds a row for each threshold that is `asked` for, and the saved rows of the others.

    Rows that are equally far, and whose adaptive list stops alike, are decoded together.
    """

    def __init__(self, experiment: Experiment, rows: Iterable[Result], asked: list[float]) -> None:
        self.rows = {row.threshold: row for row in rows}
        self._experiment, self._asked = experiment, set(asked)

    def advance(self, seed: int, is_enough: IsEnough) -> Iterator[None]:
        """Run to `max_frames`, or until the rows asked for have enough. Pause after each batch."""
        yield from self._catch_up()
        onwards = Stretch(seed, self._experiment.batch_size, self._experiment.max_frames)
        for group in self._groups():
            yield from self._run(group, onwards, is_enough)
        yield from self._catch_up()
        groups = self._groups()
        if len(groups) > len({self._experiment.link.stop_for(group[0]) for group in groups}):
            warn(
                f"The thresholds at {self.rows[groups[0][0]].ebno_db:g} dB have not all seen the "
                "same frames, since the saved ones could not be drawn again. Each rate is valid, "
                "but they need not fall and rise in order. For that, run them into a new file."
            )

    def count_rare(self, seed: int) -> Iterator[None]:
        """Give the rows that are asked for all their runs of splitting. Pause after each run."""
        groups: dict[tuple[float | None, int], list[Result]] = {}
        for row in map(self.rows.__getitem__, sorted(self._asked)):
            key = self._experiment.link.stop_for(row.threshold), len(row.rare_runs)
            groups.setdefault(key, []).append(row)
        for (stop, done), rows in groups.items():
            thresholds = [row.threshold for row in rows]
            for ueps in self._experiment.run_rare(rows[0].ebno_db, thresholds, stop, seed, done):
                for threshold, uep in zip(thresholds, ueps, strict=True):
                    row = self.rows[threshold]
                    self.rows[threshold] = replace(row, rare_runs=(*row.rare_runs, uep))
                yield

    def _catch_up(self) -> Iterator[None]:
        """Rows that are behind go through the frames of the row that is furthest."""
        furthest = self._with_history(max(self.rows.values(), key=lambda row: row.frames))
        for group in self._groups():
            for stretch in furthest.stretches:
                yield from self._run(group, stretch)

    def _groups(self) -> list[list[float]]:
        groups: dict[object, list[float]] = {}
        for threshold, row in sorted(self.rows.items()):
            key = row.frames, row.batches, row.errors, self._experiment.link.stop_for(threshold)
            groups.setdefault(key, []).append(threshold)
        return [group for group in groups.values() if self._asked.intersection(group)]

    def _run(
        self, group: list[float], stretch: Stretch, is_enough: IsEnough = lambda _: False
    ) -> Iterator[None]:
        rows, asked = [self.rows[t] for t in group], self._asked.intersection(group)
        for counts in self._experiment.run_frames(
            rows[0].ebno_db,
            group,
            self._experiment.link.stop_for(group[0]),
            Counts.side_by_side([self._with_history(rows[0]), *rows[1:]]),
            stretch,
            lambda: is_enough([self.rows[t] for t in asked]),
        ):
            self.rows |= {row.threshold: replace(row, **counts.at(i)) for i, row in enumerate(rows)}
            yield

    def _with_history(self, row: Result) -> Result:
        """Older files kept no history. The best guess is one batch size, today's if it fits."""
        if row.history or not (row.seeds and row.batches):
            return row
        size = self._experiment.batch_size_for(row.frames)
        if -(-row.frames // size) != row.batches:
            size = -(-row.frames // row.batches)
        return replace(row, history=Stretch(row.seeds[-1], size, row.frames)[:])
