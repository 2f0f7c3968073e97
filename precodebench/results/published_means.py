"""Our means at the places where a paper gives values, with what is needed to judge a difference."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..solution import Array
from ..support.axis import Axis
from .draws import Draws
from .rows import ExperimentResult, PointResult, Row
from .statistics import jain_fairness, variance_of_mean
from .traces import WHOLE_SEARCHES, read_traces, trace_metric

if TYPE_CHECKING:
    from .reader import Results

OFF_AXIS = "not on our axis"
TOO_BENT = "between our points, where our curve is not known to be straight"
NO_SPREAD = "one random draw shows no spread"
OTHER_ITERATIONS = "our scheme is a search from many starts, whose iterations are not those of a paper"
OVER_BUDGET = "some of our draws miss their floors within the budget, so our least power is not known"


class Mean(NamedTuple):
    """Our value at one place, in the unit of the figure.

    error: its standard error. spread: the standard deviation of one draw. Both are 0 where nothing is random.
    partial: whether it lacks some of the draws.
    bend: None if we ran this place. Else about how far interpolation may have moved the value.
    misreading: where x narrowly misses one of ours, how much our curve changes over that miss.
    over_budget: under min-power, the share of draws that are infeasible, and so count as less power than they need.
    lack: why there is nothing to compare, or empty.
    """

    value: float = math.nan
    error: float = math.nan
    spread: float = math.nan
    partial: bool = False
    bend: float | None = None
    misreading: float = 0.0
    over_budget: float = 0.0
    lack: str = ""


def means_along(results: "Results", experiment: ExperimentResult, rows: list[Row]) -> Callable[[float], Mean]:
    """Return what gives our mean at any x of the first figure. `rows` has one scheme at each point of a panel."""
    kind = experiment.figures[0]
    if kind == "convergence":
        return _by_iteration(results, rows[0], trace_metric(experiment.points))
    if kind == "cdf":
        return _by_threshold(results, rows[0], "value" if experiment.has_goal else "sum_rate")
    if kind == "user_rates":
        means = [_mean(rows[0], rates) for rates in results.counted(rows[0]).user_rates.T]
        return _Curve(Axis(range(len(means))), means).at
    means = [_mean(row, _values(results, row, kind, experiment.metric)) for row in rows]
    return _Curve(Axis([row.point.coordinates[experiment.axis] for row in rows]), means).at


def best_weighted_sums(results: "Results", rows: list[Row]) -> list[Mean]:
    """Return, for each row's weights, the best weighted sum of the mean rates of any row."""
    rates = [results.counted(row).user_rates for row in rows]
    found = []
    for place, row in enumerate(rows):
        sums = [_mean(other, pairs @ row.point.weights) for other, pairs in zip(rows, rates)]
        own = sums[place]
        whole = [mean for mean in sums if not (mean.lack or mean.partial)]
        found.append(own if own.lack or own.partial else max(whole, key=lambda mean: mean.value))
    return found


def is_fixed(point: PointResult) -> bool:
    """Whether the point has no random draws: its channel is given, and errors are absent or already averaged over."""
    return bool(point.is_exact or (point.link.get("is_fixed") and (not point.imperfect or point.ergodic)))


def _mean(row: Row, values: Array) -> Mean:
    """Return the mean of one value for each draw, where NaN stands for none."""
    kept = ~np.isnan(values)
    if not kept.any():
        if row.solved:
            return Mean(lack="the scheme has no such value")
        return Mean(lack="the scheme failed" if row.failures else "n/a" if row.not_applicable else "not solved yet")
    entries = row.point.taken.entries
    variance, freedom = variance_of_mean(values[kept], None if entries is None else entries[kept])
    value = float(values[kept].mean())
    if not freedom and not is_fixed(row.point):
        return Mean(value, lack=NO_SPREAD)
    error, spread = (math.sqrt(variance), float(values[kept].std(ddof=1))) if freedom else (0.0, 0.0)
    over_budget = 1 - row.feasible.mean if row.point.minimises_power else 0.0
    return Mean(value, error, spread, not kept.all(), over_budget=over_budget)


def _shown(row: Row, draws: Draws, field: str) -> Array:
    """Return each draw's field as figures show it: under min-power, the power sent stands for the value."""
    values = getattr(draws, field)
    return row.point.budget_dbm - values if field == "value" and row.point.minimises_power else values


def _values(results: "Results", row: Row, kind: str, metric: str) -> Array:
    """Return each draw's value in a figure that runs along the experiment's axis."""
    draws = results.counted(row)
    if kind == "fairness":
        return jain_fairness(draws.user_rates)
    if kind == "gap":
        bound = row.point.bound
        return getattr(results.counted(bound), metric) - getattr(draws, metric) if bound else draws.value * np.nan
    return _shown(row, draws, "feasible" if kind == "feasibility" else kind)


def _by_threshold(results: "Results", row: Row, field: str) -> Callable[[float], Mean]:
    values = results.values(row, field)
    if row.point.minimises_power:
        values = row.point.budget_dbm - values
    return lambda x: _mean(row, np.where(np.isnan(values), np.nan, values <= x))


def _by_iteration(results: "Results", row: Row, metric: str) -> Callable[[float], Mean]:
    traces = read_traces(results, row)

    def at(x: float) -> Mean:
        if WHOLE_SEARCHES in traces.notes:
            return Mean(lack=OTHER_ITERATIONS)
        iteration = round(x)
        if iteration < 1 or Axis([iteration]).same(x) is None:
            return Mean(lack=OFF_AXIS)
        return _mean(row, traces.shown([iteration], metric)[:, 0])

    return at


class _Curve:
    """Our means at the values of an axis, and between them."""

    def __init__(self, axis: Axis, means: list[Mean]) -> None:
        self.axis = axis
        self.means = means
        self.x = np.array(axis.numbers, dtype=float)
        self.ordered = [means[place] for place in axis.places]

    def at(self, x: float) -> Mean:
        """Return the mean that we ran there, or else the straight line through the two around it."""
        if (place := self.axis.same(x)) is not None:
            return self.means[place]
        is_near = self.axis.is_near(x)
        if self.axis.is_whole or len(self.x) < 2 or not (is_near or self.x[0] < x < self.x[-1]):
            return Mean(lack=OFF_AXIS)
        left = int(np.clip(np.searchsorted(self.x, x) - 1, 0, len(self.x) - 2))
        before, after = self.ordered[left : left + 2]
        if lack := before.lack or after.lack:
            return Mean(lack=lack)
        share = (x - self.x[left]) / (self.x[left + 1] - self.x[left])
        value = before.value + share * (after.value - before.value)
        # Points share their draws, so their errors add at worst linearly.
        error = before.error + np.clip(share, 0, 1) * (after.error - before.error)
        spread = before.spread + np.clip(share, 0, 1) * (after.spread - before.spread)
        partial = before.partial or after.partial
        over_budget = max(before.over_budget, after.over_budget)
        mean = Mean(float(value), float(error), float(spread), partial, over_budget=over_budget)
        if not is_near:
            return mean._replace(bend=self._bend(x, left))
        # The point may lie on the paper's line, or be its marker at our x with a misread x. Both must agree.
        nearest = before if share < 0.5 else after
        return mean._replace(bend=0.0, misreading=abs(mean.value - nearest.value))

    def _bend(self, x: float, left: int) -> float:
        """Return how far the line is at x from the parabolas through its ends and the next point on either side."""
        curvatures = []
        for first in (left - 1, left):
            three = self.ordered[max(first, 0) : first + 3]
            if len(three) == 3 and not any(mean.lack for mean in three):
                places = self.x[first : first + 3]
                slopes = np.diff([mean.value for mean in three]) / np.diff(places)
                curvatures.append(abs(slopes[1] - slopes[0]) / (places[2] - places[0]))
        return float(max(curvatures, default=math.inf) * (x - self.x[left]) * (self.x[left + 1] - x))
