"""Samples of the true channel around an estimate, for sample-average optimisation."""

import numpy as np

from ...errors import InputError
from ...solution import Array
from ..problem import Problem
from .batches import fixed_noise


def sample_channels(problem: Problem, error_variance: Array | float | None, count: int) -> Array | None:
    """Return count x rows x n reduced channels, in antithetic pairs; None if the estimate is exact.

    `error_variance` is that of one entry of the error: one number, or one for each user.
    """
    if error_variance is None:
        return None
    variances = np.asarray(error_variance, dtype=float)
    if variances.shape not in ((), (problem.users,)) or not (np.isfinite(variances) & (variances >= 0)).all():
        raise InputError(f"error_variance must be one non-negative number, or one per user: {error_variance}")
    if not variances.any():
        return None
    variances = np.broadcast_to(variances, problem.users)[problem.labels]
    spread = problem.amplitude * np.sqrt(np.repeat(variances, problem.antennas))[:, None]
    errors = spread * fixed_noise((count + 1) // 2, *problem.channel.shape)
    return problem.channel + np.concatenate([errors, -errors])[:count]
