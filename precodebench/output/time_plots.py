"""Figures of the schemes' run times."""

import math

import numpy as np
from matplotlib.ticker import LogLocator, NullFormatter

from ..results.cells import LACKS_DRAWS, marks, shown_text
from ..results.statistics import Estimate
from ..results.symbols import axis_label
from ..results.times import are_calibrated, infeasible_notes, time_notes
from .panel import MAX_MARKERS, Panel, positions

SHORTEST_TIME = 1e-7  # keeps a time of zero on the logarithmic axis
# A time axis spans at least the first factor. Below the second, powers of ten alone would be too few to read it.
_LEAST_SPAN, _WIDE_SPAN = 10, 50
_QUARTILE_NOTE = "Bars reach from the lower to the upper quartile."


def time_unit(calibrated: bool) -> str:
    """Return what stands in brackets in the label of an axis of time."""
    return "calibrated" if calibrated else "s"


def note_times(panel: Panel) -> None:
    """Put each scheme's language, and how its time was taken, below the figure."""
    for note in (*time_notes(panel.experiment.rows), *infeasible_notes(panel.experiment.rows)):
        panel.legend.note(note)


def time_along_axis(panel: Panel) -> None:
    """Draw each scheme's median time against the swept setting, on a logarithmic scale."""
    calibrated = are_calibrated(panel.experiment.rows)
    x = positions(panel)
    order = np.argsort(x)
    panel.axes.set_yscale("log")
    for rows, look in panel.schemes(only=lambda row: not math.isnan(row.timing.quartiles(calibrated).median)):
        rows = [rows[place] for place in order]
        quartiles = np.maximum([row.timing.quartiles(calibrated) for row in rows], SHORTEST_TIME)
        medians = [Estimate(median, math.nan) for median in quartiles[:, 1]]
        panel.bars(x[order], medians, look, yerr=np.diff(quartiles).T, markevery=1 + len(x) // MAX_MARKERS)
        for place, row, median in zip(x[order], rows, quartiles[:, 1]):
            panel.mark(place, median, LACKS_DRAWS if row.lacks_draws else "", look)
    if panel.axes.has_data():
        panel.legend.note(_QUARTILE_NOTE)
    else:
        panel.axes.text(0.5, 0.5, "No scheme has a time here.", ha="center", transform=panel.axes.transAxes)
    x_label = axis_label(panel.experiment.axis, panel.experiment.level_quantity)
    panel.label(x_label, f"Median solve time ({time_unit(calibrated)})", None)
    note_times(panel)


def scale_time_axis(panel: Panel) -> None:
    """Make the horizontal axis logarithmic, with labels that do not collide. Call it after drawing."""
    axes = panel.axes
    axes.set_xscale("log")
    if not axes.has_data():
        return
    low, high = axes.get_xlim()
    if high / low < _WIDE_SPAN:
        margin = math.sqrt(max(_LEAST_SPAN * low / high, 1))
        axes.set_xlim(low / margin, high * margin)
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter(NullFormatter())


def value_against_time(panel: Panel) -> None:
    """Draw each scheme's mean value against the geometric mean of its median times, over the points that all solved."""
    calibrated = are_calibrated(panel.experiment.rows)
    metric = panel.experiment.metric
    words, unit = shown_text(panel.points, metric)
    schemes = list(panel.schemes(only=lambda row: not math.isnan(row.timing.quartiles(calibrated).median)))
    everywhere = range(len(panel.points))
    shared = [place for place in everywhere if all(rows[place].solved for rows, _ in schemes)] or list(everywhere)
    for rows, look in schemes:
        rows = [rows[place] for place in shared]
        times = np.maximum([row.timing.quartiles(calibrated).median for row in rows], SHORTEST_TIME)
        if not np.isnan(times).any():
            time = math.exp(np.log(times).mean())
            # Points share their draws, so their errors add at worst linearly.
            mean = Estimate(*np.mean([row.shown(metric) for row in rows], axis=0))
            panel.bars([time], [mean], look, linestyle="none")
            signs = "".join(marks(getattr(row, metric), row.lacks_draws) for row in rows)
            panel.mark(time, mean.mean, "".join(dict.fromkeys(signs)), look)
    over = f", averaged over {len(shared)} of {len(panel.points)} points" if len(shared) < len(panel.points) else ""
    if len(shared) == len(panel.points) > 1:
        over = f", averaged over {len(shared)} points"
    scale_time_axis(panel)
    x_label = f"Median solve time ({time_unit(calibrated)}){over}"
    panel.label(x_label, f"Average {words} ({unit})", panel.value_note(metric))
    note_times(panel)
