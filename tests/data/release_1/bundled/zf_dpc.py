"""Caire and Shamai, 2003; for several receive antennas Dabbagh and Love, "Precoding for multiple antenna
Gaussian broadcast channels with successive zero-forcing", 2007."""

import precodebench as pb
from precodebench import solvers
from precodebench.orders import OrderedScheme


class ZeroForcingDirtyPaper(OrderedScheme):
    """Successive zero-forcing with dirty paper coding, in the best user order."""

    style = 8

    def solve(self, channels: list[pb.Array], P_T: float, weights: pb.Array) -> pb.Solution:
        return solvers.zero_force_successively(solvers.reduce(channels, P_T, weights), self.orders)
