"""The whole history as one page of tables. Unlike asv's own site, it needs no server and no network."""

import math
from itertools import pairwise
from pathlib import Path
from typing import Any

from ..output.pages import render_page
from ..results.tables import seconds_text
from .measurements import Measured, read_measurements, regressions

NOTABLE_FACTOR = 1.3


def _text(name: str, value: float | None) -> str:
    if value is None or math.isinf(value):
        return "" if value is None else "failed"
    if ".time_" in name:
        return seconds_text(value)
    return f"{value / 2**20:.0f} MiB" if ".peakmem_" in name else f"{value:.6g}"


def _tables(history: list[Measured]) -> dict[str, dict[str, list[tuple[str, str]]]]:
    """By benchmark and case, each commit's value and whether it is worse or better than the one before."""
    marks: list[dict[str, str]] = [{}]
    for (_, before), (_, after) in pairwise(history):
        better, worse = regressions(after, before, NOTABLE_FACTOR), regressions(before, after, NOTABLE_FACTOR)
        marks.append(dict.fromkeys(better, "better") | dict.fromkeys(worse, "worse"))
    tables: dict[str, Any] = {}
    for name in sorted(
        {name for measured in history for name in measured.values}, key=lambda n: (".time_" not in n, n)
    ):
        benchmark, _, case = name.removesuffix(")").replace("'", "").partition("(")
        cells = [(_text(name, measured.values.get(name)), mark.get(name, "")) for measured, mark in zip(history, marks)]
        tables.setdefault(benchmark, {})[case] = cells
    return tables


def render_overview(results: Path, commits: dict[str, str]) -> str:
    """`commits` maps hashes to subjects, oldest first."""
    machines = []
    for description in sorted(results.glob("*/machine.json")):
        found = {measured.commit: measured for measured in read_measurements(description.parent)}
        history = [found[commit] for commit in commits if commit in found]
        subjects = {measured.commit[:8]: commits[measured.commit] for measured in history}
        machines.append({"name": description.parent.name, "commits": subjects, "tables": _tables(history)})
    return render_page("timings.html.j2", machines=machines, factor=NOTABLE_FACTOR)
