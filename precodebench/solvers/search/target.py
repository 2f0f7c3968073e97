"""A goal in the terms of one reduced problem: users in its order, rates in nat and a budget of 1."""

import math
from functools import cached_property

import numpy as np

from ...errors import Infeasible, NotApplicable
from ...goal import ENERGY_EFFICIENCY, FLOOR_SLACK, MAX_MIN, PLAIN, Goal
from ...kernels.objective import Aim
from ...solution import Array
from ..problem import Problem

MARGIN = 2e-5  # Floors are aimed at this much higher, in units of the best rate up to 1 nat.
_POWER_GRID = np.logspace(-9, 0, 37)


class Target:
    """`ergodic`: over samples of the channel, whether rates are averaged before the least is taken."""

    def __init__(self, problem: Problem, goal: Goal = PLAIN, ergodic: bool = False) -> None:
        self.problem, self.goal, self.ergodic, self.plain = problem, goal, ergodic, goal.is_plain
        self.fair, self.drain = goal.objective == MAX_MIN, 0.0
        self.floors = goal.floors(problem.users)[problem.labels] * math.log(2)
        self.floored = goal.min_rates is not None and bool(self.floors.any())
        if goal.objective == ENERGY_EFFICIENCY:
            if not goal.circuit_power:
                raise NotApplicable("with no circuit power, energy efficiency is best at no power at all")
            self.drain = problem.amplitude**2 / (goal.amplifier_efficiency * goal.circuit_power)

    @cached_property
    def widths(self) -> list[int]:
        """The most streams that are of use in each user's own message."""
        return [min(rank, self.goal.max_streams or rank) for rank in self.problem.ranks]

    @cached_property
    def needy(self) -> Array:
        """Who must get some rate."""
        return (self.floors > 0) | (self.fair & (self.problem.weights > 0))

    @cached_property
    def priorities(self) -> Array:
        """How a start divides its power."""
        return self.problem.weights + (self.floors > 0) / self.problem.users if self.floored else self.problem.weights

    @cached_property
    def _gains(self) -> Array:
        problem = self.problem
        return np.add.reduceat((np.abs(problem.channel) ** 2).sum(axis=1), problem.edges[:-1])

    @cached_property
    def start_power(self) -> float:
        """The best level for energy if users caused no interference, and at least what the floors then need."""
        if not self.drain:
            return 1.0
        rates = np.log1p(_POWER_GRID[:, None] * self._gains / self.problem.users)
        values = rates @ self.problem.weights / (1 + self.drain * _POWER_GRID)
        return min(
            float(_POWER_GRID[np.where((rates >= self.floors).all(axis=1), values, 1e-30 * _POWER_GRID).argmax()]), 0.9
        )

    @cached_property
    def unit(self) -> float:
        """About the best value in nat, up to 1. Tolerances shrink with it."""
        if self.fair:
            counted = self.problem.weights > 0
            cost = (self.problem.users * self.problem.weights[counted] / np.maximum(self._gains[counted], 1e-9)).sum()
            return min(1 / cost, 1.0)
        return (
            max(min(float((self._gains * self.problem.weights).max()) * self.start_power, 1.0), 1e-9)
            if self.drain
            else self.problem.unit
        )

    @property
    def least(self) -> float:
        """No point that meets the floors has a lower value, in bit of the kernels' scale."""
        worth = 0.0 if self.fair else float(self.problem.weights @ self.floors) / math.log(2)
        return worth * self._reference / (1 + self.drain)

    @property
    def value_unit(self) -> float:
        """The goal's value for one bit of the kernels' value."""
        return self.problem.users / (self._reference * self.goal.circuit_power) if self.drain else 1.0

    @property
    def _reference(self) -> float:
        return 1 + self.drain * self.start_power

    def require_reachable(self) -> None:
        """Raise Infeasible if some user could not meet its floor even alone."""
        ranks = np.maximum(self.problem.ranks, 1)
        if self.floored and (ranks * np.log1p(self._gains / ranks) < self.floors - FLOOR_SLACK).any():
            raise Infeasible("a floor is above what its user could get with all the power")

    def aim(self, shares: Array, free_shares: bool) -> Aim:
        weights, nothing = self.problem.weights, np.zeros(self.problem.users)
        margin = MARGIN * self.unit * self.floored
        return Aim(
            nothing if self.fair else weights,
            len(weights) * weights if self.fair else nothing,
            self.floors + margin * (self.floors > 0) if self.floored else nothing,
            shares,
            self.fair,
            free_shares and (self.fair or self.floored),
            self.ergodic,
            self.drain,
            self._reference,
            margin,
            self.unit,
        )
