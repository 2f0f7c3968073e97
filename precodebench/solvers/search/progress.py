"""The best value that a search holds after each of its steps, and when: what it would give if it were stopped there.

A step is one run of a local method, from one start or from a batch of them, or one result of a simpler scheme.
"""

import contextlib
from collections.abc import Iterator
from itertools import accumulate

from ...support.clock import RunClock
from .design import Design, Found, Outcome
from .target import Target


class Progress:
    """Follows the results for `target`, in a solve that `began` at that time of the `RunClock`.

    A search also solves other problems on its way, such as the one without floors. Their values are not noted.
    With no target, nothing is.
    """

    def __init__(self, target: Target | None = None, began: float = 0.0) -> None:
        self._target = target
        self._began = began
        self._values: list[float] = []
        self._seconds: list[float] = []

    def note(self, design: Design, *outcomes: Outcome) -> None:
        """Count one step, which has led to these outcomes."""
        if design.target is self._target:
            self._values.append(max(outcome.value for outcome in outcomes))
            self._seconds.append(RunClock.now() - self._began)

    @contextlib.contextmanager
    def paused(self) -> Iterator[None]:
        """Note nothing meanwhile. That is for precoders which the scheme may not send as they are."""
        target, self._target = self._target, None
        try:
            yield
        finally:
            self._target = target

    def traces(self, result: Found) -> dict[str, list[float]]:
        """Return `value_trace` and `trace_seconds` for a Solution. They end at the result, and at this moment."""
        if self._target is None:
            return {}
        values = [*accumulate(self._values, max), result.outcome.value]
        seconds = [*self._seconds, RunClock.now() - self._began]
        return {"value_trace": list(map(self._target.goal_value, values)), "trace_seconds": seconds}
