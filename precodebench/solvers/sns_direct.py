"""Successive null-space precoding, optimised directly over the rank-constrained factors."""

import numpy as np

from ..orders import Orders
from ..solution import Array, Solution
from .problem import Problem, require_underloaded
from .search.design import Design
from .search.order_search import Order, explore
from .search.starts import Starts, common_power
from .search.target import Target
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
    target: Target | None = None,
) -> Solution:
    require_underloaded(problem)
    target = target or Target(problem)
    design = Design(problem, [*target.widths, common * min(problem.ranks)], problem.weights, samples, target)
    starts = Starts(design)
    beams = starts.shared(0)
    tournament: Tournament[Order] = Tournament(design, tolerance, heat=4, semifinal=12)

    def score(group: list[Order]) -> list[float]:
        lanes = dict.fromkeys((order, _counts(design, order, drop)) for drop in DROPPED for order in group)
        tags, bases = [order for order, _ in lanes], {order: design.sns_bases(order) for order in group}
        points = starts.mixed(starts.private([counts for _, counts in lanes]), beams, common_power(design))
        values = tournament.enter(tags, np.array([bases[order] for order in tags]), points)
        return [max(value for tag, value in zip(tags, values) if tag == order) for order in group]

    diagnostics = explore(problem, orders, score)
    order, best = tournament.finish(max_iterations)
    return design.solution(best, order=problem.relabel(order), diagnostics=diagnostics)


def _counts(design: Design, order: Order, dropped: tuple[int, ...]) -> tuple[int, ...]:
    counts = design.widths[:-1]
    for user, count in zip(order[:0:-1], dropped):
        counts[user] = max(counts[user] - count, 0)
    return tuple(counts)
