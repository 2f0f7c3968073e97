"""Successive null-space precoding, optimised directly over the rank-constrained factors."""

import numpy as np

from ..orders import Orders
from ..solution import Array, Solution
from .problem import Problem, require_underloaded
from .search.design import Design
from .search.order_search import Order, Score, explore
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
    tournament: Tournament[Order] = Tournament(
        design.stiffened(4 if target.plain else 1), tolerance, heat=5, semifinal=24
    )

    def score(group: list[Order]) -> list[float]:
        lanes = dict.fromkeys((order, _counts(design, order, drop)) for drop in DROPPED for order in group)
        tags, bases = [order for order, _ in lanes], {order: design.sns_bases(order) for order in group}
        points = starts.mixed(starts.private([counts for _, counts in lanes]), beams, common_power(design))
        values = tournament.enter(tags, np.array([bases[order] for order in tags]), points)
        return [max(value for tag, value in zip(tags, values) if tag == order) for order in group]

    diagnostics = explore(problem, orders, score, _estimator(problem) if target.plain and problem.is_massive else None)
    order, best = tournament.finish(max_iterations)
    return design.solution(best, order=problem.relabel(order), diagnostics=diagnostics)


def _estimator(problem: Problem) -> Score:
    """The WSR of the dual uplink at equal powers, if each user nulls those before it and regularises against the rest.

    Its MSE matrices are I - D_k, for the block pivots D_k of G (G + rows I)^-1 in that order.
    """
    left, values, _ = np.linalg.svd(problem.channel * (problem.row_weights > 0)[:, None], full_matrices=False)
    shares = (left * (values**2 / (values**2 + len(left)))) @ left.conj().T + 1e-13 * np.eye(len(left))
    most, rows = max(problem.antennas), len(left)
    places = np.minimum(
        np.arange(most) + problem.edges[:-1, None], rows
    )  # Users are padded with rows that hear nothing.
    places[np.arange(most) >= np.array(problem.antennas)[:, None]] = rows
    padded = np.pad(shares, (0, 1))[np.ix_(places.ravel(), places.ravel())] + np.diag(1e-13 * (places.ravel() == rows))
    users = np.arange(problem.users)

    def estimate(group: list[Order]) -> list[float]:
        picks = (np.array(group)[:, :, None] * most + np.arange(most)).reshape(len(group), -1)
        factors = np.linalg.cholesky(np.array([padded.take(pick, 0).take(pick, 1) for pick in picks]))
        blocks = factors.reshape(len(group), len(users), most, len(users), most)[:, users, :, users]
        errors = np.eye(most) * (1 + 1e-12) - blocks @ blocks.conj().swapaxes(-1, -2)
        return (-np.linalg.slogdet(errors)[1].T * problem.weights[np.array(group)]).sum(axis=1).tolist()

    return estimate


def _counts(design: Design, order: Order, dropped: tuple[int, ...]) -> tuple[int, ...]:
    counts = design.widths[:-1]
    for user, count in zip(order[:0:-1], dropped):
        counts[user] = max(counts[user] - count, 0)
    return tuple(counts)
