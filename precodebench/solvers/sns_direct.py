"""Successive null-space precoding, optimised directly over the rank-constrained factors."""

import numpy as np

from ..orders import Orders
from ..solution import Array, Solution
from .problem import Problem, require_underloaded
from .search.design import Design
from .search.order_search import Order, explore
from .search.starts import Starts, common_power, mixed
from .search.tournament import Tournament

# How many of their weakest streams the last and the last but one user give up at the start. A late
# user who drops a stream frees a receive dimension for the earlier users' interference.
DROPPED = ((0, 0), (1, 0), (2, 0), (1, 1))


def sns_directly(
    problem: Problem,
    *,
    orders: Orders,
    common: bool,
    tolerance: float,
    max_iterations: int,
    samples: Array | None = None,
) -> Solution:
    require_underloaded(problem)
    design = Design(problem, [*problem.ranks, common * min(problem.ranks)], problem.weights, samples)
    starts = Starts(problem)
    beams = starts.common(design.widths[-1], 0)
    tournament: Tournament[Order] = Tournament(design, tolerance, heat=4, semifinal=12)

    def score(group: list[Order]) -> list[float]:
        lanes = dict.fromkeys((order, _counts(problem, order, drop)) for drop in DROPPED for order in group)
        tags, bases = [order for order, _ in lanes], {order: design.sns_bases(order) for order in group}
        points = mixed(starts.private([counts for _, counts in lanes]), beams, common_power(design))
        values = tournament.enter(tags, np.array([bases[order] for order in tags]), points)
        return [max(value for tag, value in zip(tags, values) if tag == order) for order in group]

    diagnostics = explore(problem, orders, score)
    order, best = tournament.finish(max_iterations)
    return design.solution(
        best.point,
        iterations=best.iterations,
        converged=best.converged,
        order=problem.relabel(order),
        diagnostics=diagnostics,
    )


def _counts(problem: Problem, order: Order, dropped: tuple[int, ...]) -> tuple[int, ...]:
    counts = list(problem.ranks)
    for user, count in zip(order[:0:-1], dropped):
        counts[user] = max(counts[user] - count, 0)
    return tuple(counts)
