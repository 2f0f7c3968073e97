"""The self-contained HTML report."""

import base64
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import quote

from ..results.summary import Results
from ..timings.commands import history_page
from . import tables
from .pages import render_page

MAX_POINTS = 100  # of one experiment with paired tables; paired.csv has them all


def warnings_of(results: Results) -> Iterator[str]:
    for experiment in results.experiments:
        for point in experiment.points:
            place = f"{experiment.name}, {tables.place_text(point.coordinates)}"
            if point.hit_max_draws:
                yield f"{place}: hit max_draws ({point.draws}) before every interval was narrow enough."
            if point.unfinished:
                yield f"{place}: the run stopped before this point was done."
            for row in point.rows:
                if row.non_converged:
                    count = f"{row.non_converged} of {point.draws} draws"
                    yield f"{place}: {row.scheme} did not converge on {count}, which still count."


def _history_link(folder: Path) -> str | None:
    page = history_page()
    if page is None:
        return None
    try:
        return quote(Path(os.path.relpath(page, folder.resolve())).as_posix())
    except ValueError:  # On another drive.
        return page.as_uri()


def render_report(results: Results, figures: dict[str, dict[str, bytes]], resolved: str) -> str:
    """`figures` holds each experiment's SVG files by kind."""
    experiments: list[dict[str, Any]] = []
    for experiment in results.experiments:
        paired = [tables.paired(results, point) for point in experiment.points[:MAX_POINTS]]
        experiments.append(
            {
                "name": experiment.name,
                "figures": {kind: base64.b64encode(svg).decode() for kind, svg in figures[experiment.name].items()},
                "overview": list(tables.overview(experiment)),
                "details": tables.details(experiment),
                "users": tables.user_rates(experiment),
                "paired": [table for table in paired if table.cells],
                "omitted": max(len(experiment.points) - MAX_POINTS, 0),
            }
        )
    return render_page(
        "report.html.j2",
        results=results,
        experiments=experiments,
        failures=list(tables.failure_lines(results)),
        warnings=list(warnings_of(results)),
        tie=tables.TIE,
        resolved=resolved,
        history=_history_link(results.folder),
    )
