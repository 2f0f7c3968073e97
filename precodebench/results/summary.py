"""From a point's stored solves to means, intervals and counts."""

import re
from collections import Counter
from typing import Any

import numpy as np

from .record import FAILURES, NOT_APPLICABLE, SOLVED
from .rows import Failure, PointResult, Row
from .statistics import estimate, jain_fairness
from .store import Store

_MAX_CAUSES = 5


def summarise(store: Store, point: PointResult) -> None:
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
    for draw, status, cause, elapsed, converged, common_rate, packed in store.rows(
        row.series, range(point.draws), *columns
    ):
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


def summary_line(row: Row, swept: dict[str, None]) -> dict[str, Any]:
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
