"""Means with Student-t intervals."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from ..solution import Array


class Estimate(NamedTuple):
    """A mean and the half-width of its interval; NaN where there are too few values."""

    mean: float
    half_width: float

    @property
    def excludes_zero(self) -> bool:
        """Differences at the level of rounding and solver tolerance do not count."""
        return abs(self.mean) > max(self.half_width, 1e-6) if self.half_width >= 0 else False


def estimate(values: Array, confidence: float) -> Estimate:
    """NaN values, which stand for draws without a result, are left out. Pass a - b for a paired interval."""
    values = values[~np.isnan(values)]
    if len(values) < 2:
        return Estimate(float(values[0]) if len(values) else math.nan, math.nan)
    quantile = stdtrit(len(values) - 1, (1 + confidence) / 2)
    return Estimate(float(values.mean()), float(quantile * values.std(ddof=1) / math.sqrt(len(values))))


def jain_fairness(user_rates: Array) -> Array:
    """(sum r)^2 / (K sum r^2) along the last axis: 1 for equal rates, 1/K when one user has them all."""
    with np.errstate(invalid="ignore"):
        return user_rates.sum(axis=-1) ** 2 / (user_rates.shape[-1] * (user_rates**2).sum(axis=-1))
