"""The best linear or rate-splitting precoders that we can find for the weighted sum rate."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace

from ..errors import NotApplicable
from ..referee import evaluate
from ..scheme import Scheme
from ..solution import Array, Solution
from .problem import reduce
from .search.design import Design
from .search.free import search_freely
from .search.target import Target
from .search.uncertainty import sample_channels


def optimise_freely(
    channels: list[Array],
    power: float,
    weights: Array,
    *,
    common_streams: int,
    rivals: Sequence[Scheme],
    tolerance: float,
    max_iterations: int,
    error_variance: Array | None = None,
    samples: int = 0,
    ergodic: bool = False,
) -> Solution:
    """Maximise the WSR, or with `error_variance` its mean over `samples` channels around the estimate.

    The common rate goes to the heaviest user, in equal parts if several tie. The rivals' solutions
    are among the starts, and with an exact channel the result is never worse than any of them.
    """
    problem = reduce(channels, power, weights)
    heaviest = problem.weights == problem.weights[0]
    widths = [*problem.ranks, min(common_streams, problem.size) * all(problem.ranks)]
    sampled = sample_channels(problem, error_variance, samples)
    design = Design(problem, widths, heaviest / heaviest.sum(), sampled, Target(problem, ergodic=ergodic))

    known = []
    for rival in rivals if sampled is None else ():
        with contextlib.suppress(NotApplicable):
            known.append(rival.solve(channels, power, weights))
    best = design.solution(search_freely(design, list(map(design.point, known)), tolerance, max_iterations))
    options = [best]
    for solution in known:
        if solution.common is None or solution.common.shape[1] <= common_streams:
            options.append(replace(best, private=solution.private, common=solution.common))
    return max(options, key=lambda option: evaluate(channels, option, weights).wsr)
