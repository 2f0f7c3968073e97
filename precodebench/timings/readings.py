"""A series' time and quality at one commit, with the noise of the time."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .series import Series

KEPT_SAMPLES = 20
LEAST_NOISE = 0.045  # What differs between two processes, and no samples of one can show.
UNMEASURED_NOISE = 0.35  # Of solves that were timed once, beside other workers.


class Reading(NamedTuple):
    """Of a solve, on average over the cases. All are NaN where it does not apply, and infinite where it fails.

    calibrated: its time over that of the calibration workload, within a factor 1 + `noise`.
    gap: how far its value is below the bound, in per cent.
    """

    version: str
    seconds: float
    calibrated: float
    gap: float
    noise: float = UNMEASURED_NOISE
    second_samples: Sequence[float] = ()
    calibrated_samples: Sequence[float] = ()
    cause: str = ""


def failure(series: Series, cause: str) -> Reading:
    return Reading(series.version, math.inf, math.inf, math.inf, cause=cause)


def reading(series: Series, values: Sequence[float | None], samples: Sequence[Sequence[float]]) -> Reading:
    """`samples` pairs a solve's seconds with the workload's. The noise is how far the quarters of the period differ."""
    if not samples:
        return Reading(series.version, math.nan, math.nan, math.nan)
    scored = [(value, case.bound()) for value, case in zip(values, series.cases) if value is not None]
    gap = 100 * float(np.mean([1 - value / bound if bound else 0.0 for value, bound in scored]))
    seconds, ratios = np.array([[own, own / workload] for own, workload in samples]).T
    found = Reading(series.version, float(np.median(seconds)), float(np.median(ratios)), gap)
    if len(samples) == 1:
        return found
    quarters = np.array(_medians(ratios, 4))
    noise = max(math.sqrt(quarters.max() / quarters.min()) - 1, LEAST_NOISE)
    kept = {"second_samples": _medians(seconds, KEPT_SAMPLES), "calibrated_samples": _medians(ratios, KEPT_SAMPLES)}
    return found._replace(noise=noise, **kept)  # type: ignore[arg-type]


def _medians(samples: Any, count: int) -> list[float]:
    return [float(np.median(part)) for part in np.array_split(samples, min(count, len(samples)))]
