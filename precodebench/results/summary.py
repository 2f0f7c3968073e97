"""A stored run, summarised. Everything here, and every output, is read from the store alone."""

import math
import re
import shlex
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..solution import Array
from .record import FAILURES, NOT_APPLICABLE, SOLVED
from .statistics import Estimate, estimate, jain_fairness
from .store import CAPPED, RUNNING, Store, open_store

_NOTHING = Estimate(math.nan, math.nan)
_MAX_CAUSES = 5


@dataclass
class Failure:
    """The draws of one row that failed for one cause."""

    cause: str
    first_draw: int
    count: int = 0


@dataclass
class Row:
    """One scheme at one point. Rates are in bit, over the `solved` of the point's `draws`.

    gap, wsr_gap: the point's upper bound minus this scheme, paired by draw.
    fairness: Jain's index of the users' rates, averaged over draws.
    """

    point: "PointResult" = field(repr=False)
    scheme: str
    name: str
    series: int
    upper_bound: bool
    style: int | None
    solved: int = 0
    not_applicable: int = 0
    reason: str = ""
    non_converged: int = 0
    causes: list[Failure] = field(default_factory=list)
    sum_rate: Estimate = _NOTHING
    wsr: Estimate = _NOTHING
    gap: Estimate = _NOTHING
    wsr_gap: Estimate = _NOTHING
    fairness: Estimate = _NOTHING
    common_rate: float = math.nan
    user_rates: list[Estimate] = field(default_factory=list)
    median_seconds: float = math.nan

    @property
    def failures(self) -> int:
        return sum(failure.count for failure in self.causes)

    @property
    def lacks_draws(self) -> bool:
        return 0 < self.solved < self.point.draws

    @property
    def title(self) -> str:
        """The label, as tables and figures show it."""
        return self.scheme + (" (perfect-knowledge bound)" if self.upper_bound and self.point.imperfect else "")


@dataclass
class PointResult:
    """`number` counts from 1 through the scenario. Points with equal `channels` saw the same draws."""

    number: int
    experiment: str
    swept: dict[str, Any]
    power_dbm: float
    weights: list[float]
    imperfect: bool
    channels: str
    sampling: dict[str, Any]
    draws: int
    state: str
    rows: list[Row] = field(default_factory=list)

    @property
    def coordinates(self) -> dict[str, Any]:
        return self.swept | {"power_dbm": self.power_dbm}

    @property
    def confidence(self) -> float:
        return self.sampling["confidence"]

    @property
    def weighted(self) -> bool:
        return len(set(self.weights)) > 1

    @property
    def hit_max_draws(self) -> bool:
        return self.state == CAPPED

    @property
    def unfinished(self) -> bool:
        return self.state == RUNNING

    @property
    def bound(self) -> Row | None:
        return next((row for row in self.rows if row.upper_bound), None)


@dataclass
class ExperimentResult:
    name: str
    axis: str
    in_step: list[str]
    figures: list[str]
    points: list[PointResult] = field(default_factory=list)

    @property
    def rows(self) -> list[Row]:
        return [row for point in self.points for row in point.rows]

    @property
    def weighted(self) -> bool:
        return any(point.weighted for point in self.points)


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
                _summarise(store, point)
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
        return [_summary(row, swept) for row in self.rows]

    def values(self, row: Row, column: str = "sum_rate") -> Array:
        """A numeric field of each of the row's draws, NaN where it has none."""
        with open_store(self.folder) as store:
            return store.values(row.series, row.point.draws, column)

    def solves(self, row: Row, *columns: str) -> Iterator[tuple[Any, ...]]:
        """Stream any fields of the row's stored solves."""
        with open_store(self.folder) as store:
            yield from store.rows(row.series, row.point.draws, *columns)

    def command(self, *words: Any, verb: str = "") -> str:
        """A command line on this run's scenario and plugins; with no words, the one that reproduces it."""
        plugins = [word for path in self.provenance["plugins"] for word in ("--plugins", path)]
        arguments = [*verb.split(), self.provenance["scenario"] or str(self.folder / "resolved.yaml"), *plugins, *words]
        return f"{self.provenance['program']} {shlex.join(map(str, arguments))}"

    def __repr__(self) -> str:
        from ..output.formats import as_text

        return as_text(self)


def _summarise(store: Store, point: PointResult) -> None:
    bound = point.bound
    for column, mean, gap in (("sum_rate", "sum_rate", "gap"), ("wsr", "wsr", "wsr_gap")):
        ceiling = store.values(bound.series, point.draws, column) if bound else None
        for row in point.rows:
            values = store.values(row.series, point.draws, column)
            setattr(row, mean, estimate(values, point.confidence))
            if ceiling is not None and row is not bound:
                setattr(row, gap, estimate(ceiling - values, point.confidence))
    for row in point.rows:
        _count(store, row)


def _count(store: Store, row: Row) -> None:
    point, common = row.point, 0.0
    rates, seconds = np.empty((point.draws, len(point.weights))), np.empty(point.draws)
    causes: dict[str, Failure] = {}
    reasons: Counter[str] = Counter()
    columns = ("draw", "status", "cause", "seconds", "converged", "common_rate", "user_rates")
    for draw, status, cause, elapsed, converged, common_rate, packed in store.rows(row.series, point.draws, *columns):
        if status == SOLVED:
            rates[row.solved], seconds[row.solved] = np.frombuffer(packed, "<f8"), elapsed
            row.solved, row.non_converged, common = (
                row.solved + 1,
                row.non_converged + (not converged),
                common + common_rate,
            )
        elif status == NOT_APPLICABLE:
            reasons[cause] += 1
        elif status in FAILURES:
            kind = re.sub(r"\d+\.\d+(e.\d+)?", "", cause)  # Causes that differ only in measured values are one.
            if kind not in causes and len(causes) >= _MAX_CAUSES:
                kind = cause = "other causes, listed in draws.csv"
            causes.setdefault(kind, Failure(cause, draw)).count += 1
    row.causes, row.not_applicable = list(causes.values()), reasons.total()
    row.reason = reasons.most_common(1)[0][0] if reasons else ""
    row.user_rates = [estimate(column, point.confidence) for column in rates[: row.solved].T]
    if row.solved:
        row.fairness = estimate(jain_fairness(rates[: row.solved]), point.confidence)
        row.common_rate, row.median_seconds = common / row.solved, float(np.median(seconds[: row.solved]))


def _summary(row: Row, swept: dict[str, None]) -> dict[str, Any]:
    point = row.point
    result = {
        "experiment": point.experiment,
        **(swept | point.swept),
        "power_dbm": point.power_dbm,
        "scheme": row.scheme,
    }
    result |= {"draws": point.draws, "failures": row.failures}
    for column in ("sum_rate", "wsr", "gap", "wsr_gap", "fairness"):
        result[column], result[f"{column}_ci"] = getattr(row, column)
    return result | {
        "common_rate": row.common_rate,
        "user_rates": [rate.mean for rate in row.user_rates] if row.solved else None,
        "median_seconds": row.median_seconds,
        "solved": row.solved,
        "non_converged": row.non_converged,
        "not_applicable": row.not_applicable,
        "hit_max_draws": point.hit_max_draws,
        "point": point.number,
        "note": row.reason or row.title.removeprefix(row.scheme).strip(" ()"),
    }
