"""Multi-start local optimisation for one-layer rate splitting (Mao, Clerckx and Li, 2018)."""

import precodebench as pb
from precodebench import solvers
from precodebench.local_search import Instance, LocalSearchScheme, effort_option


class OptimisedRateSplitting(LocalSearchScheme):
    """One-layer MIMO rate splitting with unconstrained precoders, and the best shares of the common rate."""

    style = 5

    common_streams: int | None = pb.option(
        None, "how many common streams to send; null is the fewest antennas of any user", minimum=0
    )
    private: bool = pb.option(True, "send private streams; with false, only the common message is sent")
    effort: int = effort_option()

    def validate(self, rx_antennas: list[int], tx_antennas: int) -> None:
        if not self.private and self.common_streams == 0:
            raise pb.InputError("private: false with common_streams: 0 would send nothing")

    def search(self, instance: Instance) -> pb.Solution:
        self.validate(list(map(len, instance.channels)), instance.channels[0].shape[1])
        streams = min(map(len, instance.channels)) if self.common_streams is None else self.common_streams
        search = solvers.LocalSearch.of(instance, self)
        return search.traced(search.rate_splitting(streams) if self.private else search.common_alone(streams))
