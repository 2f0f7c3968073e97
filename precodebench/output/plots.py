"""What each kind of figure draws on one pair of axes."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..results.reader import Results
from ..results.rows import ExperimentResult, PointResult, Row
from ..results.statistics import Estimate
from ..results.tables import metric_text, place_text, value_text
from ..solution import Array
from .style import literal, style

UNIT = "bit/channel use"
_AXIS_LABELS = {
    "power_dbm": "Transmit power (dBm)",
    "snr_db": "SNR (dB)",
    "min_rates": f"Floor on each user's rate ({UNIT})",
    "max_streams": "Streams a user, at most",
    "circuit_power_dbm": "Circuit power (dBm)",
    "amplifier_efficiency": "Amplifier efficiency",
    "noise_dbm": "Noise power (dBm)",
    "tx_antennas": "Transmit antennas",
    "rx_antennas": "Receive antennas",
    "users": "Users",
    "distances_m": "Distance (m)",
    "csi_error.variance": "Relative variance of the estimation error",
}
_TRACE_LENGTH = 40


@dataclass
class Panel:
    """`legend` gathers the entries of all panels of a figure."""

    axes: Any
    results: Results
    experiment: ExperimentResult
    points: list[PointResult]
    styles: dict[str, dict[str, Any]]
    legend: dict[str, dict[str, Any]] = field(default_factory=dict)

    def schemes(self, attribute: str = "sum_rate") -> Iterator[tuple[list[Row], dict[str, Any]]]:
        """Each scheme that has results here: its row at every point, and its style."""
        for rows in zip(*(point.rows for point in self.points)):
            if any(not math.isnan(getattr(row, attribute).mean) for row in rows):
                look = self.legend[max((row.title for row in rows), key=len)] = self.styles[rows[0].scheme]
                yield list(rows), look

    def label(self, x: str, y: str) -> None:
        self.axes.set(xlabel=literal(x), ylabel=literal(y))

    def bars(self, x: Any, found: list[Estimate], look: dict[str, Any], **extra: Any) -> None:
        means, widths = np.array(found, dtype=float).T
        extra.setdefault("capsize", 1.5)
        self.axes.errorbar(x, means, yerr=widths, elinewidth=0.6, capthick=0.6, **(look | extra))


def _against_axis(field: str, label: str) -> Callable[[Panel], None]:
    """Under a goal, the gap is in its value. `label` may name the {words} and the {unit} of what is shown."""

    def draw(panel: Panel) -> None:
        axis, attribute = panel.experiment.axis, "value_gap" if field == "gap" and panel.experiment.has_goal else field
        words, unit = metric_text(panel.points, "value" if "value" in attribute else "sum_rate")
        values = [point.coordinates[axis] for point in panel.points]
        if all(type(value) in (int, float) for value in values) and len(set(values)) == len(values) > 1:
            x = np.array(values, dtype=float)
            if len(x) > 2 and x.min() > 0 and _unevenness(np.log(x)) < _unevenness(x):
                panel.axes.set_xscale("log")
            if len(x) <= 9 and _unevenness(np.log(x) if panel.axes.get_xscale() == "log" else x) < 3:
                panel.axes.set_xticks(x, list(map(value_text, values)))
                panel.axes.minorticks_off()
        else:
            x, names = np.arange(len(values)), [literal(_short(value)) for value in values]
            slant = {"rotation": 25, "ha": "right"} if sum(map(len, names)) > 45 else {}
            panel.axes.set_xticks(x, names, **slant)
        order = np.argsort(x)
        for rows, look in panel.schemes(attribute):
            panel.bars(x[order], [getattr(rows[i], attribute) for i in order], look, markevery=1 + len(x) // 25)
            for place, row in zip(x, rows):
                if row.lacks_draws:
                    panel.axes.annotate(" †", (place, getattr(row, attribute).mean))
        if field == "feasible":
            panel.axes.set_ylim(-0.04, 1.04)
        if field == "gap" and panel.axes.get_ylim()[1] > 40:  # Poor schemes must not flatten the good ones.
            panel.axes.set_yscale("function", functions=(lambda y: np.arcsinh(y / 4), lambda y: 4 * np.sinh(y)))
            panel.axes.set(yticks=[0, 2, 5, 10, 20, 50, 100], ylim=(-0.5, panel.axes.get_ylim()[1]))
        panel.label(_AXIS_LABELS.get(axis, axis), label.format(words=words, unit=unit))

    return draw


def _unevenness(x: Array) -> float:
    """The mean spacing over the smallest: 1 for an even grid."""
    steps = np.diff(np.sort(x))
    return float(steps.mean() / steps.min())


def _short(value: Any) -> str:
    text = value_text(value).removeprefix("model: ")
    return text if len(text) <= 28 else f"{text[:27]}…"


def _traces(panel: Panel, row: Row) -> Array:
    """draws x iterations, NaN for a draw without a trace. A draw that has converged keeps its last value."""
    stored = panel.results.solves(row, "draw", "trace")
    traces = {draw: np.frombuffer(packed, "<f8")[:_TRACE_LENGTH].copy() for draw, packed in stored if packed}
    length = max(map(len, traces.values()), default=0)
    rows = (traces.get(draw, np.full(length, np.nan)) for draw in row.point.taken.draws) if length else ()
    return np.array([np.pad(trace, (0, length - len(trace)), "edge") for trace in rows])


def _convergence(panel: Panel) -> None:
    """Traces hold the WSR; with equal weights the sum rate is K times that."""
    weighted = panel.experiment.weighted
    varied = [k for k in panel.points[0].coordinates if len({repr(p.coordinates[k]) for p in panel.points}) > 1]
    for number, point in enumerate(panel.points):
        for row in point.rows:
            if (traces := _traces(panel, row)).size:
                look = panel.styles[row.scheme] | ({"linestyle": style(number + 1)["linestyle"]} if number else {})
                place = place_text({key: point.coordinates[key] for key in varied})
                panel.legend[f"{row.title}, {place}" if place else row.title] = look
                found = [point.estimate(column) for column in traces.T * (1 if weighted else len(point.weights))]
                x = np.arange(1, len(found) + 1)
                panel.bars(x, found, look, markevery=3, errorevery=3)
    if not panel.legend:
        panel.axes.text(0.5, 0.5, "No scheme here reports a trace.", ha="center", transform=panel.axes.transAxes)
    panel.axes.set_xlim(left=0)
    panel.label("Iteration", f"Average {'weighted ' * weighted}sum rate ({UNIT})")


def _rate_region(panel: Panel) -> None:
    for rows, look in panel.schemes():
        rows = sorted((row for row in rows if row.solved), key=lambda row: row.point.weights[0])
        first, second = np.array([row.user_rates[0] for row in rows]), [row.user_rates[1] for row in rows]
        panel.bars(first[:, 0], second, look, xerr=first[:, 1], capsize=0)
    panel.axes.set(xlim=(0, None), ylim=(0, None))
    panel.label(f"Rate of user 0 ({UNIT})", f"Rate of user 1 ({UNIT})")


def _user_rates(panel: Panel) -> None:
    schemes, users = list(panel.schemes()), np.arange(len(panel.points[0].weights))
    for place, ((row,), look) in enumerate(schemes):
        panel.bars(users + 0.7 * ((place + 0.5) / len(schemes) - 0.5), row.user_rates, look, linestyle="none")
    panel.axes.set(xticks=users[:: 1 + len(users) // 17], xlim=(-0.5, len(users) - 0.5), ylim=(0, None))
    panel.label("User", f"Average rate ({UNIT})")


def _cdf(panel: Panel) -> None:
    metric = "value" if panel.experiment.has_goal else "sum_rate"
    words, unit = metric_text(panel.points, metric)
    for (row,), look in panel.schemes():
        values = np.sort(panel.results.values(row, metric))[: row.solved]
        kept = np.unique(np.linspace(0, len(values) - 1, 500).astype(int))
        x, y = np.append(values[0], values[kept]), np.append(0, (kept + 1) / len(values))
        panel.axes.plot(x, y, drawstyle="steps-post", markevery=1 + len(x) // 6, **look)
    panel.label(f"{words.capitalize()} ({unit})", "Share of draws")


def _time(panel: Panel) -> None:
    """Each scheme's mean rate over the panel's points, against the geometric mean of its median times."""
    metric = panel.experiment.metric
    words, unit = metric_text(panel.points, metric)
    comparable = [i for i, point in enumerate(panel.points) if all(r.solved for r in point.rows)]
    for rows, look in panel.schemes():
        rows = [rows[i] for i in comparable or range(len(rows))]
        if all(row.median_seconds >= 0 for row in rows):
            seconds = math.exp(np.mean([math.log(max(row.median_seconds, 1e-7)) for row in rows]))
            # Points share their draws, so their errors add at worst linearly.
            panel.bars(
                [seconds], [Estimate(*np.mean([getattr(row, metric) for row in rows], axis=0))], look, linestyle="none"
            )
            panel.axes.set_xscale("log")
    over = f", averaged over {len(comparable or panel.points)} points" * (len(panel.points) > 1)
    panel.label(f"Median solve time (s){over}", f"Average {words} ({unit})")


ALONG_AXIS, ALONG_WEIGHTS, ONE_POINT, ALL_POINTS = range(4)

# For each kind: how it draws, and which points share a panel.
PLOTS: dict[str, tuple[Callable[[Panel], None], int]] = {
    "sum_rate": (_against_axis("sum_rate", f"Average sum rate ({UNIT})"), ALONG_AXIS),
    "wsr": (_against_axis("wsr", f"Average weighted sum rate ({UNIT})"), ALONG_AXIS),
    "value": (_against_axis("value", "Average {words} ({unit})"), ALONG_AXIS),
    "feasibility": (_against_axis("feasible", "Share of feasible draws"), ALONG_AXIS),
    "gap": (_against_axis("gap", "Gap to the upper bound ({unit})"), ALONG_AXIS),
    "fairness": (_against_axis("fairness", "Jain's fairness index"), ALONG_AXIS),
    "convergence": (_convergence, ALONG_AXIS),
    "rate_region": (_rate_region, ALONG_WEIGHTS),
    "user_rates": (_user_rates, ONE_POINT),
    "cdf": (_cdf, ONE_POINT),
    "time": (_time, ALL_POINTS),
}
