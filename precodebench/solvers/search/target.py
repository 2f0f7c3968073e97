"""A goal in the terms of one reduced problem: users in its order, rates in nat and a budget of 1."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ...errors import Infeasible, NotApplicable
from ...goal import ENERGY_EFFICIENCY, FLOOR_SLACK, MAX_MIN, MIN_POWER, PLAIN, WSR, Goal
from ...kernels.objective import Aim
from ...kernels.subspaces import user_ranks
from ...solution import Array
from ..problem import Problem
from ..units import NATS_PER_BIT

MARGIN = 2e-5  # Floors are aimed at this much higher, in units of the best rate up to 1 nat.
MOST_START_POWER = 0.9  # Where energy counts, a start leaves some of the budget unused.
_POWER_GRID = np.logspace(-9, 0, 37)


class Target:
    """ergodic: over samples of the channel, whether rates are averaged before the least is taken.
    fair: whether the objective is max-min. floored: whether any of the `floors` is positive.
    saves_power: whether it is min-power. The value is then the budget over the power sent, taken as a rate in nat.
    scales: max-min maximises the least of rate / scale, over the positive ones. By default they are K w_k.
    power_cost: for energy efficiency, the power that the whole budget consumes, over the circuit power; otherwise 0.
    serving, reach: K x groups and K x n, whether each may carry the user's data; None if all may carry everyone's.
    """

    def __init__(
        self, problem: Problem, goal: Goal = PLAIN, ergodic: bool = False, scales: Array | None = None
    ) -> None:
        self.problem = problem
        self.goal = goal.fully_digital()
        self.ergodic = ergodic
        self.fair = goal.objective == MAX_MIN
        self.saves_power = goal.objective == MIN_POWER
        self.scales = problem.users * problem.weights if scales is None else scales
        self.power_cost = 0.0
        self.floors = goal.floors(problem.users)[problem.labels] * NATS_PER_BIT
        self.floored = goal.min_rates is not None and bool(self.floors.any())
        self.serving: Array | None = None
        self.reach: Array | None = None
        if goal.served_by is not None and len(problem.groups):
            serving = goal.serving_groups(problem.users, problem.basis.shape[1])[problem.labels]
            if not serving.all():
                self.serving = serving
                self.reach = serving.repeat(np.diff(problem.groups), axis=1)
        if goal.objective == ENERGY_EFFICIENCY:
            if not goal.circuit_power:
                raise NotApplicable("with no circuit power, energy efficiency is best at no power at all")
            self.power_cost = problem.amplitude**2 / (goal.amplifier_efficiency * goal.circuit_power)

    def varied(self, problem: Problem | None = None, scales: Array | None = None, **changes: Any) -> "Target":
        """Return the target with these `changes` to the goal, or on a `problem` with the same users and basis."""
        other = Target(problem or self.problem, replace(self.goal, **changes), self.ergodic, scales)
        other.serving = self.serving
        other.reach = self.reach
        return other

    def balancing(self, problem: Problem | None = None) -> "Target":
        """Return the max-min target for rates in proportion to the floors."""
        return self.varied(problem, self.floors / self.floors.mean(), objective=MAX_MIN, min_rates=None)

    @property
    def counts_power(self) -> bool:
        """Whether the best precoders may leave some of the budget unused."""
        return self.saves_power or self.power_cost > 0

    @cached_property
    def plain(self) -> bool:
        """Whether it is the weighted sum rate under one budget. A cap that no user can reach is no limit."""
        limited = self.floored or len(self.problem.groups) > 0 or self.reach is not None
        capped = self.goal.max_streams is not None and self.widths != self.problem.ranks
        return self.goal.objective == WSR and not limited and not capped

    @cached_property
    def own_channel(self) -> Array:
        """The channel, with zeros where a dimension may not carry the data of the row's user."""
        problem = self.problem
        return problem.channel if self.reach is None else problem.channel * self.reach.repeat(problem.antennas, axis=0)

    @cached_property
    def ranks(self) -> list[int]:
        """The rank of each user's own channel."""
        problem = self.problem
        if self.reach is None:
            return problem.ranks
        return user_ranks(self.own_channel, problem.edges, problem.tolerance).tolist()

    @cached_property
    def widths(self) -> list[int]:
        """The most streams that are of use in each user's own message."""
        return [min(rank, self.goal.max_streams or rank) for rank in self.ranks]

    @cached_property
    def must_be_served(self) -> Array:
        """Who must get some rate."""
        return (self.floors > 0) | (self.fair & (self.scales > 0))

    @cached_property
    def priorities(self) -> Array:
        """How a start divides its power."""
        users = self.problem.users
        weights = self.scales / users if self.fair else self.problem.weights
        return weights + (self.floors > 0) / users if self.floored else weights

    @cached_property
    def gains(self) -> Array:
        """The squared norm of each user's own channel."""
        return np.add.reduceat((np.abs(self.own_channel) ** 2).sum(axis=1), self.problem.edges[:-1])

    @property
    def is_worthless(self) -> bool:
        """Whether every point has the value 0, since users who count hear nothing."""
        if self.fair:
            return not self.gains[self.scales > 0].all()
        return not (self.saves_power or self.gains[self.problem.weights > 0].any())

    @cached_property
    def start_power(self) -> float:
        """The best level for energy if users caused no interference, and at least what the floors then need."""
        if not self.power_cost:
            return 1.0
        rates = np.log1p(_POWER_GRID[:, None] * self.gains / self.problem.users)
        values = rates @ self.problem.weights / (1 + self.power_cost * _POWER_GRID)
        meets_floors = (rates >= self.floors).all(axis=1)
        if not meets_floors.any():
            return MOST_START_POWER
        return min(float(_POWER_GRID[meets_floors][values[meets_floors].argmax()]), MOST_START_POWER)

    @cached_property
    def unit(self) -> float:
        """About the best value in nat, up to 1. Tolerances shrink with it."""
        if self.fair:
            counted = self.scales > 0
            cost = (self.scales[counted] / np.maximum(self.gains[counted], 1e-9)).sum()
            return min(1 / cost, 1.0)
        if self.power_cost:
            return max(min(float((self.gains * self.problem.weights).max()) * self.start_power, 1.0), 1e-9)
        return self.problem.unit

    @property
    def value_at_floors(self) -> float:
        """The weighted sum of the floors in bit, rescaled where energy counts. No feasible point is worth less."""
        worth = 0.0 if self.fair else float(self.problem.weights @ self.floors) / NATS_PER_BIT
        return worth * self.reference_cost / (1 + self.power_cost)

    @property
    def reference_cost(self) -> float:
        """The power consumed at the start's level, in units of the circuit power. It keeps values of a rate's size."""
        return 1 + self.power_cost * self.start_power

    def value(self, rates: Array, power: float) -> float:
        """Return the value in bit of the kernels' scale, for the users' rates in nat and the power sent.

        It is negative if a floor is missed. Half of the referee's slack may be used, so that the very edge is met.
        """
        rates = np.maximum(rates, 0.0)  # Rounding below zero must not count as missing a floor of zero.
        slack = 0.5 * FLOOR_SLACK * np.minimum(self.floors, NATS_PER_BIT)
        if self.floored and (rates < self.floors - slack).any():
            return (least_ratio(rates, self.floors) - 1) * float(self.floors.max()) / NATS_PER_BIT
        return float(self.objective(rates, power)) / NATS_PER_BIT

    def objective(self, rates: Array, power: float) -> Array:
        """Return the value in nat whatever the floors, for the users' rates along the last axis."""
        if self.saves_power:
            return np.full(rates.shape[:-1], 1 / power if power else 0.0)
        if self.fair:
            return (rates[..., self.scales > 0] / self.scales[self.scales > 0]).min(axis=-1)
        return rates @ self.problem.weights * self.reference_cost / (1 + self.power_cost * power)

    def goal_value(self, value: float) -> float:
        """Return what the referee gives for a `value` of the kernels' scale. A missed floor gives 0."""
        if value <= 0:
            return 0.0
        if self.saves_power:
            return max(10 * math.log10(value * NATS_PER_BIT), 0.0)
        if self.power_cost:
            return value * self.problem.users / (self.reference_cost * self.goal.circuit_power)
        return value

    def require_reachable(self) -> None:
        """Raise Infeasible if some user could not meet its floor even alone."""
        ranks = np.maximum(self.ranks, 1)
        if self.floored and (ranks * np.log1p(self.gains / ranks) < self.floors - FLOOR_SLACK).any():
            raise Infeasible("a floor is above what its user could get with all the power")

    def aim(self, shares: Array, free_shares: bool) -> Aim:
        """Return the goal as the gradient method takes it, for layers with these `shares` (layers x users)."""
        weights = self.problem.weights
        nothing = np.zeros(self.problem.users)
        margin = MARGIN * self.unit if self.floored else 0.0
        return Aim(
            nothing if self.fair else weights,
            self.scales if self.fair else nothing,
            self.floors + margin * (self.floors > 0) if self.floored else nothing,
            shares,
            self.fair,
            free_shares and (self.fair or self.floored),
            self.ergodic,
            self.power_cost,
            self.reference_cost,
            margin,
            self.unit,
        )


def least_ratio(rates: Array, scales: Array) -> float:
    """Return the least of rate / scale, over the positive scales."""
    return float((rates[scales > 0] / scales[scales > 0]).min())
