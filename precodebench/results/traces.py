"""The value of a scheme after each of its iterations, and the time that it took to get there.

Point i of a curve is what the scheme would give if it were stopped after i iterations: the mean value over the draws,
and the median time. A draw that ended sooner keeps its last value and its last time.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from ..goal import WSR
from ..solution import SEARCH_STEPS, TRACE_TOLERANCE, Array
from .cells import metric_text
from .rows import PointResult, Row
from .times import TIME_FIELDS, read_times

if TYPE_CHECKING:
    from .reader import Results

_CLOCK_TOLERANCE = 1.05  # A scheme's own clock may run on while we note the files that it reads.
_MOST_OF_A_SOLVE = 0.75  # Where it covers less, a note says so. Even a whole solve's clock misses the call itself.

# The notes on a scheme's traces. Each names its {schemes}, and may name the {words} for the goal's value.
NO_TRACE = "Left out: {schemes}, with no trace."
OTHER_QUANTITY = "Left out: {schemes}, whose trace is not of the {words}."
UNCHECKED = "Left out: {schemes}, whose trace may not be of the {words}; return it as value_trace."
TWO_READINGS = "The trace of {schemes} is read as the {words}, though it ends at the weighted sum rate too."
ENDS_ELSEWHERE = "The trace of {schemes} does not end at the value of its precoders; check its unit."
ON_ESTIMATES = "Curves are the schemes' own values on the estimated channels, and can be far above the true ones."
WHOLE_SEARCHES = "An iteration of {schemes} is a whole local search, from one start or a few; the best so far is shown."
OWN_CLOCK = "Times of {schemes} are measured within the solve."
PARTLY_TIMED = "The trace_seconds of {schemes} cover only part of a solve; the rest is put before the first iteration."
SPREAD_EVENLY = "Times of {schemes} are estimates: a solve's whole time is spread evenly over its iterations."
BAD_CLOCK = "Ignored: trace_seconds of {schemes} that do not rise, with each iteration, within the solve's time."


@dataclass
class Traces:
    """One scheme's traces at one point. `values` has the goal's value by draw number, and is empty if none is usable.

    notes: what must be said beside them.
    """

    results: "Results"
    row: Row
    values: dict[int, Array] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    @property
    def longest(self) -> int:
        return max(map(len, self.values.values()), default=0)

    def shown(self, iterations: Sequence[int] | Array, metric: str) -> Array:
        """Return draws x iterations, counted from 1, in the unit in which figures show the `metric`.

        It is NaN for a draw without a trace. An infeasible draw has the value 0 throughout.
        """
        point = self.row.point
        found = np.full((point.draws, len(iterations)), np.nan)
        if not self.values:
            return found
        for place, draw in enumerate(point.taken.draws):
            if draw in self.values:
                found[place] = _after(self.values[draw], iterations)
        found[~np.isfinite(found)] = np.nan
        found[self.results.values(self.row, "feasible") == 0] = 0.0
        if metric == "sum_rate":
            return len(point.weights) * found
        return point.budget_dbm - found if point.minimises_power else found

    def median_times(self, iterations: Sequence[int] | Array, calibrated: bool) -> tuple[Array, list[str]]:
        """Return the median time at the end of each of these iterations, and the notes on how it was found."""
        times = read_times(self.results.solves(self.row, *TIME_FIELDS), self.row)
        whole = dict(zip(self.row.point.taken.draws, times.calibrated if calibrated else times.seconds))
        found = []
        covered = []
        notes: dict[str, None] = {}
        for draw, seconds, batch, packed in self.results.solves(self.row, "draw", "seconds", "batch", "trace_seconds"):
            if np.isnan(whole[draw]):
                continue
            count = len(self.values[draw]) if draw in self.values else 1
            shares = np.arange(1, count + 1) / count
            if draw in self.values:
                own = _own_shares(packed, count, seconds * (batch or 1)) if packed else None
                if own is not None:
                    covered.append(own[-1])
                    shares = own + (1 - own[-1])  # So no curve ends sooner than its solves did.
                notes[SPREAD_EVENLY if own is None else OWN_CLOCK] = None
                if packed and own is None:
                    notes[BAD_CLOCK] = None
            found.append(whole[draw] * _after(shares, iterations))
        if covered and np.median(covered) < _MOST_OF_A_SOLVE:
            notes[PARTLY_TIMED] = None
        return np.median(found, axis=0) if found else np.full(len(iterations), np.nan), list(notes)


def _after(trace: Array, iterations: Sequence[int] | Array) -> Array:
    return trace[np.minimum(iterations, len(trace)) - 1]


def _own_shares(packed: bytes, count: int, seconds: float) -> Array | None:
    """Return a scheme's `trace_seconds` as shares of its call's seconds; None if they cannot be right."""
    own = np.frombuffer(packed, "<f8")
    if len(own) != count or not (np.diff(own, prepend=0.0) >= 0).all() or not 0 < own[-1] <= _CLOCK_TOLERANCE * seconds:
        return None
    return np.minimum(own / seconds, 1.0)


def trace_metric(points: list[PointResult]) -> str:
    """Return the field of the rows that the traces of these points lead to."""
    if any(point.goal.objective != WSR for point in points):
        return "value"
    return "wsr" if any(point.weighted for point in points) else "sum_rate"


def note_text(note: str, rows: list[Row]) -> str:
    """Return one of the notes above for these schemes."""
    words, _ = metric_text([row.point for row in rows], "value")
    return note.format(schemes=", ".join(dict.fromkeys(row.scheme for row in rows)), words=words)


def read_traces(results: "Results", row: Row) -> Traces:
    """Return the row's `value_trace`, or else its `trace` where that holds the goal's value."""
    stored = list(results.solves(row, "draw", "value_trace", "trace"))
    named = {draw: np.frombuffer(packed, "<f8") for draw, packed, _ in stored if packed}
    values = named or {draw: np.frombuffer(packed, "<f8") for draw, _, packed in stored if packed}
    if not values:
        return Traces(results, row, notes=[NO_TRACE])
    point = row.point
    if named or point.goal.objective == WSR:
        details = (json.loads(text) for (text,) in results.solves(row, "details") if text)
        notes = [WHOLE_SEARCHES] if named and any(SEARCH_STEPS in keys for keys in details) else []
        if point.imperfect:
            notes.append(ON_ESTIMATES)
        elif not _end_at(results, row, values, "value"):
            notes.append(ENDS_ELSEWHERE)
        return Traces(results, row, values, notes)
    # Under another objective, only its end can show that a `trace` is not the weighted sum rate that it should be.
    if row.bundled or not row.takes_goal:
        return Traces(results, row, notes=[OTHER_QUANTITY])
    if point.imperfect:
        return Traces(results, row, notes=[UNCHECKED])
    if not _end_at(results, row, values, "value"):
        return Traces(results, row, notes=[OTHER_QUANTITY])
    return Traces(results, row, values, [TWO_READINGS] if _end_at(results, row, values, "wsr") else [])


def _end_at(results: "Results", row: Row, traces: dict[int, Array], column: str) -> bool:
    """Whether the traces of the feasible draws end at this field, in the mean. A scheme may return its best step."""
    solves = results.solves(row, "draw", "feasible", column)
    ends = [
        (traces[draw][-1], traces[draw].max(), value)
        for draw, feasible, value in solves
        if feasible and draw in traces and np.isfinite(traces[draw]).all()
    ]
    if not ends:
        return True
    last, best, reached = np.mean(ends, axis=0)
    return any(abs(end - reached) <= TRACE_TOLERANCE * reached + 1e-9 for end in (last, best))
