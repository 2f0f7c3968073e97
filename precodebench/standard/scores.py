"""One scheme's result on one track, and its score.

Every instance is in every mean. One that has no valid, feasible precoders counts as 0, whatever the reason.
"""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ..referee.arrays import from_text
from ..results.record import FAILURES, NOT_APPLICABLE, SOLVED, Record
from ..solution import Array
from .best_known import ABOVE_BOUND, MARGIN, RECORD, best_known, verdict, yardstick
from .claims import FULLY_DIGITAL, Claim, class_of_arrays
from .classes import DIRTY_PAPER, LINEAR, TIME_SHARING, UPPER_BOUND, widest
from .tracks import INSTANCES, Track

NEAR = 0.99  # An instance of this share or more is "within 1 %".


def _unknown() -> Array:
    return np.full(INSTANCES, np.nan)


@dataclass
class Score:
    """kind: the widest class among its solutions; empty if it sent nothing.
    values: the goal's value on each instance; NaN where the instance counts as 0.
    reason: why the scheme cannot do the track; empty if it can.
    notes: what else a reader of the score must know, as phrases.
    seconds: each instance's time on this machine. calibrated: its time over that of a fixed workload on its machine.
    batch: the most instances in one call.
    is_baseline: whether it is the stored result of a bundled scheme. is_bundled: whether one was solved now.
    above_bound: the instances on which its value passes a proven bound. It then has no score.
    """

    scheme: str
    track: Track
    kind: str = ""
    values: Array = field(default_factory=_unknown)
    reason: str = ""
    notes: list[str] = field(default_factory=list)
    failures: int = 0
    seconds: Array = field(default_factory=_unknown)
    calibrated: Array = field(default_factory=_unknown)
    language: str = ""
    batch: int = 1
    is_baseline: bool = False
    is_bundled: bool = False
    records: list[Claim] = field(default_factory=list)
    above_bound: list[int] = field(default_factory=list)

    @property
    def is_scored(self) -> bool:
        return not self.reason and not self.above_bound

    @property
    def against(self) -> str:
        """The class whose best-known values it is measured against."""
        return yardstick(self.track, self.kind or LINEAR)

    def shares(self, against: str = "") -> Array:
        """Return each instance's share of the best-known value of that class; by default of its own."""
        if not self.is_scored:
            return _unknown()
        shares = self.track.share(self.values, best_known(self.track, against or self.against).values)
        shares[(shares > 1) & (shares <= 1 + MARGIN)] = 1.0  # Only a record has a share above 1.
        return np.nan_to_num(shares, nan=0.0)

    @property
    def score(self) -> float:
        return float(self.shares().mean())

    @property
    def within_1_percent(self) -> float:
        return float((self.shares() >= NEAR).mean()) if self.is_scored else math.nan

    @property
    def median_seconds(self) -> float:
        return self._median(self.seconds)

    @property
    def median_calibrated(self) -> float:
        return self._median(self.calibrated)

    def _median(self, times: Array) -> float:
        """Instances that count as 0 are left out, or a scheme that gives up at once would look fast."""
        known = times[~np.isnan(times) & (self.shares() > 0)]
        return float(np.median(known)) if known.size else math.nan


def score_of(scheme: str, track: Track, solves: Mapping[int, Record], upper_bound: bool, is_designed: bool) -> Score:
    """Return the score, without its times, for the solves by the numbers of their instances. Some may be missing.

    `upper_bound` and `is_designed` are what the scheme says of itself, and of the track's goal.
    """
    goal = track.settings[0].goal
    is_exempt = upper_bound and goal != goal.for_upper_bound()
    score = Score(scheme, track)
    reasons = Counter[str]()
    kinds = []
    for number, solve in solves.items():
        sent_something = solve.status == SOLVED and solve.slots
        if solve.status == NOT_APPLICABLE:
            reasons[solve.cause or ""] += 1
        elif sent_something and goal.rf_chains and not solve.hybrid and not is_exempt:
            reasons[FULLY_DIGITAL] += 1
        elif sent_something:
            kinds.append(_count(score, number, solve, is_exempt))
    if solves and reasons.total() == len(solves):
        return Score(scheme, track, reason=reasons.most_common(1)[0][0])
    score.kind = widest(kinds) if kinds else ""
    score.failures = sum(solve.status in FAILURES for solve in solves.values())
    solved = [solve for solve in solves.values() if solve.status == SOLVED]
    zeros = {
        "failed": score.failures,
        "missed a floor or gave up": sum(not solve.feasible for solve in solved),
        "sent nothing": sum(bool(solve.feasible) and not solve.power for solve in solved),
        "has no precoders": INSTANCES - len(solves),
    }
    score.notes = [f"{what} on {count} of {INSTANCES}" for what, count in zeros.items() if count]
    if reasons:
        score.notes.append(
            f"n/a on {reasons.total()} of {INSTANCES}, which count as 0 ({reasons.most_common(1)[0][0]})"
        )
    if scaled := sum(solve.over_budget is not None for solve in solved):
        score.notes.append(f"scaled down to the power limit on {scaled} of {INSTANCES}")
    if not is_designed:
        score.notes.append("not designed for this goal")
    return score


def _count(score: Score, number: int, solve: Record, is_exempt: bool) -> str:
    """Enter the value of a solve that sent something, and note if it is a record or impossible. Return its class."""
    track = score.track
    arrays = from_text(solve.precoders) if solve.precoders else {}
    if is_exempt:
        kind = UPPER_BOUND
    elif arrays:
        kind = class_of_arrays(arrays, np.array(track.settings[0].weights))
    else:
        kind = DIRTY_PAPER if solve.dirty_paper else TIME_SHARING
    if solve.feasible and solve.value is not None:
        score.values[number] = solve.value
        found = verdict(track, number, kind, solve.value)
        if found == RECORD:
            score.records.append(Claim(number, solve.value, arrays))
        elif found == ABOVE_BOUND:
            score.above_bound.append(number)
    return kind
