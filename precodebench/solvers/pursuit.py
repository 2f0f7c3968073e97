"""One instance under one goal, and the structures of precoders that compete for it.

Each structure starts from those that it contains and keeps their result unless it finds a better one.
"""

import contextlib
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..errors import NotApplicable
from ..goal import PLAIN, Goal
from ..local_search import LocalSearchScheme
from ..referee import evaluate
from ..solution import Array, Solution
from .problem import reduce, require_underloaded
from .search.design import Design, Outcome
from .search.free import free_bases, search_freely
from .search.starts import Starts
from .search.target import Target
from .search.tournament import run_to_the_end
from .search.uncertainty import sample_channels


class Found(NamedTuple):
    design: Design
    outcome: Outcome

    def solution(self, **diagnostics: Any) -> Solution:
        """Raises Infeasible if it misses a floor."""
        return self.design.solution(self.outcome, **diagnostics)


class Pursuit:
    """`options` has the tolerance and the rest of a LocalSearchScheme's options."""

    def __init__(
        self,
        channels: list[Array],
        power: float,
        weights: Array,
        goal: Goal = PLAIN,
        options: LocalSearchScheme | None = None,
        error_variance: Array | None = None,
        ergodic: bool = False,
    ) -> None:
        options, self._instance = options or _DEFAULTS, (channels, power, weights)
        groups = None if goal.antenna_groups is None else goal.groups(channels[0].shape[1])
        self.problem = reduce(channels, power, weights, groups)
        self.target = Target(self.problem, goal, ergodic)
        self.tolerance = options.tolerance
        self.limit = options.max_iterations
        self.samples = sample_channels(self.problem, error_variance if options.robust else None, options.samples)
        if self.samples is None:
            self.target.require_reachable()

    def value(self, solution: Solution) -> float:
        """The referee's, on the channel as the scheme knows it."""
        channels, power, weights = self._instance
        return evaluate(channels, solution, weights, power, self.target.goal).value

    def design(
        self,
        private: Sequence[int],
        layers: Sequence[int] = (0,),
        decoders: Array | None = None,
        shares: Array | None = None,
    ) -> Design:
        """With no `shares` they are optimised, from giving each layer to its heaviest decoders."""
        problem, free = self.problem, shares is None
        decoders = np.ones((1, problem.users), bool) if decoders is None else decoders
        if shares is None:
            heaviest = decoders & (problem.weights == problem.weights[decoders.argmax(axis=1), None])
            shares = heaviest / heaviest.sum(axis=1, keepdims=True)
        return Design(problem, [*private, *layers], shares, self.samples, self.target, decoders, free and any(layers))

    def block_diagonal(self) -> Found:
        """The problem is convex unless streams are capped, and its factors have full rank, so one start serves."""
        require_underloaded(self.problem)
        design = self.design(self.target.widths)
        starts, bases = Starts(design), design.bd_bases()[None]
        points = starts.mixed(starts.private([tuple(self.target.widths)]), starts.shared(0), 0.0)
        points = points + 1e-3 * starts.scattered(1)
        if self.target.widths != self.problem.ranks:
            points = np.concatenate([points, starts.scattered(7)])
        outcomes = run_to_the_end(design, bases, points, self.tolerance, 60, self.limit)
        return Found(design, max(outcomes, key=lambda outcome: outcome.value))

    def linear(self) -> Found:
        known = []
        with contextlib.suppress(NotApplicable):
            known.append(self.block_diagonal())
        return self.search(self.design(self.target.widths), known)

    def rate_splitting(self, common_streams: int) -> Found:
        width = min(common_streams, self.problem.size) * all(self.problem.ranks)
        return self.search(self.design(self.target.widths, [width]), [self.linear()]) if width else self.linear()

    def search(self, design: Design, known: Sequence[Found], points: Sequence[Array] = ()) -> Found:
        """The `known` results must have this design's private blocks. Their layers go to the same decoders."""
        points = [*points, *(design.adopted(*found) for found in known)]
        rival = max((found.outcome.value for found in known), default=-math.inf)
        outcome = search_freely(design, points, self.tolerance, self.limit, rival)
        return max([*known, self._with_one_split(Found(design, outcome))], key=lambda found: found.outcome.value)

    def _with_one_split(self, found: Found) -> Found:
        """Each sample has had shares of its own. The scheme must choose before it knows which is true."""
        design, users = found.design, self.problem.users
        if not design.aim.free_shares or self.samples is None or self.target.ergodic:
            return found
        fixed = self.design(design.widths[:users], design.widths[users:], design.decoders, found.outcome.shares)
        (outcome,) = run_to_the_end(fixed, free_bases(fixed), found.outcome.point[None], self.tolerance, 60, self.limit)
        return Found(fixed, outcome)


_DEFAULTS = LocalSearchScheme()
