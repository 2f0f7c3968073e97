"""Stankovic and Haardt, "Generalized design of multi-user MIMO precoding matrices", 2008."""

import precodebench as pb
from precodebench import solvers


class RegularisedBlockDiagonalisation(pb.Scheme):
    """Regularised block diagonalisation."""

    style = 9

    def solve(self, channels: list[pb.Array], P_T: float, weights: pb.Array) -> pb.Solution:
        problem = solvers.reduce(channels, P_T, weights)
        return pb.Solution(problem.private(solvers.regularised_block_diagonal(problem)))
