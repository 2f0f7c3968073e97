"""The best time sharing for a goal, by column generation.

A linear program mixes the corners found so far. Its prices ask for the next corner, and with that
corner's bound they bound the goal's value over all mixtures. Charnes and Cooper's scaling of the
fractions makes the efficiency linear too.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import highspy
import numpy as np

from ..errors import Infeasible
from ..goal import FLOOR_SLACK
from ..solution import Array
from .corners import Corner
from .search.target import Target

# For the prices of the rates and of power, and a tolerance: good corners, and a bound on the best one's worth.
Pricing: TypeAlias = Callable[[Array, float, float], tuple[list[Corner], float]]


class Mixture(NamedTuple):
    """`value` and `bound` are in the scale of the kernels' Aim."""

    slots: list[tuple[float, Corner]]
    value: float
    bound: float
    rounds: int


class _Program:
    """Maximise sum_j z_j weights . r_j + t over z, t >= 0, with sum_j z_j cost_j = 1,
    sum_j z_j (r_j - floors) >= 0 and sum_j z_j r_j >= t scales. Rates count in `unit`s."""

    def __init__(self, weights: Array, scales: Array, floors: Array, drain: float, reference: float, unit: float):
        self.weights, self.scales, self.floors, self.unit = weights, scales, floors, unit
        self.drain, self.reference, self.corners = drain, reference, list[Corner]()
        self._rows, self._solver = np.arange(1 + 2 * len(weights), dtype=np.int32), highspy.Highs()
        settings: dict[str, bool | float | str] = {"output_flag": False, "presolve": "off", "simplex_strategy": 4}
        for name, value in (settings | {f"{side}_feasibility_tolerance": 1e-9 for side in ("primal", "dual")}).items():
            self._solver.setOptionValue(name, value)
        for row in self._rows:
            self._solver.addRow(*((0.0, math.inf) if row else (1.0, 1.0)), 0, self._rows[:0], np.zeros(0))
        self._column(float(scales.any()), np.concatenate([[0], 0 * floors, -scales]))

    def add(self, corner: Corner) -> None:
        self.corners.append(corner)
        cost, rates = (1 + self.drain * corner.power) / self.reference, corner.rates / self.unit
        self._column(float(self.weights @ rates), np.concatenate([[cost], rates - self.floors / self.unit, rates]))

    def solve(self) -> tuple[float, Array, Array]:
        """The value, each corner's fraction of the time, and the rows' prices."""
        self._solver.run()
        if self._solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            self._solver.clearSolver()
            self._solver.run()
        solution = self._solver.getSolution()
        amounts, prices = np.maximum(solution.col_value[1:], 0), np.abs(solution.row_dual)
        return -self._solver.getObjectiveValue() * self.unit, amounts / amounts.sum(), prices

    def ask(self, pricing: Pricing, prices: Array, tolerance: float) -> float:
        """Add the corners that these prices of the rows call for, and return the bound that they prove."""
        on_floors, on_least = prices[1:].reshape(2, -1)
        energy = prices[0] * self.unit * self.drain / self.reference
        corners, worth = pricing(self.weights + on_floors + on_least, energy, tolerance / self.reference)
        for corner in corners:
            self.add(corner)
        worth -= on_floors @ self.floors
        if self.scales.any():
            return worth / (on_least @ self.scales)
        return self.reference * max(worth, (worth + energy) / (1 + self.drain))

    def _column(self, gain: float, entries: Array) -> None:
        self._solver.addCol(-gain, 0.0, math.inf, len(entries), self._rows, entries)


def _generate(
    program: _Program, pricing: Pricing, tolerance: float, limit: int, inertia: float, enough: float = math.nan
) -> Mixture:
    """Prices are drawn toward those of the best bound, or they would swing from one extreme to another.

    It also ends once the value is known to be above or below `enough`.
    """
    users, fair = len(program.weights), program.scales.any()
    counted = (program.scales > 0) / (program.scales.sum() or 1)
    steady = np.concatenate([np.zeros(1 + users), counted])
    first = tolerance if not (fair or program.drain or program.floors.any()) else 1e-3 * program.unit
    bound = program.ask(pricing, steady, first)
    value, fractions, prices = program.solve()
    rounds, pull = 1, 0.0
    while bound - value > tolerance and not (value >= enough or bound < enough) and rounds < limit:
        asked = pull * steady + (1 - pull) * prices
        proven = program.ask(pricing, asked, max(0.3 * tolerance, 0.02 * min(bound - value, program.unit)))
        stalled = not pull and proven >= bound
        if proven < bound:
            bound, steady = proven, asked
        previous, (value, fractions, prices) = prices, program.solve()
        unmoved = np.array_equal(previous, prices)
        if unmoved and stalled:
            break
        rounds, pull = rounds + 1, max(pull - 0.3, 0.0) if unmoved else inertia * (not program.drain)
    slots = [(fraction, corner) for fraction, corner in zip(fractions.tolist(), program.corners) if fraction > 1e-13]
    return Mixture(slots, value, max(bound, value), rounds)


def share_time(target: Target, pricing: Pricing, tolerance: float, limit: int, inertia: float) -> Mixture:
    """The first phase finds a mixture that meets the floors, or proves that none does."""
    aim, floors, known = target.aim(np.zeros((0, 0)), False), target.floors, list[Corner]()
    if target.floored:
        highest, nothing = float(floors.max()), 0 * floors
        phase = _Program(nothing, floors / highest, nothing, 0.0, 1.0, min(highest, 1.0))
        reached = _generate(phase, pricing, 0.1 * FLOOR_SLACK * min(highest, 1.0), limit, inertia, highest).value
        if reached < highest - 0.5 * FLOOR_SLACK:
            raise Infeasible("no time sharing meets the floors")
        floors, known = floors * min(reached / highest * (1 - 1e-9), 1.0), phase.corners
    program = _Program(aim.weights, aim.scales, floors, aim.drain, aim.reference, aim.unit)
    for corner in known:
        program.add(corner)
    return _generate(program, pricing, tolerance * aim.unit, limit, inertia)
