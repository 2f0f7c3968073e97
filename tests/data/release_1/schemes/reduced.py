import numpy as np

import precodebench as pb
from precodebench import solvers
from precodebench.local_search import LocalSearchScheme


class Reduced(LocalSearchScheme):
    def solve(self, channels, P_T, weights):
        problem = solvers.reduce(channels, P_T, weights)
        return pb.Solution(problem.private(problem.channel.conj().T / np.linalg.norm(problem.channel)))
