"""Adding to the history: after a run, and for any commits."""

import math
import shutil
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock

from ..errors import InputError
from ..results.reader import Results
from ..results.record import FAILED, NOT_APPLICABLE, SOLVED, TIMED_OUT
from ..results.store import open_store
from ..scenario.model import Scenario
from . import files, stopwatch
from .overview import write_overview
from .readings import Reading, failure, reading
from .repository import Commit, Repository
from .sampling import LEAST_SAMPLES, Tree, sample
from .series import Series, series_of

BUDGET_SECONDS, BUDGET_SHARE = 5.0, 0.05
_RESERVE_SECONDS = 0.7  # for the files and the page
_START_SECONDS = 1.6  # for the stopwatch to load the schemes


def sampling_seconds(count: int) -> float:
    return 2.0 + 0.3 * count


def store(repository: Repository, machine: str, commit: Commit, readings: dict[str, Reading]) -> None:
    repository.results.mkdir(parents=True, exist_ok=True)
    with FileLock(repository.results / "run.lock", timeout=60):
        if readings:
            files.write_readings(repository.results, machine, commit, readings)
        files.describe_for_asv(repository)
        write_overview(repository, machine)


def unmeasured(repository: Repository, machine: str, commit: Commit, chosen: list[Series]) -> list[Series]:
    known = files.readings_at(repository.results, machine, commit)
    return [series for series in chosen if series.name not in known or known[series.name].version != series.version]


class RunRecorder:
    """Made before a run, so that it knows which code ran."""

    def __init__(self) -> None:
        self.began, self.repository = time.monotonic(), Repository.here()
        self.commit, self.edited = self.repository.commit("HEAD"), self.repository.edited_code()

    def record(self, scenario: Scenario, results: Results) -> str:
        """Returns what was left out, and why."""
        repository, machine, now = self.repository, files.default_machine(), time.monotonic()
        deadline = now + max(BUDGET_SECONDS, BUDGET_SHARE * (now - self.began)) - _RESERVE_SECONDS
        every = series_of(scenario, repository)
        dirty = self.edited or repository.edited_code()
        clean = [] if dirty else [series for series in every if not series.uncommitted]
        chosen = unmeasured(repository, machine, self.commit, clean)
        readings = {series.name: found for series in chosen if (found := _from_the_run(series, results))}
        quick = list(_affordable(chosen, readings, deadline - now - _START_SECONDS))
        seconds = min(sampling_seconds(len(quick)), deadline - now - _START_SECONDS)
        timed = sample(quick, Tree(repository.root, repository.root), seconds, deadline)
        readings |= {name: found for name, found in timed.items() if math.isfinite(found.seconds)}
        moved = repository.commit("HEAD") != self.commit or repository.edited_code() != dirty
        if moved or any(path.read_bytes() != content for series in chosen for path, content in series.files.items()):
            store(repository, machine, self.commit, {})
            return "the code changed during the run; run again"
        store(repository, machine, self.commit, readings)
        dirty = dirty or [path for series in every for path in series.uncommitted]
        return (
            f"{dirty[0].relative_to(repository.root).as_posix()} is not committed; commit it, and run again"
            if dirty
            else ""
        )


def _from_the_run(series: Series, results: Results) -> Reading | None:
    """None unless the run has solved each of its cases."""
    points = {point.number: point for experiment in results.experiments for point in experiment.points}
    solves: list[tuple[Any, ...]] = []
    with open_store(results.folder) as opened:
        for case in series.cases:
            own = points[case.number].rows[case.place].series
            solves += opened.rows(own, [case.draw], "status", "seconds", "value", "cause")
    if causes := [cause for status, *_, cause in solves if status in (FAILED, TIMED_OUT)]:
        return failure(series, causes[0])
    if len(solves) < len(series.cases) or any(status not in (SOLVED, NOT_APPLICABLE) for status, *_ in solves):
        return None
    times = [seconds for status, seconds, *_ in solves if status == SOLVED]
    samples = [(float(np.mean(times)), stopwatch.calibration())] if times else []
    found = reading(series, [value for _, _, value, _ in solves], samples)
    # The stopwatch scores on the one true channel.
    return found._replace(gap=math.nan) if series.cases[0].point.setting.average_over else found


def _affordable(chosen: list[Series], readings: dict[str, Reading], seconds: float) -> Iterator[Series]:
    """The fastest, for as long as each can have its samples."""
    costs = {s.name: readings[s.name].seconds * len(s.cases) + 0.006 for s in chosen if s.name in readings}
    for series in sorted(
        (s for s in chosen if math.isfinite(costs.get(s.name, math.nan))), key=lambda s: costs[s.name]
    ):
        seconds -= costs[series.name] * (LEAST_SAMPLES + 1)
        if seconds > 0:
            yield series


def measure_commit(repository: Repository, commit: Commit, chosen: list[Series]) -> dict[str, Reading]:
    """The commit's code, from a copy, on the draws of today's scenario."""
    if not chosen:
        return {}
    with tempfile.TemporaryDirectory() as scratch:
        tree = Tree(repository.root, Path(scratch).resolve() / "tree", repository.holds_engine)
        repository.write_out(commit, tree.copy)
        if tree.holds_engine and not (tree.copy / "precodebench" / "referee.py").is_file():
            raise InputError(f"commit {commit.hash[:8]} has no precodebench to time; name a later one")
        for path in {path for series in chosen for path in series.ignored}:
            tree.at(path).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, tree.at(path))
        return sample(chosen, tree, sampling_seconds(len(chosen)))
