"""The parts of a summarised run: experiments, their points, and a row for each scheme."""

import math
from dataclasses import dataclass, field
from typing import Any

from ..support.limits import SOUND_DRAWS
from .statistics import Estimate
from .store import CAPPED, DONE, RUNNING

_NOTHING = Estimate(math.nan, math.nan)


@dataclass
class Failure:
    """The draws of one row that failed for one cause."""

    cause: str
    first_draw: int
    count: int = 0


@dataclass
class Row:
    """One scheme at one point. Rates are in bit, over the `solved` of the point's `draws`.

    gap, wsr_gap: the point's upper bound minus this scheme, paired by draw.
    fairness: Jain's index of the users' rates, averaged over draws.
    """

    point: "PointResult" = field(repr=False)
    scheme: str
    name: str
    series: int
    upper_bound: bool
    style: int | None
    solved: int = 0
    not_applicable: int = 0
    reason: str = ""
    non_converged: int = 0
    causes: list[Failure] = field(default_factory=list)
    sum_rate: Estimate = _NOTHING
    wsr: Estimate = _NOTHING
    gap: Estimate = _NOTHING
    wsr_gap: Estimate = _NOTHING
    fairness: Estimate = _NOTHING
    common_rate: float = math.nan
    user_rates: list[Estimate] = field(default_factory=list)
    median_seconds: float = math.nan

    @property
    def failures(self) -> int:
        return sum(failure.count for failure in self.causes)

    @property
    def lacks_draws(self) -> bool:
        return 0 < self.solved < self.point.draws

    @property
    def title(self) -> str:
        """The label, as tables and figures show it."""
        return self.scheme + (" (perfect-knowledge bound)" if self.upper_bound and self.point.imperfect else "")


@dataclass
class PointResult:
    """`number` counts from 1 through the scenario. Points with equal `channels` saw the same draws."""

    number: int
    experiment: str
    swept: dict[str, Any]
    power_dbm: float
    weights: list[float]
    imperfect: bool
    channels: str
    sampling: dict[str, Any]
    draws: int
    state: str
    rows: list[Row] = field(default_factory=list)

    @property
    def coordinates(self) -> dict[str, Any]:
        return self.swept | {"power_dbm": self.power_dbm}

    @property
    def confidence(self) -> float:
        return self.sampling["confidence"]

    @property
    def weighted(self) -> bool:
        return len(set(self.weights)) > 1

    @property
    def hit_max_draws(self) -> bool:
        return self.state == CAPPED

    @property
    def stopped_early(self) -> bool:
        """Whether it was judged by its intervals on too few draws for their confidence to hold."""
        sampling = self.sampling
        return (
            bool(sampling["half_width"]) and self.state == DONE and self.draws < min(SOUND_DRAWS, sampling["max_draws"])
        )

    @property
    def unfinished(self) -> bool:
        return self.state == RUNNING

    @property
    def bound(self) -> Row | None:
        return next((row for row in self.rows if row.upper_bound), None)


@dataclass
class ExperimentResult:
    name: str
    axis: str
    in_step: list[str]
    figures: list[str]
    points: list[PointResult] = field(default_factory=list)

    @property
    def rows(self) -> list[Row]:
        return [row for point in self.points for row in point.rows]

    @property
    def weighted(self) -> bool:
        return any(point.weighted for point in self.points)
