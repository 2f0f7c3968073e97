"""The clock by which solves are timed in this process, for code that times a part of one."""

import time
from collections.abc import Callable


class RunClock:
    """A run puts its own clock in `now`. That one stands still while Numba compiles or an interpreter starts."""

    now: Callable[[], float] = time.perf_counter
