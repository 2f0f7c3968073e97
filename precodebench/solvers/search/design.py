"""The shape of an optimisation over factored precoders: which streams exist and what they are worth."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from ...errors import NotApplicable
from ...kernels.subspaces import successive_null_bases
from ...solution import Array, Solution
from ..problem import Problem, normalised

MAX_PATH_ENTRIES = 2_000_000


@dataclass
class Outcome:
    """Where one start or order ended. `point` is n x streams; `value` and `trace` are in bit."""

    point: Array
    value: float
    converged: bool
    iterations: int
    trace: Array | None = None
    solver_seconds: float = 0.0


class Design:
    """A point is an n x streams matrix: `widths` columns for each private block, then for the common one.

    shares: each user's fraction of the common rate.
    samples: possible true channels (samples x rows x n) to average over, in place of the problem's own.
    """

    def __init__(self, problem: Problem, widths: Sequence[int], shares: Array, samples: Array | None = None):
        self.problem, self.widths, self.shares = problem, list(widths), shares
        self.blocks = np.array([0, *accumulate(widths)], np.int64)
        self.spans = [slice(*span) for span in pairwise(self.blocks.tolist())]
        self.common_weight = float(problem.weights @ shares) if widths[-1] else 0.0
        samples = problem.channel[None] if samples is None else samples
        self.channel = samples.reshape(-1, problem.size)
        self.receivers = np.array([0, *accumulate(problem.antennas * len(samples))], np.int64)
        if len(widths) * self.channel.size > MAX_PATH_ENTRIES:
            raise NotApplicable("too many users, antennas or samples: the solver would need over 1 GB")

    def sns_bases(self, order: Sequence[int]) -> Array:
        """Each user's block avoids the users before it in the order. Zero columns pad the bases to n x n."""
        return successive_null_bases(self.problem.channel, self.problem.edges, np.array(order, np.int64))

    def point(self, solution: Solution) -> Array:
        """Another scheme's precoders as a point of this design; the weakest surplus streams are cut."""
        problem = self.problem
        point = np.zeros((problem.size, self.blocks[-1]), complex)
        blocks = [*(solution.private[label] for label in problem.labels), solution.common]
        for block, span, width in zip(blocks, self.spans, self.widths):
            if block is not None and block.size:
                vectors, values, _ = np.linalg.svd(problem.basis @ block, full_matrices=False)
                point[:, span][:, : len(values)] = (vectors * values)[:, :width]
        return normalised(point)

    def solution(self, point: Array, **diagnostics: Any) -> Solution:
        """Scaling all precoders up lowers no rate, so the whole budget is used."""
        problem, point = self.problem, normalised(point)
        return Solution(
            problem.private(point, self.blocks[:-1]),
            common=problem.expand(point[:, self.spans[-1]]) if self.widths[-1] else None,
            common_shares=self.shares[np.argsort(problem.labels)],
            **diagnostics,
        )
