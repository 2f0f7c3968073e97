"""A checked scenario."""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

from ..channels.source import ChannelSource, Draw, EstimationError
from ..plugins.configured import Configured
from ..support.digests import fingerprint

FIGURES = ("sum_rate", "wsr", "gap", "convergence", "rate_region", "user_rates", "fairness", "cdf", "time")


@dataclass(frozen=True)
class Setting:
    """Everything but the scheme that decides a draw's result. The weights sum to 1."""

    source: ChannelSource
    power_dbm: float
    weights: tuple[float, ...]
    error: EstimationError | None = None

    @property
    def power(self) -> float:
        return 10 ** (self.power_dbm / 10)

    @property
    def corrections(self) -> list[str]:
        """The mended faults that change this setting's numbers. Each is in its key, and is told to the user."""
        return []

    @cached_property
    def key(self) -> str:
        """A setting newer than the first release counts only where it is not at its default."""
        error = self.error and asdict(self.error)
        return fingerprint(self.source.key, self.power_dbm, self.weights, error, *self.corrections)

    def draw(self, index: int) -> Draw:
        return self.source.draw(index, self.power, self.error)


@dataclass(frozen=True)
class Sampling:
    """Draw until every interval is within `half_width`; None means exactly `min_draws` draws."""

    confidence: float = 0.99
    half_width: float | None = 1.0
    min_draws: int = 30
    max_draws: int = 2000

    def as_setting(self) -> dict[str, Any]:
        return asdict(self) if self.half_width else {"confidence": self.confidence, "draws": self.max_draws}


@dataclass(frozen=True)
class Contender:
    label: str
    scheme: Configured
    upper_bound: bool
    style: int | None


@dataclass(frozen=True)
class Point:
    """One power and one value of everything swept: all its schemes are averaged over the same draws."""

    experiment: str
    swept: dict[str, Any]
    setting: Setting
    contenders: list[Contender]
    sampling: Sampling
    time_limit_s: float


@dataclass(frozen=True)
class Experiment:
    """axis: the swept setting, or power_dbm, along which figures run. in_step: those that move with it."""

    name: str
    axis: str
    in_step: list[str]
    figures: list[str]


@dataclass(frozen=True)
class Scenario:
    """resolved: the scenario with every default filled in, as plain data that loads again."""

    name: str
    description: str
    experiments: list[Experiment]
    points: list[Point]
    resolved: dict[str, Any]
