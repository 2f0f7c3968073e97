"""Figures of how iterative schemes approach their result: against the iteration, and against the time."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from ..results.cells import marks, shown_text
from ..results.rows import ExperimentResult, Row
from ..results.statistics import Estimate
from ..results.symbols import place_symbols
from ..results.times import are_calibrated
from ..results.traces import NO_TRACE, WHOLE_SEARCHES, Traces, note_text, read_traces, trace_metric
from ..solution import Array
from ..support.values import key_name
from .panel import DECIBEL_NOTE, Panel
from .time_plots import SHORTEST_TIME, note_times, scale_time_axis, time_unit

_MOST_STEPS = 1000  # of one curve. More would only make the files larger.
_LINEAR_ITERATIONS = 100  # Beyond them the scale is logarithmic, since most of the gain comes in the first few.
_MARKERS = 12  # on one curve, each with its interval
_DASHES = ("-", "--", "-.", ":", (0, (8, 2)), (0, (5, 1, 1, 1, 1, 1)))  # tell a panel's points apart
_NO_CURVE = "No scheme here reports a trace of this value.\nSweep its limit on iterations instead."
_MARKER_NOTE = "A single marker is a whole solve."
_TRUE_MARKER_NOTE = "Each single marker is a whole solve, scored on the true channels; compare those."
_SWEPT_NOTE = "Each marker is a solve of its own, with a limit on its iterations."
_STAGES_NOTE = "The limit of {schemes} is on one stage of a search, and not on the whole solve. Compare by time."


def convergence(panel: Panel) -> None:
    """Draw the mean value after each iteration."""
    notes: dict[str, list[Row]] = defaultdict(list)
    curves: list[tuple[Array, list[Estimate], bool, dict[str, Any]]] = []
    if sweeps_iterations(panel.experiment):
        for rows, look in _swept(panel, notes):
            _draw_rows(panel, [_limit(panel, row) for row in rows], rows, look)
        longest = max(panel.axes.dataLim.x1, 1)
    else:
        for traces, look in _traces(panel, notes):
            if traces.values:
                iterations = _iterations(panel, traces)
                curves.append((iterations, *_means(panel, traces, iterations), _in_legend(panel, traces.row, look)))
        longest = max((curve[0][-1] for curve in curves), default=1)
    is_logarithmic = longest > _LINEAR_ITERATIONS and not panel.experiment.shown_iterations
    for curve in curves:
        _draw_curve(panel, *curve, is_logarithmic)
    if is_logarithmic:
        panel.axes.set_xscale("log")
        panel.axes.xaxis.set_major_formatter("{x:,.0f}")
    else:
        panel.axes.set_xlim(left=0)
        panel.axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    _finish(panel, "Most iterations" if sweeps_iterations(panel.experiment) else "Iteration", notes)


def convergence_time(panel: Panel) -> None:
    """Draw the mean value against the median time. A scheme without a trace is one marker, at its whole time."""
    calibrated = are_calibrated(panel.experiment.rows)
    notes: dict[str, list[Row]] = defaultdict(list)

    def draw_whole_solves(rows: list[Row], look: dict[str, Any]) -> None:
        times = np.maximum([row.timing.quartiles(calibrated).median for row in rows], SHORTEST_TIME)
        _draw_rows(panel, times.tolist(), rows, look)

    if sweeps_iterations(panel.experiment):
        for rows, look in _swept(panel, notes):
            draw_whole_solves(rows, look)
    else:
        for traces, look in _traces(panel, notes, with_refusals=False):
            row = traces.row
            if math.isnan(row.timing.quartiles(calibrated).median):
                notes["Left out: {schemes}, whose time is not known."].append(row)
                continue
            if traces.values:
                iterations = _iterations(panel, traces)
                times, remarks = traces.median_times(iterations, calibrated)
                for remark in remarks:
                    notes[remark].append(row)
                means = _means(panel, traces, iterations)
                _draw_curve(panel, np.maximum(times, SHORTEST_TIME), *means, _in_legend(panel, row, look), True)
            if not traces.values or row.point.imperfect:  # A trace on estimates cannot be compared with a marker.
                alone = look | {"linestyle": "none"}
                draw_whole_solves([row], alone if traces.values else _in_legend(panel, row, alone))
                notes[_TRUE_MARKER_NOTE if row.point.imperfect else _MARKER_NOTE].append(row)
    scale_time_axis(panel)
    _finish(panel, f"Median time ({time_unit(calibrated)})", notes)
    note_times(panel)


def sweeps_iterations(experiment: ExperimentResult) -> bool:
    """Whether the axis is a scheme's option such as `max_iterations`, so that its points are the steps of a curve."""
    return _is_limit(experiment, experiment.axis) and len({p.swept[experiment.axis] for p in experiment.points}) > 1


def _is_limit(experiment: ExperimentResult, column: str) -> bool:
    owner, _, option = column.rpartition(".")
    schemes = {name for row in experiment.points[0].rows for name in (row.scheme, row.name)}
    are_counts = all(type(point.swept.get(column)) is int for point in experiment.points)
    return owner in schemes and "iter" in key_name(option) and are_counts


def _limit(panel: Panel, row: Row) -> int:
    """Return the row's own limit, where several move in step. A scheme with none is drawn level along the axis."""
    return row.point.swept[(_own_limits(panel, row) or [panel.experiment.axis])[0]]


def _own_limits(panel: Panel, row: Row) -> list[str]:
    columns = [panel.experiment.axis, *panel.experiment.in_step]
    return [c for c in columns if _is_limit(panel.experiment, c) and c.rpartition(".")[0] in (row.scheme, row.name)]


def _swept(panel: Panel, notes: dict[str, list[Row]]) -> Iterator[tuple[list[Row], dict[str, Any]]]:
    """Yield each scheme's rows in the order of their limits, and its style, and add to the `notes` on them."""
    panel.legend.note(_SWEPT_NOTE)
    for rows, look in panel.schemes():
        # Our searches try many starts, and screen them for some iterations whatever the limit is.
        if _own_limits(panel, first := rows[0]):
            on_traces = read_traces(panel.results, first).notes
            if WHOLE_SEARCHES in on_traces or (first.bundled and NO_TRACE in on_traces):
                notes[_STAGES_NOTE].append(first)
        yield sorted(rows, key=lambda row: _limit(panel, row)), look


def _draw_rows(panel: Panel, x: list[Any], rows: list[Row], look: dict[str, Any]) -> None:
    metric = trace_metric(panel.experiment.points)
    found = [row.shown(metric) for row in rows]
    panel.bars(x, found, look)
    for place, row, mean in zip(x, rows, found):
        panel.mark(place, mean.mean, marks(mean, row.lacks_draws), look)


def _traces(
    panel: Panel, notes: dict[str, list[Row]], with_refusals: bool = True
) -> Iterator[tuple[Traces, dict[str, Any]]]:
    """Yield the traces of every row that solved something, with its style, and add to the `notes` on them."""
    for number, point in enumerate(panel.points):
        dashes = {"linestyle": _DASHES[number % len(_DASHES)]} if len(panel.points) > 1 else {}
        for row in (row for row in point.rows if row.solved):
            traces = read_traces(panel.results, row)
            for note in traces.notes if traces.values or with_refusals else ():
                notes[note].append(row)
            yield traces, panel.styles[row.scheme] | dashes


def _in_legend(panel: Panel, row: Row, look: dict[str, Any]) -> dict[str, Any]:
    """Name the row in the legend, with what tells its point from the panel's others. Return its style."""
    places = [point.coordinates for point in panel.points]
    varied = {key: value for key, value in row.point.coordinates.items() if any(p[key] != value for p in places)}
    panel.legend.entries[f"{row.title}, {place_symbols(varied)}" if varied else row.title] = look
    return look


def _iterations(panel: Panel, traces: Traces) -> Array:
    """Return those to draw, counted from 1. Of a very long trace they are the first ones, and then ever fewer."""
    last = min(traces.longest, panel.experiment.shown_iterations or traces.longest)
    if last <= _MOST_STEPS:
        return np.arange(1, last + 1)
    return np.unique(np.geomspace(1, last, _MOST_STEPS).round().astype(int))


def _means(panel: Panel, traces: Traces, iterations: Array) -> tuple[list[Estimate], bool]:
    """Return the mean after each of the iterations, and whether some draws are missing from them."""
    values = traces.shown(iterations, trace_metric(panel.experiment.points))
    return [traces.row.point.estimate(column) for column in values.T], bool(np.isnan(values).any())


def _draw_curve(
    panel: Panel, x: Array, found: list[Estimate], partial: bool, look: dict[str, Any], is_logarithmic: bool
) -> None:
    along = np.log(x) if is_logarithmic else x
    marked = np.zeros(len(x), bool)
    marked[np.searchsorted(along, np.linspace(along[0], along[-1], _MARKERS)).clip(max=len(x) - 1)] = True
    marked[-1] = True
    panel.bars(x, found, look, markevery=marked.tolist(), errorevery=marked.tolist())
    panel.mark(x[-1], found[-1].mean, marks(found[-1], partial), look)


def _finish(panel: Panel, x_label: str, notes: dict[str, list[Row]]) -> None:
    if not panel.axes.has_data():
        panel.axes.text(0.5, 0.5, _NO_CURVE, ha="center", transform=panel.axes.transAxes)
    for note, rows in notes.items():
        panel.legend.note(note_text(note, rows))
    if any(point.minimises_power for point in panel.points):
        panel.legend.note(DECIBEL_NOTE)
    words, unit = shown_text(panel.points, trace_metric(panel.experiment.points))
    panel.label(x_label, f"Average {words} ({unit})", panel.value_note("value"))
