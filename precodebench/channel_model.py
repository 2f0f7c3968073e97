"""The base class of channel models."""

import math
from dataclasses import dataclass
from itertools import accumulate
from typing import ClassVar

import numpy as np

from .options import Configurable
from .solution import Array


@dataclass(frozen=True)
class Link:
    """The sizes of a downlink, and its distances if the scenario gives them. Only a model that
    `follows_antenna_groups` is told of those, so that no other's draws depend on them."""

    tx_antennas: int
    rx_antennas: tuple[int, ...]
    distances_m: tuple[float, ...] | None = None
    path_loss_exponent: float = 2.0
    antenna_groups: tuple[int, ...] | None = None

    def split(self, stacked: Array) -> list[Array]:
        """Cut a matrix with a row for every receive antenna into one for each user."""
        return [stacked[end - count : end] for count, end in zip(self.rx_antennas, accumulate(self.rx_antennas))]


class ChannelModel(Configurable):
    """Subclass this in a file of a channels/ folder and write `draw`.

    A model that sets `includes_path_loss` takes no distances from the scenario.
    """

    includes_path_loss: ClassVar[bool] = False

    def draw(self, rng: np.random.Generator, link: Link) -> list[Array]:
        """Return one M_k x N matrix per user, using only `rng` for randomness.

        Path loss and noise are applied afterwards, so entries usually have unit mean power.
        """
        raise NotImplementedError(f"{type(self).__name__} has no draw(self, rng, link) method")

    def follows_antenna_groups(self) -> bool:
        return False

    def validate(self, link: Link) -> None:
        """Raise InputError if the options cannot suit this link. Called before any work starts."""


def complex_normal(rng: np.random.Generator, *shape: int) -> Array:
    """Independent CN(0, 1) entries."""
    return (rng.standard_normal((*shape, 2)) * math.sqrt(0.5)).view(np.complex128)[..., 0]
