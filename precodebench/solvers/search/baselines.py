"""What the simpler linear schemes send, as results of a linear design. The search starts from them, and keeps them."""

import contextlib

import numpy as np

from ...errors import NotApplicable
from ...solution import Array, Solution
from ..baselines import Name, send_fixed_beams
from ..capacity import one_at_a_time
from ..nulling import block_diagonalise, serve_best_user
from ..nulling_for_goal import block_diagonal_for_goal
from ..wmmse import weighted_mmse, wmmse_for_goal
from .design import Design, Found, best_of

WMMSE_TOLERANCE, WMMSE_ITERATIONS = 1e-5, 5000  # as in the scheme `wmmse`
TDMA_TOLERANCE, TDMA_ROUNDS = 1e-7, 500  # as in the scheme `tdma`


def block_diagonal(design: Design) -> list[Found]:
    """Return what the scheme `bd` finds without a search, and raise what it raises. It does not keep serving sets."""
    target = design.target
    if target.reach is not None:
        return []
    return [as_result(design, block_diagonalise(design.problem) if target.plain else block_diagonal_for_goal(target))]


def fixed_beams(design: Design, names: tuple[Name, ...] = ("rzf", "zf", "mrt", "slnr")) -> list[Found]:
    """Return what those of the named schemes send that apply."""
    results = []
    instance = _instance(design)
    for name in names:
        with contextlib.suppress(NotApplicable):
            results.append(as_result(design, send_fixed_beams(name, *instance, design.target.goal)))
    return results


def weighted_mmse_result(design: Design) -> Found:
    """Return what the scheme `wmmse` sends."""
    if len(design.problem.groups):
        return as_result(design, wmmse_for_goal(*_instance(design), design.target.goal))
    return as_result(design, weighted_mmse(design.problem, WMMSE_TOLERANCE, WMMSE_ITERATIONS))


def best_user(design: Design) -> Found:
    """Return what the scheme `single-user` sends."""
    return as_result(design, serve_best_user(design.problem))


def best_user_for_goal(design: Design) -> Found:
    """Return the best slot of the scheme `tdma`. With neither floors nor max-min, no user alone does better."""
    if design.target.plain:
        return best_user(design)
    schedule = one_at_a_time(design.target, TDMA_TOLERANCE, TDMA_ROUNDS)
    return best_of([as_result(design, solution) for _, solution in schedule.slots])


def as_result(design: Design, solution: Solution) -> Found:
    """Return another scheme's precoders with their value in the design."""
    return Found(design, design.outcome_at(design.point(solution)))


def _instance(design: Design) -> tuple[list[Array], float, Array]:
    """Return the caller's channels, P_T and weights."""
    problem = design.problem
    places = np.argsort(problem.labels)
    channels = [problem.channels[place] @ problem.basis / problem.amplitude for place in places]
    return channels, problem.amplitude**2, problem.weights[places]
