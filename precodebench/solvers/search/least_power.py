"""The least power that meets the floors, for any structure of precoders.

Problem: minimise the power sent, subject to the floors and the limits on the antenna groups.

Method: at the least power, the best rates in proportion to the floors are the floors themselves. So the max-min search
chooses among the local optima. It runs at a guess of the power, its result is followed to the power at which it just
meets the floors, and it runs again there, until it finds nothing better.

Neither P_T nor the groups' limits take part in that, so a result that fits within them does not depend on them.
Only if it does not fit is it solved again under them, together with the max-min rates at P_T.
"""

import math
from collections.abc import Callable

import numpy as np

from ...errors import Infeasible
from ...solution import Array
from ..problem import Problem
from ..units import NATS_PER_BIT
from .design import Found, best_of
from .multistart import SAME_OPTIMUM, Settings, suits_barrier
from .related import continued, rescored
from .target import Target

MOST_SEARCHES = 4  # once the floors have been met; two are usual
SAME_POWER = 0.02  # A search at a power within this share of the least one has ranked the local optima well enough.
LARGEST_STEP = 30.0  # A local optimum is followed over at most this factor in power at a time,
LARGEST_RISE = 1e3  # and over this one in all before a new search, since other streams suit so much more power.
MOST_STEPS = 12
LEAST_SLOPE = 0.05  # of the power that would do without interference, by the power sent, both in dB
SPARE_POWER = 2.0  # The barrier method gets a budget of this many times the power of its start.
# By what share the rates are to exceed the floors: as a start for the barrier method, and as the answer without it.
START_MARGIN, LAST_MARGIN = 0.02, 2e-5


def search_least_power(target: Target, settings: Settings, balanced: Callable[[float | None], Found]) -> Found:
    """Return the best precoders found, which miss the floors if none meet them.

    `balanced` returns the max-min search's result at a power under one budget, or for None under the true limits.
    """
    if not target.gains[target.floors > 0].all():
        raise Infeasible("a user with a floor hears nothing")
    free = _without_limits(target, settings, balanced)
    results = [] if free is None else [rescored(free, target)]
    if results and _fits(results[0]):
        return results[0]
    at_the_limits = balanced(None)
    results.append(rescored(at_the_limits, target))
    if suits_barrier(at_the_limits.design):
        return best_of([continued(found, target, settings) for found in results])
    if results[-1].outcome.meets_floors:
        lowered = rescored(_followed(at_the_limits, target, settings), target)
        if len(target.problem.groups):  # All groups were lowered alike, which need not give the least sum.
            lowered.outcome.converged = False
        results.append(lowered)
    return best_of(results)


def _without_limits(target: Target, settings: Settings, balanced: Callable[[float], Found]) -> Found | None:
    """Return the least power found under no limit; None if the floors are still missed beyond P_T."""
    unit = target.balancing(target.problem.under_one_budget().at_power(1.0))
    power = _power_without_interference(unit, target.floors)
    best = None
    searches = 0
    while searches < MOST_SEARCHES:
        found = balanced(power)
        if best and _level(found, target) < 1 + SAME_OPTIMUM:
            break
        found = _followed(found, target, settings)
        searched, power = power, _budget(found)
        if _level(found, target) < 1:
            if best or not searched < power < target.problem.amplitude**2:
                break
            continue
        roomy = target.varied(found.design.problem.at_power(SPARE_POWER * power))
        best = continued(found, roomy, settings) if suits_barrier(found.design) else rescored(found, roomy)
        if _fits(so_far := rescored(best, target)):
            settings.progress.note(so_far.design, so_far.outcome)
        power = _budget(best) * float(np.linalg.norm(best.outcome.point)) ** 2
        searches += 1
        if abs(power / searched - 1) < SAME_POWER:
            break
    return best


def _followed(found: Found, target: Target, settings: Settings) -> Found:
    """Follow a max-min optimum by the secant method, to a power at which its rates are a little above the floors.

    Where the barrier method can finish the work, any power that meets them will do.
    """
    problem: Problem = found.design.problem
    unit = target.balancing(problem.at_power(1.0))
    margin, enough = (START_MARGIN, math.inf) if suits_barrier(found.design) else (LAST_MARGIN, 1 + 2 * LAST_MARGIN)
    highest = LARGEST_RISE * _budget(found)
    met = []
    slope = 1.0

    def shortfall(found: Found) -> float:
        needed = _power_without_interference(unit, target.floors * (1 + margin))
        return math.log(needed / _power_without_interference(unit, target.floors * _level(found, target)))

    for _ in range(MOST_STEPS):
        level = _level(found, target)
        if level >= 1:
            met.append(found)
        if level <= 0 or 1 <= level <= enough or (not met and _budget(found) >= highest):
            break
        before = shortfall(found)
        step = float(np.clip(before / slope, -math.log(LARGEST_STEP), math.log(LARGEST_STEP)))
        found = continued(found, target.balancing(problem.at_power(_budget(found) * math.exp(step))), settings)
        if _level(found, target) > 0 and step:
            slope = max((before - shortfall(found)) / step, LEAST_SLOPE)
    return min(met, key=_budget, default=found)


def _fits(found: Found) -> bool:
    """Return whether the precoders meet the floors within the power limits."""
    return found.outcome.meets_floors and bool(found.design.problem.loads(found.outcome.point).max() <= 1)


def _budget(found: Found) -> float:
    return found.design.problem.amplitude**2


def _level(balanced: Found, target: Target) -> float:
    """Return the least ratio of rate to floor in a result of the max-min search."""
    return balanced.outcome.value * NATS_PER_BIT / float(target.floors.mean())


def _power_without_interference(unit: Target, rates: Array) -> float:
    """Return about the power for these rates in nat, if nobody heard the others. `unit` has a budget of 1."""
    served = rates > 0
    streams = np.array(unit.widths)[served]
    gains = unit.gains[served] / np.array(unit.ranks)[served]
    return float((streams * np.expm1(rates[served] / streams) / gains).sum())
