"""Deciding what to solve next, and when a point has enough draws.

A point is judged only at checkpoints, when all of its first n draws are in, and the next n follows
from those results alone. So neither the workers nor an interruption can change where it stops.
"""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from ..results.record import Record
from ..results.statistics import estimate
from ..results.store import CAPPED, DONE, RUNNING, Store, Taken
from ..scenario.model import Contender, Point, Sampling
from ..solution import Array
from .chunk import Chunk, Event, Executor

MAX_CHUNK = 500
CHUNK_ENTRIES = 2**20  # of its channels
COMMIT_SECONDS = 0.02


@dataclass(eq=False)
class Series:
    """Of the point's draws in their order, the first `issued` are stored or in flight. `flying` has the
    place of each chunk in flight, by its first draw."""

    id: int
    point: Point
    contender: Contender
    time_limit: float
    watchers: list["Tally"] = field(default_factory=list)
    wanted: int = 0
    issued: int = 0
    draws: Sequence[int] | Array = ()
    flying: dict[int, int] = field(default_factory=dict)
    finished: int = 0
    timed: int = 0
    seconds: float = 0.0

    def has(self, draws: int) -> bool:
        return self.issued >= draws and min(self.flying.values(), default=draws) >= draws


@dataclass(eq=False)
class Tally:
    """`expected` is the best guess of the point's final number of draws."""

    position: int
    point: Point
    series: list[Series]
    taken: Taken = Taken(())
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
            tally = Tally(position, point, [], expected=point.sampling.min_draws)
            for number, contender in zip(numbers, point.contenders):
                series = self.series.setdefault(number, Series(number, point, contender, point.time_limit_s))
                if point.sampling.min_draws > series.point.sampling.min_draws:
                    series.point = point
                series.time_limit = max(series.time_limit, point.time_limit_s)
                series.watchers.append(tally)
                tally.series.append(series)
            self.points.append(tally)
        for tally in self.points:
            self._demand(tally, tally.point.sampling.min_draws)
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
                series.seconds += event.seconds or 0.0
            elif event is None:
                self._flying -= 1
                del series.flying[chunk.draws[0]]
                self._unjudged.extend(series.watchers)
            else:
                raise event

    def _demand(self, tally: Tally, draws: int) -> None:
        tally.draws, tally.taken = draws, Taken(*tally.point.first_draws(draws))
        self.store.set_point(self.run, tally.position, tally.taken, RUNNING)
        for series in tally.series:
            # Points that share a series take one order, unless one of them wants a whole file from the start.
            if series.wanted < (wanted := max(draws, series.point.sampling.min_draws)):
                if series.issued == series.wanted:
                    self._ready.append(series)
                series.wanted = wanted
                series.draws = tally.taken.draws if series.point is tally.point else series.point.first_draws(wanted)[0]
        self._unjudged.append(tally)

    def _next_chunk(self, executor: Executor) -> Chunk | None:
        """Take the next series in turn, and as many of its missing draws as fill a chunk's time."""
        series = self._ready.popleft()
        setting, batch = series.point.setting, series.contender.batch_size
        span = range(series.issued, min(series.wanted, series.issued + max(MAX_CHUNK, batch)))
        settled = self.store.settled_draws(
            series.id, series.draws[span.start : span.stop], series.time_limit, self.retry_failed
        )
        missing = [place for place in span if series.draws[place] not in settled]
        size = (
            min(executor.chunk_seconds / (series.seconds / series.timed + 1e-4), 8 * series.timed)
            if series.timed
            else 1
        )
        link = setting.source.link
        places = missing[: max(min(batch or int(size), CHUNK_ENTRIES // (link.tx_antennas * sum(link.rx_antennas))), 1)]
        stop = missing[len(places)] if len(places) < len(missing) else span.stop
        series.finished += stop - series.issued - len(places)
        series.issued = stop
        if stop < series.wanted:
            self._ready.append(series)
        if not places:
            self._unjudged.extend(series.watchers)
            return None
        draws = [int(series.draws[place]) for place in places]
        series.flying[draws[0]] = places[0]
        setting, scheme = replace(setting, source=setting.source.only(draws)), series.contender.scheme.only(draws)
        return Chunk(series.id, scheme, setting, draws, series.time_limit, batch > 0)

    def _judge(self, tally: Tally) -> None:
        draws, sampling = tally.draws, tally.point.sampling
        if tally.state != RUNNING or not all(s.has(max(draws, s.point.sampling.min_draws)) for s in tally.series):
            return
        widest = self._widest(tally) if sampling.half_width else 0.0
        if widest > (sampling.half_width or 0) and draws < sampling.max_draws:
            following, tally.expected = next_checkpoint(draws, widest, sampling)
            self._demand(tally, following)
            return
        tally.state, tally.expected = CAPPED if widest > (sampling.half_width or 0) else DONE, draws
        self.store.set_point(self.run, tally.position, tally.taken, tally.state)

    def _widest(self, tally: Tally) -> float:
        """A scheme with no result at all has no interval to narrow; one with a single result needs more."""
        widest, (draws, entries), point = 0.0, tally.taken, tally.point
        for series in tally.series:
            values = self.store.values(series.id, draws, "sum_rate" if point.setting.goal.is_plain else "value")
            found = estimate(values, point.sampling.confidence, entries)
            if not math.isnan(found.mean):
                widest = max(widest, math.inf if math.isnan(found.half_width) else found.half_width)
        return widest
