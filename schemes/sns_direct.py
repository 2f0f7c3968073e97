"""The precoder structure and objective of `sns`, without its relaxation. Not in the paper."""

import precodebench as pb
from precodebench import solvers
from precodebench.local_search import Instance, LocalSearchScheme
from precodebench.orders import OrderedScheme


class DirectSuccessiveNullSpace(LocalSearchScheme, OrderedScheme):
    """Successive null-space precoding, by a direct search over the precoders."""

    style = 2

    common: bool = pb.option(True, "send a common stream")

    def search(self, instance: Instance) -> pb.Solution:
        search = solvers.LocalSearch.of(instance, self)
        return search.traced(search.successive_nulls(self.orders, self.common))
