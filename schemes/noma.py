"""Multi-antenna NOMA, in one cluster or in groups, as in Mao, Clerckx and Li, 2018."""

import math

import precodebench as pb
from precodebench import solvers
from precodebench.local_search import Instance, LocalSearchScheme, effort_option
from precodebench.orders import MAX_ORDERS, OrderedScheme, check_orders


class NonOrthogonal(LocalSearchScheme, OrderedScheme):
    """Superposition coding with a chain of cancellation; precoders and order are optimised."""

    style = 21

    groups: list[list[int]] | None = pb.option(
        None, "the users of each NOMA group, from 0, as in [[0], [1, 2]]; null is one group of all"
    )
    effort: int = effort_option()

    def validate(self, rx_antennas: list[int], tx_antennas: int) -> None:
        users = len(rx_antennas)
        if self.groups is None:
            check_orders(self.orders, users)
            return
        if not all(self.groups) or sorted(user for members in self.groups for user in members) != list(range(users)):
            raise pb.InputError(
                f"groups: {self.groups} must list each of the users 0 to {users - 1} once, with no empty group"
            )
        if self.orders != "all":
            check_orders(self.orders, users)
        elif math.prod(math.factorial(len(members)) for members in self.groups) > MAX_ORDERS:
            raise pb.InputError(f"all orders within the groups exceed the limit of {MAX_ORDERS:,}; use orders: search")

    def search(self, instance: Instance) -> pb.Solution:
        self.validate(list(map(len, instance.channels)), instance.channels[0].shape[1])
        search = solvers.LocalSearch.of(instance, self)
        return search.traced(search.noma(self.orders, self.groups))
