"""The base class of precoding schemes."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, ClassVar

from .inputs import checked_channels, checked_goal, checked_power, checked_weights
from .options import Configurable
from .referee import scaled_to_fit
from .solution import Array, Solution
from .support.returns import as_solution


class Scheme(Configurable):
    """Subclass this in a file of a schemes/ folder and write `solve`.

    `solve` may name further keywords. `goal` is the Goal; a scheme that does not name it is scaled to
    fit. Under imperfect channel knowledge, `error_variance` has for each user the variance of an entry
    of the true channel around the estimate, and `ergodic` says whether rates are averaged over that
    error before the least is taken.

    A scheme that sets `upper_bound` is the reference for the gaps in tables, and sees the true
    channel even where the others see an estimate. `style` picks a fixed colour and marker for figures.
    """

    upper_bound: ClassVar[bool] = False
    style: ClassVar[int | None] = None

    def __init_subclass__(cls) -> None:
        if not hasattr(cls.solve, "checks_inputs"):
            solve = cls.solve
            if isinstance(inspect.getattr_static(cls, "solve"), staticmethod | classmethod):
                solve = without_self(solve)
            cls.solve = _with_checked_inputs(solve)  # type: ignore[method-assign]

    def solve(self, channels: list[Array], P_T: float, weights: Array) -> Any:
        """Return precoders of total power at most P_T for the M_k x N channels (unit noise).

        The weights arrive normalised to sum to 1.
        """
        raise NotImplementedError(f"{type(self).__name__} has no solve(self, channels, P_T, weights) method")

    def validate(self, rx_antennas: list[int], tx_antennas: int) -> None:
        """Raise InputError if the options cannot suit these sizes. Called before any work starts."""


def without_self(function: Callable[..., Solution]) -> Any:
    """A method that calls a function which takes no `self`, and shows that function's parameters."""
    return functools.wraps(function)(lambda self, *arguments, **extra: function(*arguments, **extra))


def _with_checked_inputs(solve: Callable[..., Any]) -> Any:
    takes_goal = "goal" in inspect.signature(solve).parameters

    @functools.wraps(solve)
    def checked(self: Scheme, channels: Any, P_T: Any, weights: Any, **extra: Any) -> Any:
        channels, gain = checked_channels(channels)
        power, weights, antennas = checked_power(P_T, gain), checked_weights(weights, len(channels)), len(channels[0].T)
        goal = checked_goal(extra.pop("goal", None), len(channels), antennas)
        result = solve(self, channels, power, weights, **extra, **({"goal": goal} if takes_goal else {}))
        result = as_solution(result, list(map(len, channels)), antennas)
        return result if takes_goal else scaled_to_fit(result, weights, antennas, power, goal)

    checked.checks_inputs = True  # type: ignore[attr-defined]
    return checked
