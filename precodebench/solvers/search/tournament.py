"""Many starts for the price of a few: all get a short climb, and only the best go on."""

from typing import Generic, NamedTuple, TypeVar

import numpy as np

from ...solution import Array
from .batches import climb
from .design import Design, Outcome

Tag = TypeVar("Tag")
SEMIFINALISTS = 8


class _Runner(NamedTuple):
    outcome: Outcome
    bases: Array
    number: int


class Tournament(Generic[Tag]):
    """All starts get `heat` iterations, the best few `semifinal` more, and the leaders run to the end."""

    def __init__(self, design: Design, tolerance: float, heat: int, semifinal: int) -> None:
        self.design, self.tolerance = design, tolerance
        self.heat, self.semifinal = heat, semifinal
        self._tags: list[Tag] = []
        self._runners: list[_Runner] = []

    def enter(self, tags: list[Tag], bases: Array, points: Array) -> list[float]:
        """Give each start its short climb, and return the values reached."""
        outcomes = climb(self.design, bases, points, self.tolerance, self.heat)
        numbers = range(len(self._tags), len(self._tags) + len(tags))
        self._tags += tags
        self._runners = sorted(
            [*self._runners, *map(_Runner, outcomes, bases, numbers)], key=lambda r: -r.outcome.value
        )[:SEMIFINALISTS]
        return [outcome.value for outcome in outcomes]

    def finish(self, limit: int) -> tuple[Tag, Outcome]:
        runners = self._runners
        bases, points = np.array([r.bases for r in runners]), np.array([r.outcome.point for r in runners])
        outcomes = climb(self.design, bases, points, self.tolerance, min(self.semifinal, limit), limit)
        winner, outcome = max(zip(runners, outcomes), key=lambda pair: pair[1].value)
        outcome.iterations += winner.outcome.iterations
        return self._tags[winner.number], outcome
