"""From a draw's number to the channels that a scheme and the referee see."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from ..channel_model import ChannelModel, Link, complex_normal
from ..errors import InputError
from ..solution import Array
from ..support.digests import fingerprint

_FADING, _ESTIMATION = range(2)
_models: dict[str, ChannelModel] = {}


class Recipe(Protocol):
    """What builds a channel model in any process. The key changes with whatever changes its draws."""

    @property
    def key(self) -> str: ...

    def build(self) -> ChannelModel: ...


@dataclass(frozen=True)
class Matrices:
    """Channels given as numbers. values: draws x sum(M_k) x N, starting at draw `first`."""

    values: Array
    rx_antennas: tuple[int, ...]
    digest: str
    first: int = 0

    @classmethod
    def of(cls, values: Array, rx_antennas: Sequence[int]) -> "Matrices":
        values = np.ascontiguousarray(values, dtype=np.complex128)
        if not np.isfinite(values).all():
            draw = int(np.argwhere(~np.isfinite(values))[0, 0])
            raise InputError(f"draw {draw} of the channel holds NaN or infinite entries; remove or mend it")
        return cls(values, tuple(rx_antennas), hashlib.sha256(values.data).hexdigest())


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
        return fingerprint(self.seed, asdict(self.link), self.noise_dbm, model)

    @cached_property
    def amplitudes(self) -> list[float]:
        """What path loss and the division by the noise do to each user's entries."""
        distances = self.link.distances_m or [1.0] * len(self.link.rx_antennas)
        return [
            distance ** (-self.link.path_loss_exponent / 2) * 10 ** (-self.noise_dbm / 20) for distance in distances
        ]

    def only(self, draws: Sequence[int]) -> "ChannelSource":
        """A copy light enough to send to a worker that needs just these ascending draws."""
        if not isinstance(self.model, Matrices) or len(self.model.values) == 1:
            return self
        part = replace(self.model, values=self.model.values[draws[0] : draws[-1] + 1], first=draws[0])
        return replace(self, model=part)

    def draw(self, index: int, power: float, error: EstimationError | None = None) -> Draw:
        """The true channel is the same for any power and error; only the estimate depends on them."""
        fading, has_unit_power = self._fading(index)
        true = [amplitude * channel for amplitude, channel in zip(self.amplitudes, fading)]
        if error is None:
            return Draw(true, true)
        rng, estimate, variances = self._generator(_ESTIMATION, index), [], []
        for channel, amplitude in zip(true, self.amplitudes):
            gain = amplitude**2 if has_unit_power else float(np.mean(np.abs(channel) ** 2))
            share = error.variance / max(1.0, power * gain) ** error.snr_exponent
            # The MMSE estimate from a noisy pilot: its error is uncorrelated with it and has variance share * gain.
            noise = math.sqrt(share * (1 - share) * gain) * complex_normal(rng, *channel.shape)
            estimate.append((1 - share) * channel + noise)
            variances.append(share * gain)
        return Draw(true, estimate, np.array(variances))

    def _generator(self, purpose: int, index: int) -> np.random.Generator:
        """The same as default_rng([purpose, index, seed]), without its slow conversion of that list."""
        words = [purpose, index, self.seed]
        return np.random.Generator(np.random.PCG64(np.array(words, np.uint32) if max(words) < 2**32 else words))

    def _fading(self, index: int) -> tuple[list[Array], bool]:
        if isinstance(self.model, Matrices):
            values = self.model.values
            return self.link.split(values[index - self.model.first if len(values) > 1 else 0]), False
        if self.model.key not in _models:
            _models[self.model.key] = self.model.build()
        model = _models[self.model.key]
        drawn = model.draw(self._generator(_FADING, index), self.link)
        channels = [np.asarray(channel, dtype=np.complex128) for channel in drawn]
        expected = [(antennas, self.link.tx_antennas) for antennas in self.link.rx_antennas]
        if [channel.shape for channel in channels] != expected:
            shapes = [channel.shape for channel in channels]
            raise InputError(f"channel model '{model.name}' drew shapes {shapes}; it must return {expected}")
        return channels, not model.includes_path_loss
