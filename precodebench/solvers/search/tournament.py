"""Many starts for the price of a few: all get a short climb, and only the best go on."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from ...solution import Array
from .batches import climb
from .design import Design, Outcome

Tag = TypeVar("Tag")
SEMIFINALISTS = 8


class _Runner(NamedTuple):
    merit: float
    point: Array
    bases: Array
    iterations: int
    number: int


def run_to_the_end(
    design: Design, bases: Array, points: Array, tolerance: float, trial: int, limit: int, rival: float = -math.inf
) -> list[Outcome]:
    """The plain sum rate shows its leaders after `trial` iterations. A goal does not until its multipliers settle."""
    if design.target.plain:
        return climb(design, bases, points, tolerance, min(trial, limit), limit)
    target = design.target
    outcomes = climb(design, bases, points, tolerance, 0, limit, max(rival, target.least))
    if not target.floored or max(rival, *(outcome.value for outcome in outcomes)) >= 0:
        return outcomes
    # Before the floors are called infeasible, pursue nothing but them, and go on from where they are met.
    needed = float(design.aim.floors.max()) / math.log(2)
    reaching = climb(design.toward_floors(), bases, points, tolerance, 0, limit, needed)
    place = max(range(len(points)), key=lambda place: reaching[place].value)
    if reaching[place].value >= needed:
        (further,) = climb(
            design, bases[None, place % len(bases)], reaching[place].point[None], tolerance, 0, limit, 0.0
        )
        # If even that strays, the point that met the floors is worth at least the least.
        outcomes[place] = (
            further if further.value >= 0 else replace(reaching[place], value=target.least, converged=False)
        )
    return outcomes


class Tournament(Generic[Tag]):
    """All starts get `heat` iterations, the best few `semifinal` more, and the leaders run to the end."""

    def __init__(self, design: Design, tolerance: float, heat: int, semifinal: int) -> None:
        self.design, self.tolerance = design, tolerance
        self.heat, self.semifinal = heat, semifinal
        self._tags: list[Tag] = []
        self._runners: list[_Runner] = []

    def enter(self, tags: Sequence[Tag], bases: Array, points: Array) -> list[float]:
        """Give each start its short climb, and return their merits. `bases` has a set for each, or one for all."""
        outcomes = climb(self.design, bases, points, self.tolerance, self.heat)
        merits = [outcome.value if self.design.target.plain else outcome.prospect for outcome in outcomes]
        runners = [
            _Runner(merit, outcome.point, bases[place % len(bases)], outcome.iterations, len(self._tags) + place)
            for place, (merit, outcome) in enumerate(zip(merits, outcomes))
        ]
        self._tags += tags
        self._runners = sorted([*self._runners, *runners], key=lambda runner: -runner.merit)[:SEMIFINALISTS]
        return merits

    def finish(self, limit: int, rival: float = -math.inf) -> tuple[Tag, Outcome]:
        runners = self._runners
        bases, points = np.array([r.bases for r in runners]), np.array([r.point for r in runners])
        outcomes = run_to_the_end(self.design, bases, points, self.tolerance, self.semifinal, limit, rival)
        winner, outcome = max(zip(runners, outcomes), key=lambda pair: pair[1].value)
        outcome.iterations += winner.iterations
        return self._tags[winner.number], outcome
