"""Corners of the capacity region: the best dirty paper coding for given prices of rates and of power.

Under antenna groups, capacity is the least sum-power capacity over prices on the groups (Yu and Lan,
2007). Every choice of prices bounds it from above, and precoders scaled to the limits from below.
"""

import math
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from ..goal import PLAIN
from ..kernels.dual_mac import capacity_precoders
from ..referee import score
from ..solution import Array
from ..support.transmission import Transmission
from .problem import Problem

_PRICE_STEPS = 300
_CHEAPEST = 1e-9  # A group's price against the dearest one's.


class Corner(NamedTuple):
    """Each user's n x streams precoder, the users in their order of encoding, rates in nat, and the power sent."""

    precoders: list[Array]
    order: list[int]
    rates: Array
    power: float


class _Priced(NamedTuple):
    """The best precoders under one budget on the priced power. `slopes` is by the prices' logarithms."""

    precoders: Array
    value: float
    gap: float
    slopes: Array
    spending: Array


class Corners:
    """`channels` may stand in for the problem's own. The groups' prices are kept from one corner to the next."""

    def __init__(self, problem: Problem, channels: list[Array] | None = None, limit: int = 5000) -> None:
        self.problem, self.channels, self.limit = problem, channels or problem.channels, limit
        self.sizes = np.diff(problem.groups) if len(problem.groups) else np.array([problem.size])
        self.levels, self.curvature = np.zeros(len(self.sizes)), np.zeros((0, 0))

    def best(self, prices: Array, energy: float, tolerance: float) -> tuple[Corner, float]:
        """Maximise prices . rates - energy * power. Returns a corner, and a bound on that maximum."""
        total = float(prices.sum())
        order = np.argsort(-prices, kind="stable").tolist()
        channel = np.concatenate([self.channels[user] for user in order])
        edges = np.array([0, *accumulate(len(self.channels[user]) for user in order)], np.int64)
        self._posed = channel, edges, prices[order] / total, energy / total, tolerance / total
        lowest = math.log(energy / total) if energy else -math.inf
        here = self._solve(levels := self._allowed(self.levels if len(self.sizes) > 1 else np.array([-1e3]), lowest))
        bound, best, worth = math.inf, None, -math.inf
        for _ in range(_PRICE_STEPS):
            bound = min(bound, total * (here.value + here.gap))
            corner = self._corner(here.precoders, order, bool(energy))
            if (found := float(prices @ corner.rates) - energy * corner.power) > worth:
                best, worth = corner, found
            if bound - worth <= tolerance or len(levels) == 1 or not (step := self._descend(levels, here, lowest)):
                break
            levels, here = step
        self.levels = levels
        return best or corner, bound

    def _allowed(self, levels: Array, lowest: float) -> Array:
        """No group's power is cheaper than energy. If that is free, only the ratios count."""
        return (
            np.maximum(levels, lowest) if lowest > -math.inf else np.maximum(levels - levels.max(), math.log(_CHEAPEST))
        )

    def _solve(self, levels: Array) -> _Priced:
        channel, edges, weights, energy, tolerance = self._posed
        costs, budgets = np.exp(levels), self.problem.budgets
        budget = float(costs @ budgets)
        # Power beyond this earns less than it costs, whatever the channel.
        useful = min(budget, self.problem.size * weights[0]) if energy else budget
        scales = np.repeat(np.sqrt(useful / costs), self.sizes)
        precoders, value, gap, price, _ = capacity_precoders(
            channel * scales, edges, weights, useful * bool(energy), tolerance / 4, self.limit
        )
        precoders *= scales[:, None]
        spending = price / useful * costs * budgets
        value += (budget - useful) * bool(energy) - energy
        return _Priced(precoders, value, gap, spending * (1 - self.problem.loads(precoders)), spending)

    def _descend(self, levels: Array, here: _Priced, lowest: float) -> tuple[Array, _Priced] | None:
        """One step of BFGS on the logarithms of the groups' prices, or None if none helps."""
        free = (levels > lowest) | (here.slopes < 0)
        plain = np.diag(0.6 / np.maximum(here.spending - np.minimum(here.slopes, 0), 1e-300))
        for curvature in (self.curvature, plain)[not self.curvature.size :]:
            move = -free.astype(float) * (curvature @ (here.slopes * free))
            move /= max(np.abs(move).max() / 3, 1)
            for length in (1.0, 0.3, 0.1, 0.02, 0.003) if move @ here.slopes < 0 else ():
                moved = np.maximum(levels + length * move, lowest)
                there = self._solve(allowed := self._allowed(moved, lowest))
                if there.value < here.value:
                    self.curvature = _updated(curvature, moved - levels, there.slopes - here.slopes)
                    return allowed, there
        return None

    def _corner(self, precoders: Array, order: list[int], sparing: bool) -> Corner:
        """Scaling each group by itself loses only to second order."""
        loads = np.maximum(self.problem.loads(precoders), 1.0 if sparing else 0.5)
        precoders = precoders / np.repeat(np.sqrt(loads), self.sizes)[:, None]
        edges = self._posed[1]
        blocks = [precoders[:, edges[place] : edges[place + 1]] for place in np.argsort(order)]
        return measured(self.channels, blocks, order)


def measured(channels: list[Array], precoders: list[Array], order: list[int]) -> Corner:
    power = sum(float(np.vdot(block, block).real) for block in precoders)
    sent = Transmission(precoders, [], [], np.argsort(order), power)
    rates = score(channels, [(1.0, sent)], np.ones(len(order)), None, PLAIN).user_rates
    return Corner(precoders, order, rates * math.log(2), power)


def _updated(inverse: Array, move: Array, change: Array) -> Array:
    if (curvature := move @ change) <= 1e-10 * np.linalg.norm(move) * np.linalg.norm(change):
        return inverse
    left = np.eye(len(move)) - np.outer(move, change) / curvature
    return left @ inverse @ left.T + np.outer(move, move) / curvature
