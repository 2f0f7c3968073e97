"""Deciding what to solve next, and when a point has enough draws.

A point is judged only at checkpoints, when all of its first n draws are in, and the next n follows
from those results alone. So neither the workers nor an interruption can change where it stops.
"""

import math
from collections import deque
from dataclasses import dataclass, field, replace

from ..results.record import Record
from ..results.statistics import estimate
from ..results.store import CAPPED, DONE, RUNNING, Store
from ..scenario.model import Contender, Point, Sampling
from .chunk import Chunk, Event, Executor

MAX_CHUNK = 500
COMMIT_SECONDS = 0.02


@dataclass(eq=False)
class Series:
    """Draws below `issued` are stored or in flight; `flying` has the first draw of each chunk in flight."""

    id: int
    point: Point
    contender: Contender
    time_limit: float
    watchers: list["Tally"] = field(default_factory=list)
    wanted: int = 0
    issued: int = 0
    flying: set[int] = field(default_factory=set)
    finished: int = 0
    timed: int = 0
    seconds: float = 0.0

    def has(self, draws: int) -> bool:
        return self.issued >= draws and min(self.flying, default=draws) >= draws


@dataclass(eq=False)
class Tally:
    """`expected` is the best guess of the point's final number of draws."""

    position: int
    sampling: Sampling
    series: list[Series]
    draws: int = 0
    expected: int = 0
    state: str = RUNNING


def next_checkpoint(draws: int, half_width: float, sampling: Sampling) -> tuple[int, int]:
    """Return the next number of draws to judge, and the number that the widest interval suggests.

    An early variance is rough, so the count at most doubles; it grows by at least a twentieth.
    """
    expected = math.ceil(min(draws * min(half_width / (sampling.half_width or 1), 1e6) ** 2, sampling.max_draws))
    return min(max(min(expected, 2 * draws), draws + 1 + draws // 20), sampling.max_draws), expected


class MonteCarlo:
    """`ids` gives the store's series for each scheme of each point. Points that share one solve it once."""

    def __init__(self, store: Store, run: int, points: list[Point], ids: list[list[int]], retry_failed: bool) -> None:
        self.store, self.run, self.retry_failed = store, run, retry_failed
        self.series: dict[int, Series] = {}
        self.points: list[Tally] = []
        self.solved = 0
        self._ready: deque[Series] = deque()
        self._unjudged: deque[Tally] = deque()
        self._flying = 0
        for position, (point, numbers) in enumerate(zip(points, ids)):
            tally = Tally(position, point.sampling, [], expected=point.sampling.min_draws)
            for number, contender in zip(numbers, point.contenders):
                series = self.series.setdefault(number, Series(number, point, contender, point.time_limit_s))
                series.time_limit = max(series.time_limit, point.time_limit_s)
                series.watchers.append(tally)
                tally.series.append(series)
            self.points.append(tally)
            self._demand(tally, point.sampling.min_draws)
        store.commit()

    def step(self, executor: Executor) -> bool:
        """Keep the executor fed, and store what it has finished. Returns whether work is left."""
        while self._unjudged or (self._ready and self._flying < 2 * executor.workers):
            if self._unjudged:
                self._judge(self._unjudged.popleft())
            elif chunk := self._next_chunk(executor):
                self._flying += 1
                executor.submit(chunk)
        self.store.commit()
        if not self._flying:
            return False
        self._count(self.save(executor.collect(COMMIT_SECONDS)))
        return True

    def save(self, events: list[Event]) -> list[Event]:
        self.store.add(self.run, [(chunk.series, event) for chunk, event in events if isinstance(event, Record)])
        self.store.commit()
        return events

    def _count(self, events: list[Event]) -> None:
        for chunk, event in events:
            series = self.series[chunk.series]
            if isinstance(event, Record):
                self.solved += 1
                series.finished, series.timed = series.finished + 1, series.timed + 1
                series.seconds += event.seconds
            elif event is None:
                self._flying -= 1
                series.flying.discard(chunk.draws[0])
                self._unjudged.extend(series.watchers)
            else:
                raise event

    def _demand(self, tally: Tally, draws: int) -> None:
        tally.draws = draws
        self.store.set_point(self.run, tally.position, draws, RUNNING)
        for series in tally.series:
            if series.issued == series.wanted < draws:
                self._ready.append(series)
            series.wanted = max(series.wanted, draws)
        self._unjudged.append(tally)

    def _next_chunk(self, executor: Executor) -> Chunk | None:
        """Take the next series in turn, and as many of its missing draws as fill a chunk's time."""
        series = self._ready.popleft()
        span = range(series.issued, min(series.wanted, series.issued + MAX_CHUNK))
        settled = self.store.settled_draws(series.id, span, series.time_limit, self.retry_failed)
        missing = [draw for draw in span if draw not in settled]
        size = (
            min(executor.chunk_seconds / (series.seconds / series.timed + 1e-4), 8 * series.timed)
            if series.timed
            else 1
        )
        draws = missing[: max(int(size), 1)]
        stop = missing[len(draws)] if len(draws) < len(missing) else span.stop
        series.finished += stop - series.issued - len(draws)
        series.issued = stop
        if stop < series.wanted:
            self._ready.append(series)
        if not draws:
            self._unjudged.extend(series.watchers)
            return None
        series.flying.add(draws[0])
        setting = series.point.setting
        setting = replace(setting, source=setting.source.only(draws))
        return Chunk(series.id, series.contender.scheme, setting, draws, series.time_limit)

    def _judge(self, tally: Tally) -> None:
        draws, sampling = tally.draws, tally.sampling
        if tally.state != RUNNING or not all(series.has(draws) for series in tally.series):
            return
        widest = self._widest(tally) if sampling.half_width else 0.0
        if widest > (sampling.half_width or 0) and draws < sampling.max_draws:
            following, tally.expected = next_checkpoint(draws, widest, sampling)
            self._demand(tally, following)
            return
        tally.state, tally.expected = CAPPED if widest > (sampling.half_width or 0) else DONE, draws
        self.store.set_point(self.run, tally.position, draws, tally.state)

    def _widest(self, tally: Tally) -> float:
        """A scheme with no result at all has no interval to narrow; one with a single result needs more."""
        widest = 0.0
        for series in tally.series:
            found = estimate(self.store.values(series.id, tally.draws, "sum_rate"), tally.sampling.confidence)
            if not math.isnan(found.mean):
                widest = max(widest, math.inf if math.isnan(found.half_width) else found.half_width)
        return widest
