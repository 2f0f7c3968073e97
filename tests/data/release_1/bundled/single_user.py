"""Telatar, "Capacity of multi-antenna Gaussian channels", 1999."""

import precodebench as pb
from precodebench import solvers


class SingleUser(pb.Scheme):
    """The best user alone, water-filled."""

    style = 14

    def solve(self, channels: list[pb.Array], P_T: float, weights: pb.Array) -> pb.Solution:
        return solvers.serve_best_user(solvers.reduce(channels, P_T, weights))
