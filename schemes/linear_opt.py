"""Multi-start local optimisation over linear precoders."""

import precodebench as pb
from precodebench import solvers
from precodebench.goal import MIN_POWER
from precodebench.local_search import Instance, LocalSearchScheme, effort_option


class OptimisedLinear(LocalSearchScheme):
    """The best linear precoder with no common stream that we can find."""

    style = 6

    effort: int = effort_option()

    def search(self, instance: Instance) -> pb.Solution:
        goal = instance.goal
        if goal.objective == MIN_POWER and not self.robust and all(len(channel) == 1 for channel in instance.channels):
            return solvers.least_power_solution(instance.channels, instance.power, goal)  # exact, and needs no search
        search = solvers.LocalSearch.of(instance, self)
        return search.traced(search.linear())
