"""Laying out a figure: its panels, its legend, and its size for a paper."""

import io
import math
import textwrap
import warnings
from typing import Any

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..results.reader import Results
from ..results.rows import ExperimentResult, PointResult
from ..results.tables import place_text
from .plots import ALL_POINTS, ALONG_AXIS, ALONG_WEIGHTS, PLOTS, Panel
from .style import COLUMN_INCHES, PAGE_INCHES, literal

MAX_PANELS = 12
_WITHOUT_DATES = {"png": {}, "pdf": {"CreationDate": None}, "svg": {"Date": None}}


def render(
    results: Results, experiment: ExperimentResult, kind: str, styles: dict[str, dict[str, Any]], formats: list[str]
) -> dict[str, bytes]:
    """The figure's file contents, by format. Call it under `settings_for` its text."""
    files = {}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "(Glyph|constrained_layout|All-NaN)")
        figure = _draw(results, experiment, kind, styles)
        for suffix in formats:
            buffer = io.BytesIO()
            figure.savefig(buffer, format=suffix, metadata=_WITHOUT_DATES[suffix])
            figure.set_layout_engine("none")  # The first layout serves every format.
            files[suffix] = buffer.getvalue()
    return files


def _panels(experiment: ExperimentResult, grouping: int) -> dict[str, list[PointResult]]:
    """The points of each panel, under a title that names what they have in common."""
    columns = list(experiment.points[0].coordinates)
    within = {
        ALONG_AXIS: [experiment.axis, *experiment.in_step],
        ALONG_WEIGHTS: [column for column in columns if column.startswith("weights")],
        ALL_POINTS: columns,
    }.get(grouping, [])
    panels: dict[str, list[PointResult]] = {}
    for point in experiment.points:
        title = place_text({column: value for column, value in point.coordinates.items() if column not in within})
        panels.setdefault(title, []).append(point)
    return panels


def _draw(results: Results, experiment: ExperimentResult, kind: str, styles: dict[str, dict[str, Any]]) -> Figure:
    plot, grouping = PLOTS[kind]
    everything = _panels(experiment, grouping)
    panels = list(everything.items())[:MAX_PANELS]
    columns = 1 if len(panels) <= 2 else 2 if len(panels) == 4 else 3
    rows, width = math.ceil(len(panels) / columns), COLUMN_INCHES if columns == 1 else PAGE_INCHES
    figure, legend = Figure(layout="constrained"), dict[str, dict[str, Any]]()
    for number, (title, points) in enumerate(panels, 1):
        axes = figure.add_subplot(rows, columns, number)
        plot(Panel(axes, results, experiment, points, styles, legend))
        if len(panels) > 1:
            axes.set_title(literal(title))
    if len(everything) > len(panels):
        figure.suptitle(f"The first {len(panels)} of {len(everything)} panels; summary.csv has all points")
    figure.set_size_inches(width, (2.3 if len(panels) > 1 else 2.6) * rows + _add_legend(figure, legend, width))
    return figure


def _add_legend(figure: Figure, entries: dict[str, dict[str, Any]], width: float) -> float:
    """Below the axes, where it hides nothing however many schemes there are. Returns its height in inches."""
    if not entries:
        return 0.0
    labels = ["\n".join(map(literal, textwrap.wrap(label, int(15 * width)))) for label in entries]
    longest = max(len(line) for label in labels for line in label.splitlines())
    columns = max(1, min(len(labels), int(width / (0.5 + 0.05 * longest))))
    columns = math.ceil(len(labels) / math.ceil(len(labels) / columns))
    handles = [Line2D([], [], **look) for look in entries.values()]
    legend = figure.legend(
        handles, ["-"] * len(labels), loc="outside lower center", ncols=columns, columnspacing=1.2, handlelength=2.6
    )
    for text, label in zip(legend.get_texts(), labels):  # Passed in, a label that starts with _ would be hidden.
        text.set_text(label)
    return 0.05 + 0.16 * math.ceil(sum(label.count("\n") + 1 for label in labels) / columns)
