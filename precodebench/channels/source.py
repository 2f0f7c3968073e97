"""From a draw's number to the channels that a scheme and the referee see."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Protocol, TypeAlias

import numpy as np

from ..channel_model import ChannelModel, Link, complex_normal
from ..errors import InputError
from ..solution import Array
from ..support.digests import fingerprint
from .matrices import Matrices

_FADING, _ESTIMATION, _TRUTHS, _TRAINING = range(4)
_Generators: TypeAlias = Callable[[int], np.random.Generator]  # for each purpose
_models: dict[str, ChannelModel] = {}


class Recipe(Protocol):
    """What builds a channel model in any process. The key changes with whatever changes its draws."""

    @property
    def key(self) -> str: ...

    def build(self) -> ChannelModel: ...


@dataclass(frozen=True)
class EstimationError:
    """User k's error has `variance` / max(1, SNR_k)^snr_exponent of its mean channel power."""

    variance: float
    snr_exponent: float = 0.0


@dataclass(frozen=True)
class Draw:
    """Noise-normalised channels. With perfect knowledge `estimate` is `true` and there is no variance."""

    true: list[Array]
    estimate: list[Array]
    error_variance: Array | None = None


@dataclass(frozen=True)
class ChannelSource:
    """Draw i depends on these fields and on i, and on nothing else."""

    seed: int
    link: Link
    noise_dbm: float
    model: Recipe | Matrices

    @cached_property
    def key(self) -> str:
        model = self.model.digest if isinstance(self.model, Matrices) else self.model.key
        link = {name: value for name, value in asdict(self.link).items() if value or name != "antenna_groups"}
        return fingerprint(self.seed, link, self.noise_dbm, model)

    @property
    def matrices(self) -> Matrices | None:
        return self.model if isinstance(self.model, Matrices) else None

    def first_draws(self, count: int, natural: bool) -> tuple[Sequence[int] | Array, Array | None]:
        """The numbers of the first draws to take, and the entry of the file that each belongs to.

        A file's draws keep their numbers. Unless their `natural` order is asked for, they are spread over it.
        """
        if not self.matrices or self.matrices.count == 1:
            return range(count), None
        layout = self.matrices.layout
        draws = np.arange(count) if natural else layout.order(self.seed, count)
        entries = layout.entries(draws)
        return range(count) if natural and entries is None else draws, entries

    @cached_property
    def amplitudes(self) -> list[float]:
        """What path loss and the division by the noise do to each user's entries."""
        distances = self.link.distances_m or [1.0] * len(self.link.rx_antennas)
        return [
            distance ** (-self.link.path_loss_exponent / 2) * 10 ** (-self.noise_dbm / 20) for distance in distances
        ]

    def only(self, draws: Sequence[int]) -> "ChannelSource":
        """A copy light enough to send to a worker that needs just these draws."""
        return replace(self, model=self.matrices.only(draws)) if self.matrices else self

    def draw(self, index: int, power: float, error: EstimationError | None = None) -> Draw:
        """The true channel is the same for any power and error; only the estimate depends on them."""
        return self._drawn(index, lambda purpose: self._generator(purpose, index), power, error)

    def training(
        self, draws: Iterable[int], stream: int, power: float, error: EstimationError | None
    ) -> Iterator[Draw]:
        """Draws from generators that no evaluation uses. Their numbers matter only for a file."""
        generators = [self._generator(_TRAINING, 2 * stream + purpose) for purpose in (_FADING, _ESTIMATION)]
        return (self._drawn(index, generators.__getitem__, power, error) for index in draws)

    def _drawn(self, index: int, generator: _Generators, power: float, error: EstimationError | None) -> Draw:
        fading, has_unit_power = self._fading(index, generator)
        true = [amplitude * channel for amplitude, channel in zip(self.amplitudes, fading)]
        if error is None:
            return Draw(true, true)
        rng, estimate, variances = generator(_ESTIMATION), [], []
        for channel, amplitude in zip(true, self.amplitudes):
            gain = amplitude**2 if has_unit_power else float(np.mean(np.abs(channel) ** 2))
            share = error.variance / max(1.0, power * gain) ** error.snr_exponent
            # The MMSE estimate from a noisy pilot: its error is uncorrelated with it and has variance share * gain.
            noise = math.sqrt(share * (1 - share) * gain) * complex_normal(rng, *channel.shape)
            estimate.append((1 - share) * channel + noise)
            variances.append(share * gain)
        return Draw(true, estimate, np.array(variances))

    def possible_truths(self, index: int, draw: Draw, count: int) -> list[Array]:
        """For each user, `count` true channels that could lie behind the draw's estimate. No scheme sees them."""
        rng, variances = self._generator(_TRUTHS, index), np.asarray(draw.error_variance)
        return [h + math.sqrt(v) * complex_normal(rng, count, *h.shape) for h, v in zip(draw.estimate, variances)]

    def _generator(self, purpose: int, index: int) -> np.random.Generator:
        """The same as default_rng([purpose, index, seed]), without its slow conversion of that list."""
        words = [purpose, index, self.seed]
        return np.random.Generator(np.random.PCG64(np.array(words, np.uint32) if max(words) < 2**32 else words))

    def _fading(self, index: int, generator: _Generators) -> tuple[list[Array], bool]:
        if isinstance(self.model, Matrices):
            return self.link.split(self.model.draw(index)), False
        if self.model.key not in _models:
            _models[self.model.key] = self.model.build()
        model = _models[self.model.key]
        drawn = model.draw(generator(_FADING), self.link)
        channels = [np.asarray(channel, dtype=np.complex128) for channel in drawn]
        expected = [(antennas, self.link.tx_antennas) for antennas in self.link.rx_antennas]
        if [channel.shape for channel in channels] != expected:
            shapes = [channel.shape for channel in channels]
            raise InputError(f"channel model '{model.name}' drew shapes {shapes}; it must return {expected}")
        return channels, not model.includes_path_loss
