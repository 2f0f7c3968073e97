"""Generalised rate splitting (Mao, Clerckx and Li, 2018)."""

import precodebench as pb
from precodebench import solvers
from precodebench.local_search import Instance, LocalSearchScheme, effort_option


class LayeredRateSplitting(LocalSearchScheme):
    """Rate splitting with a layer for each subset of two or more users."""

    style = 22

    subsets: list[list[int]] | None = pb.option(
        None, "the users who decode each layer, from 0, as in [[0, 1]]; null is all subsets"
    )
    effort: int = effort_option()

    def validate(self, rx_antennas: list[int], tx_antennas: int) -> None:
        users = set(range(len(rx_antennas)))
        for subset in self.subsets or []:
            if not 2 <= len(subset) == len(users & set(subset)):
                raise pb.InputError(
                    f"subsets: {subset} must list two or more of the users 0 to {max(users)}, each once"
                )
        if self.subsets is not None and not 0 < len(self.subsets) == len(set(map(frozenset, self.subsets))):
            raise pb.InputError("subsets must list at least one subset, and none twice")

    def search(self, instance: Instance) -> pb.Solution:
        channels = instance.channels
        self.validate(list(map(len, channels)), channels[0].shape[1])
        solvers.require_few_layers(len(channels), self.subsets)
        search = solvers.LocalSearch.of(instance, self)
        return search.traced(search.layers(self.subsets))
