"""The preconditioner of the ascent.

A column v of block j costs v^H A_j v, with A_j = lambda I + sum_k (H_k B_j)^H D_kj H_k B_j: lambda
is the price of power and D_kj that of interference at receiver k. At a stationary point the
curvature of the objective lies between 0 and 4 A_j whatever the power, so steps are scaled by
Z_j = (2 A_j)^-1.
"""

from typing import NamedTuple

from .compiler import allocating, inner
from .lanes import Lanes, maximum, real, select
from .linalg import copy, invert, multiply, scale, set_diagonal, trace
from .matrix import Matrix, Pool, zeros
from .rates import RADIAL, Layout, Objective, path


class Preconditioner(NamedTuple):
    inverses: Matrix  # every Z_j, one below the other
    prices: Matrix  # the nu, then the lambda, that they were built for
    cost: Matrix
    inverse: Matrix


@allocating
def new_preconditioner(pool: Pool, objective: Objective, size: int) -> Preconditioner:
    like, layout = objective.paths.zero, objective.layout
    return Preconditioner(
        zeros(pool, like, len(layout.dimensions) * size, size),
        zeros(pool, real(like), len(layout.receivers), size),
        zeros(pool, like, size, size),
        zeros(pool, like, size, size),
    )


@inner
def _power_price(objective: Objective) -> Lanes:
    """lambda at the last point measured. By scale invariance it is what a rise in the noise would cost.

    Far from its optimum the surrogate can fall steeply with power, and the normalisation then bends it as much.
    """
    layout = objective.layout
    price = real(objective.square.zero)
    for receiver in range(len(layout.receivers) - 1):
        top, bottom = layout.receivers[receiver], layout.receivers[receiver + 1]
        private = trace(objective.private.inverses[top:bottom, :])
        own = trace(objective.interference.inverses[top:bottom, :]) - private
        common = private - trace(objective.total.inverses[top:bottom, :])
        price += layout.weights[receiver % len(layout.weights)] * maximum(own, 0.0)
        price += layout.common_weight * objective.shares[receiver] * common
    return maximum(maximum(price / objective.shares.rows, -objective.state[RADIAL]), 1e-15)


@inner
def _interference_price(objective: Objective, receiver: int, block: int) -> Matrix:
    """D_kj. The surrogate is stiffer: it pays the full tangent, with no refund from the concave terms."""
    layout = objective.layout
    user, top = receiver % len(layout.weights), layout.receivers[receiver]
    size = layout.receivers[receiver + 1] - top
    weight = 0.0 if user == block else layout.weights[user]
    share = layout.common_weight * objective.shares[receiver]
    refund = 0.0 if objective.linearised else 1.0
    price = objective.square[:size, :size]
    for i in range(top, top + size):
        for j in range(size):
            private = objective.interference.inverses[i, j] - refund * objective.private.inverses[i, j]
            common = objective.private_anchor.inverses[i, j] - refund * objective.total.inverses[i, j]
            price[i - top, j] = weight * private + share * common
    return price


@inner
def is_stale(preconditioner: Preconditioner, objective: Objective) -> Lanes:
    """Where lambda or some nu has moved by a large factor since the last refresh."""
    count = len(objective.layout.receivers) - 1
    ratio = _power_price(objective) / maximum(preconditioner.prices[count], 1e-300)
    stale = (ratio > 4.0) | (ratio < 0.25)
    for receiver in range(count if objective.shares.rows == 1 else 0):  # Many samples average out.
        ratio = (objective.shares[receiver] + 1e-7) / (preconditioner.prices[receiver] + 1e-7)
        stale = stale | (ratio > 8.0) | (ratio < 0.125)
    return stale


@inner
def refresh(preconditioner: Preconditioner, objective: Objective, where: Lanes) -> None:
    """Rebuild every Z_j for the last point measured, in the lanes `where`."""
    layout, price, prices = objective.layout, _power_price(objective), preconditioner.prices
    count = len(layout.receivers) - 1
    for receiver in range(count):
        prices[receiver] = select(where, objective.shares[receiver], prices[receiver])
    prices[count] = select(where, price, prices[count])
    for block in range(len(layout.blocks) - 1):
        paths = path(objective.paths, layout, block)
        size, first = paths.cols, block * preconditioner.inverses.cols
        cost, inverse = preconditioner.cost[:size, :size], preconditioner.inverse[:size, :size]
        if block < len(layout.weights):
            priced = objective.weighted[:, :size]
            for receiver in range(count):
                top, bottom = layout.receivers[receiver], layout.receivers[receiver + 1]
                multiply(priced[top:bottom, :], _interference_price(objective, receiver, block), paths[top:, :])
            multiply(cost, paths.H, priced)
            scale(cost, 1.0 / (price * objective.shares.rows))
            for i in range(size):
                cost[i, i] += 1.0
            invert(inverse, cost, cost)
        else:  # The common stream is decoded away, so it costs power only.
            set_diagonal(inverse, real(cost.zero) + 1.0)
        out, factor = preconditioner.inverses[first:, :], 0.5 / price
        for i in range(size):
            for j in range(size):
                out[i, j] = select(where, factor * inverse[i, j], out[i, j])


@inner
def apply(out: Matrix, preconditioner: Preconditioner, layout: Layout, vector: Matrix) -> None:
    """Multiply each block of columns by its Z_j."""
    inverses = preconditioner.inverses
    for block in range(len(layout.blocks) - 1):
        start, stop = layout.blocks[block], layout.blocks[block + 1]
        size, first = layout.dimensions[block], block * inverses.cols
        if block < len(layout.weights):
            multiply(out[:size, start:stop], inverses[first : first + size, :size], vector[:, start:stop])
        else:  # A multiple of the identity.
            copy(out[:size, start:stop], vector[:, start:stop])
            scale(out[:size, start:stop], real(inverses[first, 0]))
