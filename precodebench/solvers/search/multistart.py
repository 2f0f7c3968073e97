"""The best local optimum from many starts, by whichever of two methods suits the goal.

The gradient method (L-BFGS with smoothed minima) runs a vector of starts at once, and is fast where the goal has no
constraints on rates. The barrier method (program.py) runs one start at a time, and keeps floors and minima exactly.
It also has the last word on every result of the gradient method under a goal.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ...solution import Array
from ..units import NATS_PER_BIT
from .batches import climb
from .design import Design, Outcome
from .program import Program
from .progress import Progress

# A Newton step costs the cube of the number of real variables: about 0.1 ms at 100, and 20 ms at 1000.
MOST_BARRIER_VARIABLES = 1300
MOST_SAMPLED_RATES = 1500  # Each is a column of the programme, whose set-up grows with their square.
MOST_NEWTON_STEPS = 400  # About 30 are usual; aligning interference at high power takes hundreds.
WORK = 640_000  # A start costs about the square of the variables. This allows 4 starts at 400 variables,
MOST_STARTS = 48  # and this many up to 115.
# The barrier method's first gap is its first weight times the number of constraints, and no proven bound.
# These are for a start that is only a guess, one that is a related optimum, and a last polish.
WIDE_GAP, NEAR_GAP, POLISH_GAP = 0.3, 0.02, 1e-3
SAME_OPTIMUM = 1e-4  # A start that cannot beat the best by this share has most likely found it again.
STARTS_A_POLISH = 8  # A leader that is still climbing gets MOST_NEWTON_STEPS more, which cost about so many starts.
OTHER_OPTIMUM = 1e-3  # Values that differ by this share belong to different optima.
FINALISTS = 8  # of the screened starts, which fill one vector of lanes or two
# Under antenna groups the gradient method may leave a start's basin before its multipliers have settled.
# So many of the finalists therefore take the barrier method too.
BARRIER_FINALISTS = 3
TRIAL_ITERATIONS = 60  # after which the plain sum rate shows which starts lead


@dataclass(frozen=True)
class Settings:
    """tolerance: in bit. effort: multiplies the number of starts. progress: is told of every result."""

    tolerance: float = 1e-6
    max_iterations: int = 3000
    effort: int = 1
    progress: Progress = field(default_factory=Progress, compare=False)


class Start(NamedTuple):
    """A start, or where it has got to. `label` is the caller's, such as a user order."""

    label: Any
    bases: Array
    outcome: Outcome


def suits_barrier(design: Design) -> bool:
    """Return whether the barrier method can solve the design at all."""
    if design.samples is not None:
        rates = len(design.samples) * (design.problem.users + int(design.decoders.sum()))
        if not design.target.ergodic or rates > MOST_SAMPLED_RATES:
            return False
    return 0 < design.variables <= MOST_BARRIER_VARIABLES


def needs_barrier(design: Design) -> bool:
    """Return whether every start should take the barrier method."""
    return (design.target.fair or design.target.floored) and suits_barrier(design)


def affordable_starts(design: Design) -> int:
    """Return how many starts the barrier method may take, besides those from known results."""
    return int(np.clip(WORK / design.variables**2, 1, MOST_STARTS))


class MultiStart:
    """Takes starts for one design, and keeps the best result. No effort goes into values below `rival`.

    `bases` have a set for each of the `points` (starts x n x streams), or one for all.
    """

    def __init__(self, design: Design, settings: Settings, rival: float = -math.inf) -> None:
        self.design = design
        self.settings = settings
        self.rival = rival
        self.finished: list[Start] = []
        self._screened: list[Start] = []
        self._free_bases = design.free_bases()
        self._programs: dict[bytes, Program] = {}

    @property
    def value(self) -> float:
        """The best so far, the rival's included."""
        return max([self.rival, *(start.outcome.value for start in self.finished)])

    def run(
        self,
        points: Array,
        bases: Array | None = None,
        labels: Sequence[Any] = (),
        first_gap: float = WIDE_GAP,
        detour: Array | None = None,
    ) -> list[Outcome]:
        """Run each start until it converges or is beaten. `first_gap` and `detour` are the barrier method's."""
        bases = self._free_bases if bases is None else bases
        if not needs_barrier(self.design):
            outcomes = self._climb_to_the_end(bases, points, TRIAL_ITERATIONS)
            self.finished += _starts(labels, bases, outcomes)
            return outcomes
        for place, point in enumerate(points):
            own = bases[place % len(bases)]
            rival = self.value + SAME_OPTIMUM * abs(self.value) if self.value > 0 else -math.inf
            outcome = self._by_barrier(own, point, first_gap, rival, detour)
            self.finished.append(Start(labels[place] if labels else None, own, outcome))
        return [start.outcome for start in self.finished[-len(points) :]]

    def screen(
        self, points: Array, iterations: int, bases: Array | None = None, labels: Sequence[Any] = ()
    ) -> list[Outcome]:
        """Give each start a few iterations of the gradient method. The most promising go on in `run_finalists`."""
        bases = self._free_bases if bases is None else bases
        outcomes = climb(self.design, bases, points, self.settings.tolerance, iterations)
        self.settings.progress.note(self.design, *outcomes)
        entered = [*self._screened, *_starts(labels, bases, outcomes)]
        self._screened = sorted(entered, key=lambda start: -self.promise(start.outcome))
        if not needs_barrier(self.design):
            # A smoothed minimum overrates a layer that a decoder hardly hears, so the best true value always goes on.
            best = max(entered, key=lambda start: start.outcome.value)
            self._screened.sort(key=lambda start: start is not best)
        del self._screened[FINALISTS * self.settings.effort :]
        return outcomes

    def promise(self, outcome: Outcome) -> float:
        """Return the value by which screened starts are ranked."""
        return outcome.value if self.design.target.plain else outcome.prospect

    def run_finalists(self, trial_iterations: int = TRIAL_ITERATIONS, count: int | None = None) -> None:
        """Run the most promising of the screened starts to the end."""
        finalists = self._screened[:count]
        self._screened = []
        if not finalists:
            return
        bases = np.array([start.bases for start in finalists])
        points = np.array([start.outcome.point for start in finalists])
        labels = [start.label for start in finalists]
        if needs_barrier(self.design):
            self.run(points, bases, labels, NEAR_GAP)
            return
        outcomes = self._climb_to_the_end(bases, points, trial_iterations)
        for start, outcome in zip(finalists, outcomes):
            outcome.iterations += start.outcome.iterations
        self.finished += _starts(labels, bases, outcomes)
        design = self.design
        if len(design.problem.groups) and suits_barrier(design) and affordable_starts(design) >= BARRIER_FINALISTS:
            for start in finalists[: BARRIER_FINALISTS * self.settings.effort]:
                rival = self.value + SAME_OPTIMUM * abs(self.value)
                outcome = self._by_barrier(start.bases, start.outcome.point, NEAR_GAP, rival)
                self.finished.append(start._replace(outcome=outcome))

    def leader(self) -> Start:
        """Return the best start that has run to the end."""
        return max(self.finished, key=lambda start: start.outcome.value)

    def distinct_leaders(self, count: int) -> list[Outcome]:
        """Return up to `count` of the best outcomes, leaving out those whose value is that of a better one."""
        leaders: list[Outcome] = []
        for outcome in sorted((start.outcome for start in self.finished), key=lambda outcome: -outcome.value):
            if not leaders or outcome.value < leaders[-1].value - OTHER_OPTIMUM * abs(leaders[-1].value):
                leaders.append(outcome)
        return leaders[:count]

    def result(self, polish: bool = False) -> Start:
        """Return the leader, polished if it has stalled or the gradient method's test of convergence is in doubt.

        With `polish`, it always is.
        """
        best = self.leader()
        trusted = best.outcome.converged and (needs_barrier(self.design) or (self.design.target.plain and not polish))
        stopped_by_user = best.outcome.iterations >= self.settings.max_iterations < MOST_NEWTON_STEPS
        if trusted or stopped_by_user or not suits_barrier(self.design):
            return best
        for _ in range(max(affordable_starts(self.design) // STARTS_A_POLISH, 1)):
            polished = self._by_barrier(best.bases, best.outcome.point, POLISH_GAP, self.rival)
            polished.iterations += best.outcome.iterations
            if polished.value < best.outcome.value:
                converged = polished.converged or best.outcome.converged
                return best._replace(outcome=replace(best.outcome, converged=converged))
            best = best._replace(outcome=polished)
            if polished.converged or polished.iterations >= self.settings.max_iterations:
                break
        return best

    def _by_barrier(
        self, bases: Array, point: Array, first_gap: float, rival: float, detour: Array | None = None
    ) -> Outcome:
        key = bases.tobytes()
        if key not in self._programs:
            self._programs[key] = Program(self.design, bases)
        steps = min(self.settings.max_iterations, MOST_NEWTON_STEPS)
        outcome = self._programs[key].maximise(point, first_gap, self.settings.tolerance, steps, rival, detour)
        self.settings.progress.note(self.design, outcome)
        return outcome

    def _climb_to_the_end(self, bases: Array, points: Array, trial: int) -> list[Outcome]:
        """The plain sum rate drops its laggards after `trial` iterations. A goal must wait for its multipliers."""
        design = self.design
        target = self.design.target
        tolerance = self.settings.tolerance
        limit = self.settings.max_iterations
        if target.plain:
            outcomes = climb(design, bases, points, tolerance, min(trial, limit), limit)
        else:
            outcomes = climb(design, bases, points, tolerance, 0, limit, max(self.value, target.value_at_floors))
        if target.floored and max(self.value, *(outcome.value for outcome in outcomes)) < 0:
            self._reach_floors(bases, points, outcomes)
        self.settings.progress.note(design, *outcomes)
        return outcomes

    def _reach_floors(self, bases: Array, points: Array, outcomes: list[Outcome]) -> None:
        """Aim at nothing but the floors, and go on from where they are met. That replaces one of the `outcomes`."""
        design = self.design
        tolerance = self.settings.tolerance
        limit = self.settings.max_iterations
        needed = float(design.aim.floors.max()) / NATS_PER_BIT
        reaching = climb(design.toward_floors(), bases, points, tolerance, 0, limit, needed)
        place = max(range(len(points)), key=lambda place: reaching[place].value)
        if reaching[place].value < needed:
            return
        own = bases[None, place % len(bases)]
        (further,) = climb(design, own, reaching[place].point[None], tolerance, 0, limit, 0.0)
        if further.value < 0:  # The point that met the floors is worth at least what they are.
            further = replace(reaching[place], value=design.target.value_at_floors, converged=False)
        outcomes[place] = further


def _starts(labels: Sequence[Any], bases: Array, outcomes: list[Outcome]) -> list[Start]:
    return [
        Start(labels[place] if labels else None, bases[place % len(bases)], outcome)
        for place, outcome in enumerate(outcomes)
    ]
