"""The search over precoders that no nulls bind: linear ones, with or without layers."""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np

from ...solution import Array
from ..problem import normalised
from ..wmmse import wmmse_precoders
from .design import Design, Outcome
from .starts import Starts, common_power
from .tournament import Tournament, run_to_the_end

Counts: TypeAlias = tuple[int, ...]
MAX_ALLOCATIONS = 128  # Up to this many ways to hand out streams, all are tried.
RANDOM_STARTS = 8
AGREEMENT = 1e-3  # If all of the first round end this close, there may be no need for more starts.


def free_bases(design: Design) -> Array:
    """One set for all starts."""
    return np.tile(np.eye(design.problem.size, dtype=complex), (1, len(design.widths), 1, 1))


def search_freely(
    design: Design, known: list[Array], tolerance: float, limit: int, rival: float = -math.inf
) -> Outcome:
    """`known` points are among the starts. Under a goal, no effort goes into values below `rival`."""
    if design.problem.is_massive and design.target.plain and design.samples is None and not design.widths[-1]:
        return _search_by_wmmse(design, known, tolerance, limit)
    starts, share, bases = Starts(design), common_power(design), free_bases(design)
    tournament: Tournament[None] = Tournament(design, tolerance, heat=12, semifinal=40)
    shared, exact, plain = starts.shared(0), design.samples is None, design.target.plain

    def enter(points: Array) -> list[float]:
        return tournament.enter([None] * len(points), bases, points)

    def score(allocations: list[Counts]) -> list[float]:
        return enter(starts.mixed(starts.private(allocations), shared, share))

    # With one stream for each user, all of whom must be served, there is no choice of streams to get wrong.
    outcomes, benign = [], design.target.needy.all() and max(design.problem.ranks) == 1
    if exact:  # These improve too slowly at first to survive a heat, so they get a round of their own.
        points = [*known, *([] if plain else _probes(design, starts, shared)), *starts.scattered(RANDOM_STARTS)]
        outcomes = run_to_the_end(design, bases, np.array(points[:RANDOM_STARTS]), tolerance, 60, limit, rival)
        rival = max(rival, *(outcome.value for outcome in outcomes))
        if benign and rival > 0 and all(outcome.prospect > rival * (1 - AGREEMENT) for outcome in outcomes):
            return max(outcomes, key=lambda outcome: outcome.value)
    allocations = _explore_allocations(design, score, MAX_ALLOCATIONS if exact else 8)
    if shared.size:
        enter(np.concatenate(list(_shared_variants(design, starts, allocations[:4]))))
    if shared.size and exact:
        stiff = run_to_the_end(
            design.stiffened(30), bases, _balanced(design, starts, allocations), tolerance, 60, limit, rival
        )
        outcomes += stiff
    return max([tournament.finish(limit, rival)[1], *outcomes], key=lambda outcome: outcome.value)


def _search_by_wmmse(design: Design, known: list[Array], tolerance: float, limit: int) -> Outcome:
    """The same rounds for a massive linear problem, by extrapolated WMMSE. Only the last one is in lanes."""
    problem, starts, runners = design.problem, Starts(design), list[tuple[float, Array]]()
    columns = problem.edges[starts.owner] + starts.place

    def advanced(point: Array, iterations: int) -> tuple[float, Array]:
        start = np.zeros(problem.channel.T.shape, complex)
        start[:, columns] = point
        found = wmmse_precoders(problem.channels, 1.0, problem.weights, tolerance / 10, iterations, True, start)
        return (found.trace or [0.0])[-1], np.hstack(found.private)[:, columns]

    def score(allocations: list[Counts]) -> list[float]:
        runners.extend(advanced(point, 12) for point in starts.private(allocations))
        return [value for value, _ in runners[-len(allocations) :]]

    _explore_allocations(design, score, 8)
    leaders = [point for _, point in sorted(runners, key=lambda runner: -runner[0])[:RANDOM_STARTS]]
    runners = [advanced(point, 60) for point in [*leaders, *[*known, *starts.scattered(RANDOM_STARTS)][:RANDOM_STARTS]]]
    runners.sort(key=lambda runner: -runner[0])
    near = [point for value, point in runners[:RANDOM_STARTS] if value >= runners[0][0] * (1 - 5 * AGREEMENT)]
    outcomes = run_to_the_end(design, free_bases(design), np.array(near), tolerance, 10, limit)
    return max(outcomes, key=lambda outcome: outcome.value)


def _probes(design: Design, starts: Starts, shared: Array) -> list[Array]:
    """Every stream, under weak and under strong layers."""
    private = starts.private([tuple(design.widths[: design.problem.users])])[0]
    return [starts.mixed(private, shared, share) for share in ((0.2, 0.7, 0.97) if shared.size else (0.0,))]


def _balanced(design: Design, starts: Starts, allocations: list[Counts]) -> Array:
    """Every stream, and the best allocations that serve several users, under layers of moderate power."""
    several = [counts for counts in allocations if np.count_nonzero(counts) > 1]
    chosen = list(dict.fromkeys([tuple(design.widths[: design.problem.users]), *several]))[:4]
    kinds = [(0, 0.4), (1, 0.5), (0, 0.7), (2, 0.5)]
    points = [starts.mixed(starts.private(chosen), starts.shared(variant), share) for variant, share in kinds]
    return np.concatenate(points)[:RANDOM_STARTS]


def _explore_allocations(design: Design, score: Callable[[list[Counts]], list[float]], most: int) -> list[Counts]:
    """Score ways to hand out streams: all of them, or else greedily. Returns them, best first."""
    problem, target = design.problem, design.target
    ranks = tuple(width if priority else 0 for width, priority in zip(design.widths, target.priorities))
    layered = any(design.widths[problem.users :])
    least = tuple(int(rank and needy and not layered) for rank, needy in zip(ranks, target.needy))
    if math.prod(rank + 1 - low for rank, low in zip(ranks, least)) <= most:
        choices = (range(low, rank + 1) for rank, low in zip(ranks, least))
        group = [counts for counts in itertools.product(*choices) if any(counts)]
        scores = dict(zip(group or [ranks], score(group or [ranks])))
    else:
        step = -1 if sum(ranks) <= problem.size else 1
        current, scores = ranks if step < 0 else least, {ranks: score([ranks])[0]}
        if step > 0 and any(least):
            scores[least] = score([least])[0]
        while True:
            group = [
                (*current[:user], count + step, *current[user + 1 :])
                for user, count in enumerate(current)
                if least[user] <= count + step <= ranks[user] and sum(current) + step > 0
            ]
            scores.update(zip(group, score(group)) if group else {})
            best = max(group, key=scores.__getitem__, default=current)
            if scores[best] <= scores.get(current, -math.inf):
                break
            current = best
    return sorted(scores, key=lambda counts: -scores[counts])


def _shared_variants(design: Design, starts: Starts, allocations: list[Counts]) -> Iterator[Array]:
    """Strong layers: random ones, and ones that take over a user's private streams."""
    users, share = design.problem.users, max(common_power(design), 0.7)
    for variant in (1, 2):
        yield starts.mixed(starts.private(allocations), starts.shared(variant), share)
    layers = len(design.decoders)
    for layer, decodes in enumerate(design.decoders):
        lead = starts.shared(0, 0.02 / layers + np.eye(layers)[layer])
        columns = slice(*(design.blocks[users + layer : users + layer + 2] - design.blocks[users]))
        for user in np.flatnonzero(decodes)[:8]:
            others = [(*counts[:user], 0, *counts[user + 1 :]) for counts in allocations[: 2 if layers < 5 else 1]]
            beams = 0.3 * lead
            beams[:, columns] += starts.toward(user, design.widths[users + layer])
            yield starts.mixed(starts.private(others), normalised(beams), share)
