"""The best linear or rate-splitting precoders that we can find, with no structure imposed."""

import contextlib
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from ..errors import NotApplicable
from ..referee import evaluate
from ..scheme import Scheme
from ..solution import Array, Solution
from .problem import Problem, normalised, reduce
from .search.batches import climb, fixed_noise
from .search.design import Design
from .search.starts import Starts, common_power, mixed
from .search.tournament import Tournament
from .search.uncertainty import sample_channels

Counts: TypeAlias = tuple[int, ...]
MAX_ALLOCATIONS = 128  # Up to this many ways to hand out streams, all are tried.
RANDOM_STARTS = 8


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
) -> Solution:
    """Maximise the WSR, or with `error_variance` its mean over `samples` channels around the estimate.

    The common rate goes to the heaviest user, in equal parts if several tie. The rivals' solutions
    are among the starts, and with an exact channel the result is never worse than any of them.
    """
    problem = reduce(channels, power, weights)
    heaviest = problem.weights == problem.weights[0]
    widths = [*problem.ranks, min(common_streams, problem.size) * all(problem.ranks)]
    design = Design(problem, widths, heaviest / heaviest.sum(), sample_channels(problem, error_variance, samples))
    exact = len(design.channel) == len(problem.channel)

    known = []
    for rival in rivals:
        with contextlib.suppress(NotApplicable):
            known.append(rival.solve(channels, power, weights))
    best = _search(design, [design.point(solution) for solution in known], exact, tolerance, max_iterations)
    options = [best]
    if exact:
        for solution in known:
            if solution.common is None or solution.common.shape[1] <= common_streams:
                options.append(replace(best, private=solution.private, common=solution.common))
    return max(options, key=lambda option: evaluate(channels, option, weights).wsr)


def _search(design: Design, known: list[Array], exact: bool, tolerance: float, limit: int) -> Solution:
    problem, starts, share = design.problem, Starts(design.problem), common_power(design)
    tournament: Tournament[None] = Tournament(design, tolerance, heat=12, semifinal=40)
    width, free = design.widths[-1], np.tile(np.eye(problem.size, dtype=complex), (problem.users + 1, 1, 1))

    def bases(points: Array) -> Array:
        return np.broadcast_to(free, (len(points), *free.shape))

    def enter(points: Array) -> list[float]:
        return tournament.enter([None] * len(points), bases(points), points)

    def score(allocations: list[Counts]) -> list[float]:
        return enter(mixed(starts.private(allocations), starts.common(width, 0), share))

    allocations = _explore_allocations(problem, score, MAX_ALLOCATIONS if exact else 8)
    if width:
        enter(np.concatenate(list(_common_variants(design, starts, allocations[:4]))))
    scattered = [normalised(x) for x in fixed_noise(RANDOM_STARTS, problem.size, int(design.blocks[-1]))]
    outcomes = [tournament.finish(limit)[1]]
    if exact:  # These improve too slowly at first to survive a heat, so they get a round of their own.
        points = np.array([*known, *scattered][: max(RANDOM_STARTS, len(known))])
        outcomes += climb(design, bases(points), points, tolerance, 60, limit)
    best = max(outcomes, key=lambda outcome: outcome.value)
    return design.solution(best.point, iterations=best.iterations, converged=best.converged)


def _explore_allocations(problem: Problem, score: Callable[[list[Counts]], list[float]], most: int) -> list[Counts]:
    """Score ways to hand out streams: all of them, or else greedily. Returns them, best first."""
    ranks = tuple(rank if weight else 0 for rank, weight in zip(problem.ranks, problem.weights))
    if math.prod(rank + 1 for rank in ranks) <= most:
        group = [counts for counts in itertools.product(*(range(rank + 1) for rank in ranks)) if any(counts)]
        scores = dict(zip(group or [ranks], score(group or [ranks])))
    else:
        step = -1 if sum(ranks) <= problem.size else 1
        current, scores = ranks if step < 0 else (0,) * len(ranks), {ranks: score([ranks])[0]}
        while True:
            group = [
                (*current[:user], count + step, *current[user + 1 :])
                for user, count in enumerate(current)
                if 0 <= count + step <= ranks[user] and sum(current) + step > 0
            ]
            scores.update(zip(group, score(group)) if group else {})
            best = max(group, key=scores.__getitem__, default=current)
            if scores[best] <= scores.get(current, -math.inf):
                break
            current = best
    return sorted(scores, key=lambda counts: -scores[counts])


def _common_variants(design: Design, starts: Starts, allocations: list[Counts]) -> Iterator[Array]:
    """Strong common streams: random ones, and ones that take over a user's private streams."""
    width, share = design.widths[-1], max(common_power(design), 0.7)
    for variant in (1, 2):
        yield mixed(starts.private(allocations), starts.common(width, variant), share)
    for user in range(min(design.problem.users, 8)):
        others = [(*counts[:user], 0, *counts[user + 1 :]) for counts in allocations[:2]]
        own = starts.streams[starts.owner == user][:width].conj().T
        beams = 0.3 * starts.common(width, 0)
        beams[:, : own.shape[1]] += normalised(own)
        yield mixed(starts.private(others), normalised(beams), share)
