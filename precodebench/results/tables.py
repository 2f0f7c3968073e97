"""Tables as plain cells of text."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from tabulate import tabulate

from ..support.limits import SOUND_DRAWS
from .rows import ExperimentResult, PointResult, Row
from .statistics import Estimate

LACKS_DRAWS, CAPPED, UNFINISHED = "†", "‡", "§"
_HEADINGS = {"power_dbm": "power (dBm)"}


@dataclass
class Table:
    """The first `labels` columns are set left and the numbers right."""

    title: str
    headers: list[str]
    cells: list[list[str]]
    labels: int
    notes: list[str] = field(default_factory=list)

    @property
    def alignment(self) -> list[str]:
        return ["left"] * self.labels + ["right"] * (len(self.headers) - self.labels)


def value_text(value: Any) -> str:
    """A swept value or a power, as short text."""
    if isinstance(value, dict):
        return ", ".join(f"{key}: {value_text(item)}" for key, item in value.items())
    if isinstance(value, list | tuple):
        return f"({', '.join(map(value_text, value))})"
    if isinstance(value, bool) or value is None:
        return {True: "true", False: "false", None: "null"}[value]
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def place_text(coordinates: dict[str, Any]) -> str:
    return ", ".join(f"{v:g} dBm" if k == "power_dbm" else f"{k} = {value_text(v)}" for k, v in coordinates.items())


def interval_text(found: Estimate) -> str:
    if math.isnan(found.mean):
        return "-"
    digits = 2 if max(abs(found.mean), found.half_width) >= 0.1 or abs(found.mean) < 5e-5 else 4
    mean = f"{round(found.mean, digits) + 0.0:.{digits}f}"
    return mean if math.isnan(found.half_width) else f"{mean} ± {found.half_width:.{digits}f}"


def seconds_text(seconds: float) -> str:
    if math.isnan(seconds):
        return "-"
    factor, unit = (1, "s") if seconds >= 0.9995 else (1e3, "ms")
    return f"{seconds * factor:.0f} {unit}" if seconds >= 100 else f"{seconds * factor:.3g} {unit}"


def mean_text(row: Row, found: Estimate, partner: Row | None = None) -> str:
    if not row.solved:
        return "failed" if row.failures else "n/a" if row.not_applicable else "-"
    partial = (row.lacks_draws or (partner and partner.lacks_draws)) and not math.isnan(found.mean)
    return interval_text(found) + (f" {LACKS_DRAWS}" if partial else "")


def _draws_text(point: PointResult) -> str:
    return f"{point.draws}" + f" {CAPPED}" * point.hit_max_draws + f" {UNFINISHED}" * point.unfinished


def _place_headers(experiment: ExperimentResult) -> list[str]:
    return [_HEADINGS.get(column, column) for column in experiment.points[0].coordinates]


def _place_cells(point: PointResult) -> list[str]:
    return list(map(value_text, point.coordinates.values()))


def _levels(experiment: ExperimentResult) -> str:
    return " or ".join(dict.fromkeys(f"{100 * point.confidence:g} %" for point in experiment.points))


def notes(experiment: ExperimentResult) -> list[str]:
    """What the marks mean, and why a scheme does not apply."""
    found = []
    if any(row.lacks_draws for row in experiment.rows):
        found.append(f"{LACKS_DRAWS} This mean lacks some of the point's draws.")
    if any(point.hit_max_draws for point in experiment.points):
        found.append(f"{CAPPED} This point hit max_draws before every interval was narrow enough.")
    if any(point.stopped_early for point in experiment.points):
        found.append(f"Where sampling stopped below {SOUND_DRAWS} draws, intervals cover less often than stated.")
    if any(point.unfinished for point in experiment.points):
        found.append(f"{UNFINISHED} The run stopped before this point was done.")
    return found + list(dict.fromkeys(f"n/a, {row.scheme}: {row.reason}" for row in experiment.rows if row.reason))


def details(experiment: ExperimentResult) -> Table:
    """A line for each point and scheme."""
    bound = experiment.points[0].bound
    means = {"sum_rate": "sum rate"} | ({"gap": f"gap to {bound.scheme}"} if bound else {})
    if experiment.weighted:
        means |= {"wsr": "WSR"} | ({"wsr_gap": "WSR gap"} if bound else {})
    cells = []
    for row in experiment.rows:
        rates = [mean_text(row, getattr(row, key), row.point.bound if "gap" in key else None) for key in means]
        counts = [_draws_text(row.point), str(row.failures), str(row.non_converged)]
        cells.append([*_place_cells(row.point), row.title, *rates, seconds_text(row.median_seconds), *counts])
    places = _place_headers(experiment)
    headers = [*places, "scheme", *means.values(), "median time", "draws", "failures", "non-converged"]
    title = f"{experiment.name}: rates in bit per channel use, with {_levels(experiment)} intervals"
    return Table(title, headers, cells, len(places) + 1, notes(experiment))


def overview(experiment: ExperimentResult) -> Iterator[Table]:
    """A line for each point and a column for each scheme, a few at a time so that they fit a page."""
    metric, words = ("wsr", "weighted sum rate") if experiment.weighted else ("sum_rate", "sum rate")
    title = f"{experiment.name}: mean {words} in bit per channel use, with {_levels(experiment)} intervals"
    places, count = _place_headers(experiment), len(experiment.points[0].rows)
    for span in (slice(first, first + 5) for first in range(0, count, 5)):
        cells = [
            [*_place_cells(p), *(mean_text(row, getattr(row, metric)) for row in p.rows[span]), _draws_text(p)]
            for p in experiment.points
        ]
        titles = [max((p.rows[i].title for p in experiment.points), key=len) for i in range(count)[span]]
        yield Table(title, [*places, *titles, "draws"], cells, len(places), notes(experiment))


def user_rates(experiment: ExperimentResult) -> Table:
    users, places = max(len(point.weights) for point in experiment.points), _place_headers(experiment)
    cells = []
    for row in experiment.rows:
        rates = [mean_text(row, rate) for rate in row.user_rates] + [""] * (users - len(row.user_rates))
        common = mean_text(row, Estimate(row.common_rate, math.nan))
        cells.append([*_place_cells(row.point), row.title, *rates, common, mean_text(row, row.fairness)])
    headers = [*places, "scheme", *(f"user {user}" for user in range(users)), "of which common", "Jain's index"]
    return Table(f"{experiment.name}: mean rate of each user", headers, cells, len(places) + 1, notes(experiment))


def plain(table: Table) -> str:
    body = (
        ["", tabulate(table.cells, table.headers, colalign=table.alignment, disable_numparse=True)]
        if table.cells
        else []
    )
    return "\n".join([table.title, *body, *table.notes])


def as_text(experiments: list[ExperimentResult]) -> str:
    return "\n\n".join(plain(details(experiment)) for experiment in experiments)
