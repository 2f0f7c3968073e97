"""Generalised rate splitting: a layer for each of several subsets of the users."""

import contextlib
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import TypeAlias

import numpy as np

from ..errors import Infeasible, NotApplicable
from ..solution import Solution
from .noma import chain_of_cancellation
from .pursuit import Found, Pursuit

Subset: TypeAlias = tuple[int, ...]
MAX_USERS, MAX_LAYERS = 5, 32


def require_few_layers(users: int, subsets: Sequence[Sequence[int]] | None) -> None:
    if subsets is None and users > MAX_USERS:
        raise NotApplicable(f"{users} users exceed the limit of {MAX_USERS} for all subsets; list some in 'subsets'")
    if subsets is not None and len(subsets) > MAX_LAYERS:
        raise NotApplicable(f"{len(subsets)} subsets exceed the limit of {MAX_LAYERS} layers")


def split_in_layers(
    pursuit: Pursuit, subsets: Sequence[Sequence[int]] | None, rival: Callable[[], Solution]
) -> Solution:
    """With an exact channel the result is never below the `rival`'s, nor with all subsets below NOMA's."""
    problem, known, best = pursuit.problem, list[Solution](), list[Found]()
    contained = [rival, *[lambda: chain_of_cancellation(pursuit, "auto")] * (subsets is None)]
    for solve in contained if pursuit.samples is None else ():
        with contextlib.suppress(Infeasible):
            known.append(solve())
    for arrangement in _arrangements(pursuit, subsets):
        decoders = np.array([[user in subset for user in range(problem.users)] for subset in arrangement])
        widths = [min(problem.ranks[user] for user in subset) * (len(subset) > 1) for subset in arrangement]
        design = pursuit.design(pursuit.target.widths, widths, decoders)
        best = [pursuit.search(design, best, [design.point(solution) for solution in known])]
    with contextlib.suppress(*[Infeasible] * bool(known)):
        known.append(best[0].solution())
    return max(known, key=pursuit.value)


def _arrangements(pursuit: Pursuit, listed: Sequence[Sequence[int]] | None) -> Iterator[list[Subset]]:
    """Larger subsets are decoded first. Among those of one size the order matters too, so several are tried."""
    users = pursuit.problem.users
    if listed is not None:
        yield sorted((tuple(map(pursuit.problem.labels.index, subset)) for subset in listed), key=len, reverse=True)
        return
    by_size = [list(itertools.combinations(range(users), size)) for size in range(users, 1, -1)]
    if users == 3:
        yield from ([*by_size[0], *pairs] for pairs in itertools.permutations(by_size[1]))
    elif users == 1:
        yield [(0,)]
    else:
        for step in (1, -1) if users > 2 else (1,):
            yield [subset for subsets in by_size for subset in subsets[::step]]
