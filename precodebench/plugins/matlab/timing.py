"""How much of a solve's time is spent inside MATLAB or Octave, and how much on the way there and back."""

import contextlib
from collections.abc import Iterator
from typing import NamedTuple

from ...support.clock import RunClock


class Calls(NamedTuple):
    """Sums over some calls of MATLAB functions.

    whole: their seconds as Python sees them. inside: those that the interpreter measured around the function.
    warm_ups: how many of them did work that later calls are spared, such as reading the function's file.
    """

    number: int = 0
    whole: float = 0.0
    inside: float = 0.0
    warm_ups: int = 0

    def since(self, earlier: "Calls") -> "Calls":
        """Return the sums over the calls that came after the `earlier` sums were taken."""
        return Calls._make(now - then for now, then in zip(self, earlier))

    def without_bridge(self, seconds: float) -> float:
        """Return the seconds of some work that made these calls, with only their time inside the interpreter."""
        return max(seconds - self.whole, 0.0) + self.inside


class Bridge:
    """All calls of this process. `interpreter` names the one that was called last."""

    totals = Calls()
    interpreter = ""


def note_inside(interpreter: str, seconds: float, warm_up: bool) -> None:
    """Add a call, with the time that the interpreter gave for it."""
    number, whole, inside, warm_ups = Bridge.totals
    Bridge.totals = Calls(number + 1, whole, inside + seconds, warm_ups + warm_up)
    Bridge.interpreter = interpreter


@contextlib.contextmanager
def crossing() -> Iterator[None]:
    """Enclose a whole call, with the conversion of its inputs and outputs."""
    start = RunClock.now()
    try:
        yield
    finally:
        Bridge.totals = Bridge.totals._replace(whole=Bridge.totals.whole + RunClock.now() - start)
