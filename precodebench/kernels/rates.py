"""The weighted sum rate of factored precoders and its gradient, exact or as the SCA surrogate.

A point is one matrix of unit norm whose blocks of columns V_j are the K private precoders and the
common one. Block j is sent as B_j V_j for an orthonormal basis B_j, so nulls hold by construction;
the kernel sees only the paths sqrt(P_T) H B_j. Receiver k has three covariances,

    S = I + (others' private streams),   T = S + (its own),   C = T + (the common stream),

and the objective, in nat, is sum_k w_k (logdet T - logdet S) + w_c min_k (logdet C - logdet T).
The surrogate replaces both subtracted terms by their tangents at an anchor. With several samples of
the channel, stacked one below the other, the objective is their mean.

The minimum is smoothed by the exponential method of multipliers, -log(sum_k mu_k exp(-rho r_k)) / rho,
which is exact once mu has settled. Its curvature scales with mu, which matters because useful
multipliers span many decades.
"""

from typing import Any, NamedTuple

from .compiler import allocating, inner
from .lanes import Lanes, exp, log, maximum, minimum, real, sqrt
from .linalg import add_gram, dot, invert, multiply, scale, set_diagonal
from .matrix import Matrix, Pool, zeros


class Layout(NamedTuple):
    """What all lanes share."""

    receivers: Any  # row edges; receiver r is user r mod K of sample r // K
    blocks: Any  # column edges of the K + 1 blocks
    dimensions: Any  # the rows that each block uses; a lane with a smaller subspace has zero paths there
    weights: Any
    common_weight: float


class Levels(NamedTuple):
    """One of S, T and C at every receiver."""

    inverses: Matrix  # stacked like the channel
    log_dets: Matrix


class Objective(NamedTuple):
    layout: Layout
    paths: Matrix  # every block's H B_j, one below the other
    linearised: bool
    received: Matrix
    weighted: Matrix
    interference: Levels  # S; in the surrogate, at the anchor
    private: Levels  # T
    private_anchor: Levels  # T at the anchor; in the exact objective, the same as `private`
    total: Levels  # C
    common_rates: Matrix  # r, one row per sample
    multipliers: Matrix  # mu
    shares: Matrix  # nu, the derivative of the smooth minimum by r
    state: Matrix
    square: Matrix
    scratch: Matrix


# Entries of `Objective.state`: rho; then, at the last point measured, the private part of the objective,
# and the whole with the true minimum and with nu . r in place of the smooth minimum; and, at the last
# point differentiated, what the objective gains from more of the same.
PENALTY, PRIVATE, UNSMOOTHED, LAGRANGIAN, RADIAL = range(5)


@allocating
def _new_levels(pool: Pool, like: Lanes, layout: Layout, antennas: int) -> Levels:
    inverses = zeros(pool, like, layout.receivers[-1], antennas)
    return Levels(inverses, zeros(pool, real(like), len(layout.receivers), antennas))


@allocating
def new_objective(pool: Pool, layout: Layout, paths: Matrix, linearised: bool) -> Objective:
    like, users, antennas = paths.zero, len(layout.weights), 1
    samples = (len(layout.receivers) - 1) // users
    for user in range(users):
        antennas = max(antennas, layout.receivers[user + 1] - layout.receivers[user])
    private = _new_levels(pool, like, layout, antennas)
    objective = Objective(
        layout,
        paths,
        linearised,
        zeros(pool, like, layout.receivers[-1], layout.blocks[-1]),
        zeros(pool, like, layout.receivers[-1], max(layout.blocks[-1], paths.cols)),
        _new_levels(pool, like, layout, antennas),
        private,
        _new_levels(pool, like, layout, antennas) if linearised else private,
        _new_levels(pool, like, layout, antennas),
        zeros(pool, real(like), samples, users),
        zeros(pool, real(like), samples, users),
        zeros(pool, real(like), samples, users),
        zeros(pool, real(like), RADIAL + 1, users),
        zeros(pool, like, antennas, antennas),
        zeros(pool, like, antennas, antennas),
    )
    for receiver in range(samples * users):
        objective.multipliers[receiver] = 1.0 / users
    objective.state[PENALTY] = 1.0
    return objective


@inner
def path(paths: Matrix, layout: Layout, block: int) -> Matrix:
    rows = layout.receivers[-1]
    return paths[block * rows : (block + 1) * rows, : layout.dimensions[block]]


@inner
def _log_det(levels: Levels, receiver: int, top: int, covariance: Matrix, scratch: Matrix) -> Lanes:
    size = covariance.rows
    levels.log_dets[receiver] = invert(levels.inverses[top : top + size, :size], covariance, scratch)
    return levels.log_dets[receiver]


@inner
def _tangent(levels: Levels, receiver: int, top: int, covariance: Matrix) -> Lanes:
    """logdet A + tr(A^-1 covariance) - M at the anchor A: an upper bound on logdet covariance."""
    size = covariance.rows
    return levels.log_dets[receiver] + dot(levels.inverses[top : top + size, :size], covariance) - size


@inner
def _receive(objective: Objective, receiver: int, anchor: bool) -> Lanes:
    """Fill in one receiver's levels and common rate, and return its private rate."""
    layout, scratch = objective.layout, objective.scratch
    users, blocks = len(layout.weights), layout.blocks
    user, top, bottom = receiver % users, layout.receivers[receiver], layout.receivers[receiver + 1]
    signal, covariance = objective.received[top:bottom, :], objective.square[: bottom - top, : bottom - top]
    exact = anchor or not objective.linearised

    set_diagonal(covariance, real(covariance.zero) + 1.0)
    add_gram(covariance, signal[:, : blocks[user]])
    add_gram(covariance, signal[:, blocks[user + 1] : blocks[users]])
    if exact:
        noise = _log_det(objective.interference, receiver, top, covariance, scratch)
    else:
        noise = _tangent(objective.interference, receiver, top, covariance)
    add_gram(covariance, signal[:, blocks[user] : blocks[user + 1]])
    level = _log_det(objective.private, receiver, top, covariance, scratch)
    rate = level - noise
    if layout.common_weight > 0:
        if not exact:
            level = _tangent(objective.private_anchor, receiver, top, covariance)
        elif objective.linearised:
            _log_det(objective.private_anchor, receiver, top, covariance, scratch)
        add_gram(covariance, signal[:, blocks[users] :])
        objective.common_rates[receiver] = _log_det(objective.total, receiver, top, covariance, scratch) - level
    return rate


@inner
def measure(objective: Objective, point: Matrix, gain: Lanes, anchor: bool) -> None:
    """Find every receiver's rates at sqrt(gain) `point`. With `anchor`, the tangents move there first."""
    layout = objective.layout
    users = len(layout.weights)
    for block in range(users + 1):
        start, stop = layout.blocks[block], layout.blocks[block + 1]
        multiply(objective.received[:, start:stop], path(objective.paths, layout, block), point[:, start:stop])
    scale(objective.received, sqrt(gain))
    total = real(point.zero)
    for receiver in range(len(layout.receivers) - 1):
        total += layout.weights[receiver % users] * _receive(objective, receiver, anchor)
    objective.state[PRIVATE] = total / objective.shares.rows


@inner
def combine(objective: Objective) -> Lanes:
    """Return the smooth objective at the last point measured, under the present multipliers; set nu."""
    rates, shares, state = objective.common_rates, objective.shares, objective.state
    smooth, unsmoothed = state[PRIVATE], state[PRIVATE]
    weight = objective.layout.common_weight / rates.rows
    for sample in range(rates.rows if weight > 0 else 0):
        least, total = rates[sample, 0], rates.zero
        for user in range(rates.cols):
            least = minimum(rates[sample, user], least)
        for user in range(rates.cols):
            exponent = maximum(state[PENALTY] * (least - rates[sample, user]), -100.0)
            shares[sample, user] = objective.multipliers[sample, user] * exp(exponent)
            total += shares[sample, user]
        scale(shares[sample : sample + 1, :], 1.0 / total)
        smooth += weight * (least - log(total) / state[PENALTY])
        unsmoothed += weight * least
    state[UNSMOOTHED], state[LAGRANGIAN] = unsmoothed, state[PRIVATE] + weight * dot(shares, rates)
    return smooth


@inner
def _weigh(objective: Objective, receiver: int) -> None:
    """The derivative by one receiver's conjugated signals, left in `weighted`."""
    layout = objective.layout
    users, blocks = len(layout.weights), layout.blocks
    user, top, bottom = receiver % users, layout.receivers[receiver], layout.receivers[receiver + 1]
    size = bottom - top
    signal, out = objective.received[top:bottom, :], objective.weighted[top:bottom, :]
    own, other = objective.square[:size, :size], objective.scratch[:size, :size]
    weight, share = layout.weights[user], layout.common_weight * objective.shares[receiver]
    for i in range(size):
        for j in range(size):
            common = objective.total.inverses[top + i, j] - objective.private_anchor.inverses[top + i, j]
            own[i, j] = weight * objective.private.inverses[top + i, j] + share * common
            other[i, j] = own[i, j] - weight * objective.interference.inverses[top + i, j]
    start, stop = blocks[user], blocks[user + 1]
    multiply(out[:, :start], other, signal)
    multiply(out[:, start:stop], own, signal[:, start:stop])
    multiply(out[:, stop : blocks[users]], other, signal[:, stop:])
    common_out = out[:, blocks[users] : blocks[users + 1]]
    multiply(common_out, objective.total.inverses[top:bottom, :size], signal[:, blocks[users] :])
    scale(common_out, share)


@inner
def differentiate(objective: Objective, point: Matrix, gain: Lanes, gradient: Matrix) -> None:
    """The derivative of the objective at point / |point| by the real and imaginary parts of `point`.

    `measure`, with gain = 1 / |point|^2, and `combine` come first.
    """
    layout = objective.layout
    for receiver in range(len(layout.receivers) - 1):
        _weigh(objective, receiver)
    for block in range(len(layout.blocks) - 1):
        start, stop, paths = (
            layout.blocks[block],
            layout.blocks[block + 1],
            path(objective.paths, layout, block),
        )
        multiply(gradient[: paths.cols, start:stop], paths.H, objective.weighted[:, start:stop])
    radial, factor = dot(gradient, point) * gain, 2.0 * sqrt(gain) / objective.shares.rows
    objective.state[RADIAL] = radial / (sqrt(gain) * objective.shares.rows)
    for i in range(point.rows * point.cols):
        gradient[i] = factor * (gradient[i] - radial * point[i])
