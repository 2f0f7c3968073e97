"""Lo, "Maximum ratio transmission", 1999."""

import precodebench as pb
from precodebench import solvers


class MaximumRatio(pb.Scheme):
    """Maximum ratio transmission: the matched filter, blind to interference."""

    style = 13

    def solve(self, channels: list[pb.Array], P_T: float, weights: pb.Array) -> pb.Solution:
        problem = solvers.reduce(channels, P_T, weights)
        return pb.Solution(problem.private(solvers.matched_filter(problem)))
