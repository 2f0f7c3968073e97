"""What is followed over commits: one scheme of one experiment, on a few fixed draws."""

import hashlib
import re
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..plugins.configured import Configured, solver_digest
from ..scenario.model import Contender, Point, Scenario
from ..support.digests import fingerprint
from ..support.locations import PACKAGE
from .bound import cooperative_bound
from .repository import Repository

METHOD = 1  # Raise it when the stopwatch, its calibration or the bound changes.


class Case(NamedTuple):
    """The first draw of a point. `place` is the contender's among the point's."""

    number: int
    point: Point
    place: int

    @property
    def contender(self) -> Contender:
        return self.point.contenders[self.place]

    @property
    def draw(self) -> int:
        """The same whatever the sampling."""
        return int(self.point.setting.source.first_draws(1, natural=False)[0][0])

    def bound(self) -> float:
        setting = self.point.setting
        return cooperative_bound(setting.draw(self.draw).true, setting.power, np.array(setting.weights), setting.goal)

    def plain(self) -> dict[str, Any]:
        """As data that any commit's precodebench can take."""
        setting, sees_truth = self.point.setting, self.contender.upper_bound
        draw = setting.draw(self.draw)
        return {
            "options": self.contender.scheme.chosen_options,
            "arguments": (draw.true if sees_truth else draw.estimate, setting.power, np.array(setting.weights)),
            "true": draw.true,
            "goal": None if setting.goal.is_plain else asdict(setting.goal),
            "error_variance": None if sees_truth else draw.error_variance,
            "ergodic": bool(setting.average_over),
            "seed": self.draw,
        }


@dataclass(frozen=True)
class Series:
    """name: changes with the settings. version: changes with the code that no commit here holds.

    own: its files that are tracked. uncommitted: those that are neither that nor ignored, or are edited.
    ignored: those in the repository that git ignores, such as a network's weights.
    """

    name: str
    version: str
    cases: list[Case]
    own: list[Path]
    uncommitted: list[Path]
    ignored: list[Path]

    @property
    def scheme(self) -> Configured:
        return self.cases[0].contender.scheme

    @property
    def files(self) -> dict[Path, bytes]:
        return _files(self.scheme)


def _files(scheme: Configured) -> dict[Path, bytes]:
    return {Path(plugin.folder, name): content for plugin in scheme.plugins for name, content in plugin.files.items()}


def _word(text: str) -> str:
    """asv splits names at dots, and puts them into paths and pages as they are."""
    return re.sub(r"[^\w-]+", "-", text)[:40].strip("-") or "unnamed"


def _cases(scenario: Scenario) -> Iterator[tuple[str, list[Case]]]:
    """The first, middle and last point of each experiment."""
    for experiment in scenario.experiments:
        points = [(n, point) for n, point in enumerate(scenario.points, 1) if point.experiment == experiment.name]
        chosen = [points[i] for i in sorted({0, len(points) // 2, len(points) - 1})]
        for place, contender in enumerate(points[0][1].contenders):
            if contender.scheme.plugins:  # Precoders from a file have no time.
                yield experiment.name, [Case(number, point, place) for number, point in chosen]


def series_of(scenario: Scenario, repository: Repository) -> list[Series]:
    found, tracked, edited = list(_cases(scenario)), repository.tracked(), repository.edited()
    paths = {path for _, cases in found for path in _files(cases[0].contender.scheme)} - tracked
    inside = {p for p in paths if p.is_relative_to(repository.root) and "site-packages" not in p.parts}
    ignored, result = repository.ignored(inside), []
    for experiment, cases in found:
        scheme, label = cases[0].contender.scheme, cases[0].contender.label
        settings = [(case.point.setting.key, case.contender.scheme.chosen_options) for case in cases]
        key = fingerprint(scenario.name, experiment, label, scheme.name, settings)[:8]
        files = _files(scheme)
        foreign = sorted(hashlib.sha256(content).hexdigest() for path, content in files.items() if path not in tracked)
        solvers = solver_digest() if scheme.building_blocks and PACKAGE / "referee.py" not in tracked else ""
        result.append(
            Series(
                ".".join([*map(_word, (scenario.name, experiment, label)), key]),
                fingerprint(METHOD, foreign, solvers)[:16],
                cases,
                [path for path in files if path in tracked],
                [path for path in files if path in edited or path in inside - ignored],
                [path for path in files if path in ignored],
            )
        )
    return result
