"""The results of all bundled schemes on the standard set: the stored baselines, and results/standard/."""

import collections
import json
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

import precodebench as pb
from precodebench.execution.scheme_runner import SchemeRunner
from precodebench.execution.solve_time import Clock
from precodebench.output import markdown
from precodebench.plugins.configured import Configured
from precodebench.plugins.registry import Registry
from precodebench.results.record import SOLVED, Record
from precodebench.results.tables import Table
from precodebench.scheme import is_designed_for
from precodebench.standard import baselines, tables
from precodebench.standard.best_known import best_known, proven
from precodebench.standard.classes import CAPACITY, WITH_RECORDS
from precodebench.standard.scores import Score, score_of
from precodebench.standard.tracks import INSTANCES, PER_LEVEL, TITLE, Track, chosen_tracks
from precodebench.standard.writer import write_tables
from precodebench.support.files import write_output
from precodebench.support.locations import bundled

from .records import RESULTS, Book

TARGET = 0.995  # what the two main searches should score at their usual effort
HELD_TO_THE_TARGET = ("linear-opt", "rsma-opt")


class ProcessorClock(Clock):
    """The processor time of this process, which other work on the machine does not lengthen."""

    def __call__(self) -> float:
        return time.process_time()


def bundled_schemes() -> list[str]:
    """Return the names of the bundled schemes."""
    return sorted(name for file in bundled("schemes").glob("[!_]*.py") for name in Registry().names_in(file))


def measure(name: str, track: Track) -> Score:
    """Return the score of a bundled scheme at its defaults, from the runner that `precodebench score` uses too."""
    registry = Registry()
    runner = SchemeRunner(Configured(tuple(registry.with_dependencies(registry.find(name))), {}), ProcessorClock())
    solves: dict[int, Record] = {}
    for level, setting in enumerate(track.settings):
        setting = replace(setting, keeps_precoders=True)
        if not level:
            list(runner.records(setting, [0]))  # The first call loads the kernels.
        solves |= {level * PER_LEVEL + solve.draw: solve for solve in runner.records(setting, range(PER_LEVEL))}
    goal = track.settings[0].goal
    is_designed = is_designed_for(runner.scheme, goal) or goal.fully_digital().is_plain
    score = score_of(name, track, solves, runner.upper_bound, is_designed)
    for number, solve in solves.items():
        if solve.status == SOLVED and solve.seconds and solve.calibration and not score.reason:
            score.calibrated[number] = solve.seconds / solve.calibration
            score.language = solve.language or ""
    return score


def measure_all(names: list[str], track: Track, log: Path) -> list[str]:
    """Return the track's lines of the baselines. Each is added to the log at once, and taken from there if it has it.

    A bundled scheme that sets a record raises the best-known value.
    """
    log.parent.mkdir(parents=True, exist_ok=True)
    logged = log.read_text().splitlines() if log.exists() else []
    lines = {json.loads(line)["scheme"]: line for line in logged if line.endswith("}")}
    for name in (name for name in names if name not in lines):
        score = measure(name, track)
        if score.above_bound:
            raise pb.InvalidSolution(f"{name} is above a proven bound on {track.name}, instances {score.above_bound}")
        if score.records:
            book = Book(track)
            for claim in score.records:
                book.add_claim(claim, name)
            book.save()
        lines[name] = baselines.as_line(score)
        with log.open("a") as file:
            file.write("\n" + lines[name])
    return [lines[name] for name in names]


def store_baselines(lines: list[str]) -> None:
    """Put the lines in place of the stored ones of the same track and scheme."""
    order = [track.name for track in chosen_tracks()]
    stored = baselines.FILE.read_text().splitlines() if baselines.FILE.exists() else []
    by_place = {(order.index((data := json.loads(line))["track"]), data["scheme"]): line for line in [*stored, *lines]}
    write_output(baselines.FILE, "".join(f"{by_place[place]}\n" for place in sorted(by_place)))


def write_results() -> None:
    """Write results/standard/ from the stored baselines and the best-known values. Nothing is solved."""
    scores = tables.Scores([], baselines.baselines(chosen_tracks()), pb.__version__)
    write_tables(scores, RESULTS)
    write_output(RESULTS / "README.md", readme(scores))


def readme(scores: tables.Scores) -> str:
    """Return the text of results/standard/README.md."""
    parts = [
        f"# The bundled schemes on {TITLE}",
        "Each scheme has its default options. [The guide](../../docs/guides/standard.md) explains the tracks and the "
        "score. [score.csv](score.csv) has all columns, with the times and the reason for each n/a. "
        "`python -m benchmarks.standard table` makes this page.",
        markdown.section(tables.overview(scores)),
        f"## Where {' and '.join(HELD_TO_THE_TARGET)} score below {TARGET}",
        *(list(_shortfalls(scores)) or ["On no track."]),
        markdown.section(_origins(scores.tracks)),
    ]
    return "\n\n".join(parts) + "\n"


def _shortfalls(scores: tables.Scores) -> Iterator[str]:
    for score in scores.baselines:
        if score.scheme in HELD_TO_THE_TARGET and score.is_scored and score.score < TARGET:
            shares = score.shares()
            yield (
                f"{score.scheme} scores {score.score:.4f} on {score.track.name}. "
                f"Its lowest share is {shares.min():.4f}, on instance {shares.argmin()}."
            )


def _origins(tracks: list[Track]) -> Table:
    """Return a line on the best-known values of each track and class."""
    cells = []
    for track in tracks:
        book = Book(track)
        for kind in (kind for kind in WITH_RECORDS if kind in track.classes):
            methods = collections.Counter(book.best[number, kind].method for number in range(INSTANCES))
            share = np.mean(track.share(best_known(track, kind).values, best_known(track, CAPACITY).values))
            effort = min(book.efforts[number, kind] for number in range(INSTANCES))
            found_by = ", ".join(f"{method} {count}" for method, count in methods.most_common())
            cells.append([track.name, kind, found_by, str(effort), str(proven(track, kind)), f"{share:.4f}"])
    headers = ["track", "class", "found first by", "effort", f"proven, of {INSTANCES}", "mean share of the capacity"]
    return Table("The best-known values", headers, cells, 3, ["Effort is the multiple of the usual number of starts."])
