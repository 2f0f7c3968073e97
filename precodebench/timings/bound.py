"""A bound on a goal's value in closed form, so that it costs nothing and is the same at every commit."""

import numpy as np

from ..goal import ENERGY_EFFICIENCY, MAX_MIN, Goal
from ..solution import Array


def _capacities(channels: list[Array], powers: Array) -> Array:
    """Of receivers that cooperate, by water-filling, at each power."""
    gains = np.maximum(np.linalg.svd(np.vstack(channels), compute_uv=False) ** 2, 1e-100)
    levels = ((powers[:, None] + np.cumsum(1 / gains)) / np.arange(1, len(gains) + 1)).min(axis=1)
    return np.log2(np.maximum(levels[:, None] * gains, 1)).sum(axis=1)


def cooperative_bound(channels: list[Array], power: float, weights: Array, goal: Goal) -> float:
    """No set of users gets more in sum than it would by decoding together. Floors and further limits are left out."""
    order, users = np.argsort(-weights), len(channels)
    powers = power * (np.logspace(-9, 0, 181) if goal.objective == ENERGY_EFFICIENCY else np.ones(1))
    if goal.objective == MAX_MIN:
        sets = [[user] for user in range(users) if weights[user] > 0] + [list(range(users))]
        return min(_capacities([channels[k] for k in own], powers)[0] / weights[own].sum() for own in sets) / users
    drops = -np.diff(weights[order], append=0)
    rates = sum(
        drop * _capacities([channels[k] for k in order[: i + 1]], powers) for i, drop in enumerate(drops) if drop
    )
    if goal.objective == ENERGY_EFFICIENCY:  # Each rate at the cost of the power below it.
        rates = users * rates / (np.append(0, powers[:-1]) / goal.amplifier_efficiency + goal.circuit_power)
    return float(np.max(rates))
