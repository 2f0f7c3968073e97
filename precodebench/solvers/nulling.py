"""Precoders that cause no interference to those who would hear it, with exact water-filling."""

import functools

import numpy as np

from ..kernels.subspaces import null_modes
from ..kernels.waterfilling import fill
from ..orders import Orders
from ..solution import Array, Solution
from .problem import Problem, require_underloaded
from .search.order_search import Order, explore


@functools.cache
def _everyone_else(users: int) -> Array:
    return ~np.eye(users, dtype=bool)


def bd_modes(problem: Problem) -> tuple[Array, Array]:
    """Unit beams (n x rows) that no other user hears, and their power gains."""
    return null_modes(problem.channel, problem.edges, _everyone_else(problem.users), problem.tolerance)


def block_diagonalise(problem: Problem) -> Solution:
    require_underloaded(problem)
    return Solution(problem.private(fill(*bd_modes(problem), problem.row_weights)[0]))


def serve_best_user(problem: Problem) -> Solution:
    """All power to the one user with the best weighted rate."""
    beams, gains = null_modes(problem.channel, problem.edges, np.zeros((problem.users,) * 2, bool), problem.tolerance)
    owner = np.repeat(np.arange(problem.users), problem.antennas)
    options = [fill(beams, gains, problem.row_weights * (owner == user)) for user in range(problem.users)]
    return Solution(problem.private(max(options, key=lambda option: option[1])[0]))


def zero_force_successively(problem: Problem, orders: Orders) -> Solution:
    """Each user avoids those encoded before it; dirty paper coding removes what they cause in turn."""
    best: list[tuple[float, Order, Array]] = []

    def score(group: list[Order]) -> list[float]:
        values = []
        for order in group:
            place = np.argsort(order)
            modes = null_modes(problem.channel, problem.edges, place[:, None] > place, problem.tolerance)
            precoders, value = fill(*modes, problem.row_weights)
            values.append(value)
            if not best or value > best[0][0]:
                best[:] = [(value, order, precoders)]
        return values

    diagnostics = explore(problem, orders, score)
    order = problem.relabel(best[0][1])
    return Solution(problem.private(best[0][2]), encoding_order=order, order=order, diagnostics=diagnostics)
