"""CSV files: the summary, the paired differences and every draw."""

import csv
import math
from collections.abc import Iterable, Iterator
from typing import IO, Any

import numpy as np

from ..results.reader import Results
from ..results.tables import value_text
from .pairs import differences

_STRUCTURED = (bool, list, dict)
_FIELDS = (
    "draw",
    "status",
    "sum_rate",
    "wsr",
    "common_rate",
    "seconds",
    "iterations",
    "converged",
    "gap",
    "cause",
    "details",
)


def _cell(value: Any) -> Any:
    """An apostrophe keeps a spreadsheet from running text as a formula."""
    if isinstance(value, float):
        return "" if math.isnan(value) else repr(value).removesuffix(".0")
    if isinstance(value, str):
        return f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@")) else value
    return value_text(value) if isinstance(value, _STRUCTURED) else value


def write_csv(file: IO[str], lines: Iterable[Iterable[Any]]) -> None:
    csv.writer(file, lineterminator="\n").writerows(map(_cell, line) for line in lines)


def summary_lines(results: Results) -> Iterator[Iterable[Any]]:
    rows = results.summary
    yield rows[0]
    yield from (row.values() for row in rows)


def paired_lines(results: Results) -> Iterator[Iterable[Any]]:
    swept = results.swept_columns
    yield ["experiment", *swept, "power_dbm", "scheme_a", "scheme_b", "metric", "difference", "difference_ci", "differ"]
    for point in (point for experiment in results.experiments for point in experiment.points):
        place = [point.experiment, *map(point.swept.get, swept), point.power_dbm]
        for a, b, found in differences(results, point):
            yield [*place, a.scheme, b.scheme, "wsr" if point.weighted else "sum_rate", *found, found.excludes_zero]


def draw_lines(results: Results) -> Iterator[Iterable[Any]]:
    swept, users = results.swept_columns, max(len(row.point.weights) for row in results.rows)
    names = ["optimality_gap" if name == "gap" else name for name in _FIELDS]
    yield ["experiment", *swept, "power_dbm", "scheme", *names, *(f"rate_{user}" for user in range(users))]
    for row in results.rows:
        place = [row.point.experiment, *map(row.point.swept.get, swept), row.point.power_dbm, row.scheme]
        for *values, packed in results.solves(row, *_FIELDS, "user_rates"):
            rates = np.frombuffer(packed or b"", "<f8").tolist()
            yield [*place, *values, *rates, *[None] * (users - len(rates))]
