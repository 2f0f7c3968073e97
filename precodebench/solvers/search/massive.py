"""Linear precoders for the weighted sum rate on large arrays, where lanes of n x n matrices outgrow the caches.

The starts are screened by extrapolated WMMSE, which works in the users' dimensions. Only the leaders take the
gradient method.
"""

import numpy as np

from ...solution import Array
from ..wmmse import wmmse_precoders
from .allocations import Allocation, AllocationSearch
from .batches import climb
from .design import Design, Outcome
from .multistart import FINALISTS, TRIAL_ITERATIONS, Settings
from .starts import Starts

ALL_ALLOCATIONS = 8
SCREENING_ITERATIONS = 12
NEIGHBOURS = 24  # for each unit of effort beyond the first. Dropping streams one by one misses a better exchange.
LEAD = 5e-3  # Starts within this share of the best value go on to the gradient method,
LAST_TRIAL = 10  # which drops the laggards after this many iterations.


def suits_wmmse(design: Design) -> bool:
    """Return whether the design is large and plain enough for WMMSE to be the faster method."""
    linear = not design.has_layers
    return linear and design.problem.is_massive and design.target.plain and design.samples is None


def search_by_wmmse(design: Design, known: list[Array], settings: Settings) -> Outcome:
    """Return the best local optimum found. The `known` points (n x streams) are among the starts."""
    problem = design.problem
    starts = Starts(design)
    columns = problem.edges[starts.owner] + starts.place
    count = FINALISTS * settings.effort
    screened: list[tuple[float, Array]] = []  # the best `count`, best first

    def advanced(point: Array, iterations: int) -> tuple[float, Array]:
        start = np.zeros(problem.channel.T.shape, complex)
        start[:, columns] = point
        tolerance = settings.tolerance / 10
        found = wmmse_precoders(problem.channels, 1.0, problem.weights, tolerance, iterations, True, start)
        return (found.trace or [0.0])[-1], np.hstack(found.private)[:, columns]

    def score(group: list[Allocation]) -> list[float]:
        new = [advanced(point, SCREENING_ITERATIONS) for point in starts.private(group)]
        screened[:] = sorted(screened + new, key=lambda pair: -pair[0])[:count]
        return [value for value, _ in new]

    allocations = AllocationSearch(design, score)
    if allocations.count <= ALL_ALLOCATIONS:
        allocations.try_all()
    else:
        allocations.try_greedily()
        allocations.try_neighbours(NEIGHBOURS * (settings.effort - 1), [])
    leaders = [point for _, point in screened]
    others = [*known, *starts.scattered(count)][:count]
    finalists = sorted((advanced(point, TRIAL_ITERATIONS) for point in leaders + others), key=lambda pair: -pair[0])
    near = [point for value, point in finalists[:FINALISTS] if value >= finalists[0][0] * (1 - LEAD)]
    limit = settings.max_iterations
    outcomes = climb(design, design.free_bases(), np.array(near), settings.tolerance, min(LAST_TRIAL, limit), limit)
    return max(outcomes, key=lambda outcome: outcome.value)
