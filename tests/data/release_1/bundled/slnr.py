"""Sadek, Tarighat and Sayed, "A leakage-based precoding scheme for downlink multi-user MIMO channels",
2007."""

import precodebench as pb
from precodebench import solvers


class SignalToLeakage(pb.Scheme):
    """Maximum signal-to-leakage-and-noise ratio, with power in proportion to the weights."""

    style = 12

    def solve(self, channels: list[pb.Array], P_T: float, weights: pb.Array) -> pb.Solution:
        problem = solvers.reduce(channels, P_T, weights)
        return pb.Solution(problem.private(solvers.leakage_beams(problem)))
