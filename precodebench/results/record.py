"""What is kept of one solve."""

from typing import NamedTuple

SOLVED, NOT_APPLICABLE = "solved", "n/a"
FAILED = "failed"  # The scheme raised, crashed its worker or returned something invalid.
TIMED_OUT = "timed out"  # Tried again under a longer time limit.
ABORTED = "aborted"  # Ended from outside, or could not start. Tried again by the next run.
FAILURES = (FAILED, TIMED_OUT, ABORTED)


class Record(NamedTuple):
    """Rates are in bit. `user_rates` and `trace` are little-endian doubles; `details` is a JSON object."""

    draw: int
    status: str
    seconds: float = 0.0
    cause: str | None = None
    sum_rate: float | None = None
    wsr: float | None = None
    common_rate: float | None = None
    user_rates: bytes | None = None
    iterations: int | None = None
    converged: bool | None = None
    gap: float | None = None
    trace: bytes | None = None
    details: str | None = None
