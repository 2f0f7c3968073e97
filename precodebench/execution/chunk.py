"""The unit of work, and what every way of executing it offers."""

import threading
from collections import deque
from dataclasses import dataclass
from typing import Any, TypeAlias

from ..plugins.configured import Configured
from ..results.record import Record
from ..scenario.model import Setting

PREPARED, COMPILING, COMPILED = range(3)  # What a worker says besides records, and faults as text.
BUILT = Configured((), {})  # Sent in place of a scheme that the worker has already.
PREPARATION_SECONDS = 600.0  # The time limit for starting, importing and compiling.


@dataclass(frozen=True)
class Chunk:
    """Some draws of one series."""

    series: int
    scheme: Configured
    setting: Setting
    draws: list[int]
    time_limit: float
    batched: bool = False  # whether they go to the scheme in one call
    probe: bool = False  # whether other readings of its precoders are scored too


Event: TypeAlias = tuple[Chunk, Record | BaseException | None]


class Executor:
    """Takes chunks and, from any thread, delivers their records one by one, then the chunk itself."""

    chunk_seconds = 0.1
    workers = 1

    def __init__(self) -> None:
        self._events: deque[Event] = deque()
        self._urgent = threading.Event()
        self.machines: list[dict[str, Any]] = []  # Those that have solved something, if they are not this one.

    def submit(self, chunk: Chunk) -> None:
        raise NotImplementedError

    def close(self) -> None:
        raise NotImplementedError

    def deliver(self, chunk: Chunk, event: Record | BaseException | None) -> None:
        """None marks the end of the chunk; an exception ends the run."""
        self._events.append((chunk, event))
        if not isinstance(event, Record):
            self._urgent.set()

    def collect(self, wait: float) -> list[Event]:
        """What has been delivered once a chunk ends or `wait` seconds pass."""
        self._urgent.wait(wait)
        self._urgent.clear()
        return [self._events.popleft() for _ in range(len(self._events))]
