"""Paired differences between the schemes of a point."""

from collections.abc import Iterator
from itertools import combinations

from ..results.reader import Results
from ..results.rows import PointResult, Row
from ..results.statistics import Estimate
from ..results.tables import Table, mean_text, metric_text, place_text

TIE = "cannot be told apart"


def differences(results: Results, point: PointResult) -> Iterator[tuple[Row, Row, Estimate]]:
    """Every pair of schemes, the better first, with their paired difference in the point's metric."""
    metric = point.metric
    rows = sorted((row for row in point.rows if row.solved), key=lambda row: -getattr(row, metric).mean)
    for (a, first), (b, second) in combinations([(row, results.values(row, metric)) for row in rows], 2):
        yield a, b, point.estimate(first - second)


def paired(results: Results, point: PointResult) -> Table:
    cells = [
        [a.title, b.title, "differ" if found.excludes_zero else TIE, mean_text(a, found, b)]
        for a, b, found in differences(results, point)
    ]
    metric, _ = metric_text([point], point.metric)
    return Table(place_text(point.coordinates), ["A", "B", "verdict", f"{metric}, A minus B"], cells, 3)
