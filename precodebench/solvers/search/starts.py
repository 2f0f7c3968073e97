"""Starting points. Local optima differ mainly in which streams are left out and in the common stream."""

from collections.abc import Sequence

import numpy as np

from ...kernels.beams import receive_directions, regularised_beams
from ...solution import Array
from ..problem import Problem, normalised
from .batches import fixed_noise
from .design import Design


class Starts:
    """Regularised zero-forcing over a chosen number of each user's best receive directions."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.owner = np.array([user for user, rank in enumerate(problem.ranks) for _ in range(rank)], np.int64)
        self.place = np.array([place for rank in problem.ranks for place in range(rank)], np.int64)
        self.streams = receive_directions(problem.channel, problem.edges)[problem.edges[self.owner] + self.place]

    def private(self, counts: Sequence[tuple[int, ...]]) -> Array:
        """Unit-power precoders (n x sum of ranks), one for each list of stream counts per user."""
        distinct = {own: i for i, own in enumerate(dict.fromkeys(counts))}
        weights = (self.place < np.array(list(distinct)).take(self.owner, axis=1)) * self.problem.weights[self.owner]
        beams = regularised_beams(self.streams, weights, float(len(self.problem.channel)))
        return beams[[distinct[own] for own in counts]]

    def common(self, width: int, variant: int) -> Array:
        """A unit-power common precoder that reaches every user; variants above 0 are random mixtures."""
        balanced = np.vstack([normalised(channel) for channel in self.problem.channels])
        if variant == 0:
            return normalised(np.linalg.eigh(balanced.conj().T @ balanced)[1][:, ::-1][:, :width])
        return normalised(balanced.conj().T @ fixed_noise(variant, len(balanced), width)[-1])


def common_power(design: Design) -> float:
    """The common stream's share at the start. Under uncertainty, private power beyond the point where
    its leakage meets the noise gains nothing."""
    if len(design.channel) == len(design.problem.channel):
        return 0.2 * (design.common_weight > 0)
    samples = design.channel.reshape(-1, *design.problem.channel.shape)
    leakage = float(np.mean(np.abs(samples - design.problem.channel) ** 2))
    return 1 - 0.8 / (1 + 0.1 * leakage) if design.common_weight else 0.0


def mixed(private: Array, common: Array, share: float) -> Array:
    """Put a common precoder beside each of a stack of private ones."""
    common = np.broadcast_to(common, (*private.shape[:-1], common.shape[-1]))
    return np.concatenate([private * np.sqrt(1 - share), common * np.sqrt(share)], axis=-1)
