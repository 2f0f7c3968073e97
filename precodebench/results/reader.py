"""A stored run. Everything here, and every output, is read from the store alone."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..solution import Array
from ..support.names import command_line
from .rows import ExperimentResult, PointResult, Row
from .store import open_store
from .summary import summarise, summary_line
from .tables import as_text

_PAGE = 2000


class Results:
    """Run number `run` of the store in `folder`; by default the latest."""

    def __init__(self, folder: str | Path, run: int | None = None, solved_now: int = 0) -> None:
        self.folder, self.solved_now = Path(folder), solved_now
        with open_store(self.folder) as store:
            self.run, self.provenance, plan = store.run(run)
            self.name, self.description, self.scenario = plan["name"], plan["description"], plan["resolved"]
            experiments = {given["name"]: ExperimentResult(**given) for given in plan["experiments"]}
            states = store.points(self.run)
            for position, given in enumerate(plan["points"]):
                schemes, (draws, state) = given.pop("schemes"), states[position]
                point = PointResult(position + 1, **given, draws=draws, state=state)
                point.rows = [Row(point, s["label"], s["name"], s["series"], s["bound"], s["style"]) for s in schemes]
                summarise(store, point)
                experiments[point.experiment].points.append(point)
        self.experiments = list(experiments.values())

    @property
    def rows(self) -> list[Row]:
        return [row for experiment in self.experiments for row in experiment.rows]

    @property
    def failures(self) -> int:
        return sum(row.failures for row in self.rows)

    @property
    def swept_columns(self) -> list[str]:
        return list(dict.fromkeys(column for e in self.experiments for column in e.points[0].swept))

    @property
    def summary(self) -> list[dict[str, Any]]:
        """The rows of summary.csv, ready for pandas.DataFrame."""
        swept = dict.fromkeys(self.swept_columns)
        return [summary_line(row, swept) for row in self.rows]

    def values(self, row: Row, column: str = "sum_rate") -> Array:
        """A numeric field of each of the row's draws, NaN where it has none."""
        with open_store(self.folder) as store:
            return store.values(row.series, row.point.draws, column)

    def solves(self, row: Row, *columns: str) -> Iterator[tuple[Any, ...]]:
        """Stream any fields of the row's stored solves. No lock is held between two of them."""
        draws = range(row.point.draws)
        for first in draws[::_PAGE]:
            with open_store(self.folder) as store:
                page = list(store.rows(row.series, draws[first : first + _PAGE], *columns))
            yield from page

    def command(self, *words: Any, verb: str = "") -> str:
        """A command line on this run's scenario and plugins; with no words, the one that reproduces it."""
        plugins = [word for path in self.provenance["plugins"] for word in ("--plugins", path)]
        arguments = [*verb.split(), self.provenance["scenario"] or str(self.folder / "resolved.yaml"), *plugins, *words]
        return f"{self.provenance['program']} {command_line(map(str, arguments))}"

    def __repr__(self) -> str:
        return as_text(self.experiments)
