"""The capacity region's best point, by dirty paper coding, and the best that serves one user at a time."""

import math
from dataclasses import replace

import numpy as np

from ..kernels.dual_mac import capacity_precoders
from ..solution import Array, Schedule, Solution
from .corners import Corner, Corners, measured
from .problem import Problem
from .search.target import Target
from .time_sharing import share_time

_INERTIA = 0.85
_TURNS = 20  # between a user's receive directions and its precoder


def dirty_paper_capacity(problem: Problem, tolerance: float, max_iterations: int) -> Solution:
    """The heaviest user is encoded first. `tolerance` bounds the certified gap, in bit."""
    precoders, _, gap, _, iterations = capacity_precoders(
        problem.channel, problem.edges, problem.weights, 0.0, tolerance * math.log(2), max_iterations
    )
    gap /= math.log(2)
    return Solution(
        problem.private(precoders),
        encoding_order=problem.labels,
        iterations=iterations,
        converged=gap <= tolerance,
        gap=gap,
    )


def capacity_for_goal(target: Target, tolerance: float, max_iterations: int) -> Solution | Schedule:
    """`gap` is in the unit of the goal's value, and `tolerance` in bit."""
    problem, corners = target.problem, Corners(target.problem, limit=max_iterations)

    def pricing(prices: Array, energy: float, accuracy: float) -> tuple[list[Corner], float]:
        corner, bound = corners.best(prices, energy, accuracy)
        return [corner], bound

    mixture = share_time(target, pricing, tolerance * math.log(2), max_iterations, _INERTIA)
    slots = [(part, _solution(problem, corner, problem.relabel(corner.order))) for part, corner in mixture.slots]
    gap = (mixture.bound - mixture.value) / math.log(2)
    result = slots[0][1] if len(slots) == 1 else Schedule(slots)
    return replace(result, iterations=mixture.rounds, converged=gap <= tolerance, gap=gap * target.value_unit)


def one_at_a_time(target: Target, tolerance: float, max_iterations: int) -> Schedule:
    problem, free_energy = target.problem, dict[int, tuple[Corner, float]]()

    def pricing(prices: Array, energy: float, accuracy: float) -> tuple[list[Corner], float]:
        """While energy is free, a user's best slot does not depend on its price."""
        corners, bound = [], 0.0
        for user in np.flatnonzero(prices > 0).tolist():
            known = None if energy else free_energy.get(user)
            corner, worth = known or _alone(target, user, energy / prices[user], 0.1 * tolerance * target.unit)
            if not energy:
                free_energy[user] = corner, worth
            corners.append(corner)
            bound = max(bound, prices[user] * worth)
        return corners, bound

    mixture = share_time(target, pricing, tolerance * math.log(2), max_iterations, 0.0)
    slots = [(part, _solution(problem, corner, None)) for part, corner in mixture.slots]
    return Schedule(slots, iterations=mixture.rounds, converged=mixture.bound - mixture.value <= tolerance)


def _alone(target: Target, user: int, energy: float, tolerance: float) -> tuple[Corner, float]:
    """The user's best slot and its worth. Under a cap on streams it listens along its best few directions.

    With one power budget those are its singular vectors; under antenna groups they are found by turns.
    """
    problem, width = target.problem, max(target.widths[user], 1)
    channel = heard = problem.channels[user]
    precoders, worth = [np.zeros((problem.size, 0), complex)] * problem.users, -math.inf
    for _ in range(_TURNS if len(problem.groups) and width < problem.ranks[user] else 1):
        listening = np.linalg.svd(heard)[0][:, :width].conj().T @ channel
        (precoders[user],) = Corners(problem, [listening]).best(np.ones(1), energy, tolerance)[0].precoders
        corner = measured(problem.channels, list(precoders), list(range(problem.users)))
        heard, previous, worth = channel @ precoders[user], worth, corner.rates[user] - energy * corner.power
        if worth < previous + tolerance:
            break
    return corner, worth


def _solution(problem: Problem, corner: Corner, encoding_order: tuple[int, ...] | None) -> Solution:
    private = [problem.expand(corner.precoders[user]) for user in np.argsort(problem.labels)]
    return Solution(private, encoding_order=encoding_order)
