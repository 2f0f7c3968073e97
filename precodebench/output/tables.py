"""Tables as plain cells of text."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

from ..results.statistics import Estimate, estimate
from ..results.summary import ExperimentResult, PointResult, Results, Row

LACKS_DRAWS, CAPPED, UNFINISHED = "†", "‡", "§"
TIE = "cannot be told apart"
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


def _mean_text(row: Row, found: Estimate, partner: Row | None = None) -> str:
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
        rates = [_mean_text(row, getattr(row, key), row.point.bound if "gap" in key else None) for key in means]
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
            [*_place_cells(p), *(_mean_text(row, getattr(row, metric)) for row in p.rows[span]), _draws_text(p)]
            for p in experiment.points
        ]
        titles = [max((p.rows[i].title for p in experiment.points), key=len) for i in range(count)[span]]
        yield Table(title, [*places, *titles, "draws"], cells, len(places), notes(experiment))


def user_rates(experiment: ExperimentResult) -> Table:
    users, places = max(len(point.weights) for point in experiment.points), _place_headers(experiment)
    cells = []
    for row in experiment.rows:
        rates = [_mean_text(row, rate) for rate in row.user_rates] + [""] * (users - len(row.user_rates))
        common = _mean_text(row, Estimate(row.common_rate, math.nan))
        cells.append([*_place_cells(row.point), row.title, *rates, common, _mean_text(row, row.fairness)])
    headers = [*places, "scheme", *(f"user {user}" for user in range(users)), "of which common", "Jain's index"]
    return Table(f"{experiment.name}: mean rate of each user", headers, cells, len(places) + 1, notes(experiment))


def differences(results: Results, point: PointResult) -> Iterator[tuple[Row, Row, Estimate]]:
    """Every pair of schemes, the better first, with their paired difference: in WSR if the weights differ."""
    metric = "wsr" if point.weighted else "sum_rate"
    rows = sorted((row for row in point.rows if row.solved), key=lambda row: -getattr(row, metric).mean)
    for (a, first), (b, second) in combinations([(row, results.values(row, metric)) for row in rows], 2):
        yield a, b, estimate(first - second, point.confidence)


def paired(results: Results, point: PointResult) -> Table:
    cells = [
        [a.title, b.title, "differ" if found.excludes_zero else TIE, _mean_text(a, found, b)]
        for a, b, found in differences(results, point)
    ]
    metric = "WSR" if point.weighted else "sum rate"
    return Table(place_text(point.coordinates), ["A", "B", "verdict", f"{metric}, A minus B"], cells, 3)


def failure_lines(results: Results) -> Iterator[tuple[str, str]]:
    """Each cause of failure, and the command that replays one solve which showed it."""
    for row in results.rows:
        for failure in row.causes:
            place = f"{row.point.experiment}, {place_text(row.point.coordinates)}"
            words = ("--point", row.point.number, f"--scheme={row.scheme}", "--draw", failure.first_draw)
            what = f"{row.scheme} failed on {failure.count} of {row.point.draws} draws ({place}): {failure.cause}"
            yield what, results.command(*words, verb="replay")
