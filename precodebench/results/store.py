"""What is written to the store, and read from it."""

import contextlib
import json
import sqlite3
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..solution import Array
from .database import connected
from .record import ABORTED, FAILED, TIMED_OUT, Record

RUNNING, DONE, CAPPED = "running", "done", "max_draws"

_COLUMNS = ("series", "run", *Record._fields)
_INSERT = f"INSERT OR REPLACE INTO solves ({', '.join(_COLUMNS)}) VALUES ({', '.join('?' * len(_COLUMNS))})"


@contextlib.contextmanager
def open_store(folder: Path, write: bool = False) -> Iterator["Store"]:
    with connected(folder, write) as connection:
        yield Store(connection)


class Store:
    """A series is one scheme at one setting; its solves are numbered by draw. Writes last from `commit`."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._execute, self._connection = connection.execute, connection

    def commit(self) -> None:
        self._connection.commit()

    def series_id(self, key: str) -> int:
        self._execute("INSERT OR IGNORE INTO series (key) VALUES (?)", (key,))
        return self._execute("SELECT id FROM series WHERE key = ?", (key,)).fetchone()[0]

    def begin_run(self, provenance: dict[str, Any], plan: dict[str, Any]) -> int:
        texts = [json.dumps(part, default=repr) for part in (provenance, plan)]
        return self._execute("INSERT INTO runs (provenance, plan) VALUES (?, ?)", texts).lastrowid or 0

    def set_provenance(self, run: int, provenance: dict[str, Any]) -> None:
        self._execute("UPDATE runs SET provenance = ? WHERE id = ?", (json.dumps(provenance, default=repr), run))

    def plans(self, count: int) -> Iterator[dict[str, Any]]:
        """Those of the latest runs, newest first."""
        rows = self._execute("SELECT plan FROM runs ORDER BY id DESC LIMIT ?", (count,))
        return (json.loads(plan) for (plan,) in rows)

    def count(self, series: int) -> int:
        return self._execute("SELECT count(*) FROM solves WHERE series = ?", (series,)).fetchone()[0]

    def set_point(self, run: int, position: int, draws: int, state: str) -> None:
        self._execute("INSERT OR REPLACE INTO points VALUES (?, ?, ?, ?)", (run, position, draws, state))

    def add(self, run: int, records: Iterable[tuple[int, Record]]) -> None:
        self._connection.executemany(_INSERT, ((series, run, *record) for series, record in records))

    def settled_draws(self, series: int, span: range, time_limit: float, retry_failed: bool) -> set[int]:
        """The draws in the span that need no further attempt."""
        rows = self._execute(
            "SELECT draw FROM solves WHERE series = ? AND draw >= ? AND draw < ? AND status != ? "
            "AND NOT (status = ? AND seconds < ?) AND NOT (? AND status IN (?, ?))",
            (series, span.start, span.stop, ABORTED, TIMED_OUT, time_limit, retry_failed, FAILED, TIMED_OUT),
        )
        return {draw for (draw,) in rows}

    def rows(self, series: int, draws: range, *columns: str) -> Iterator[tuple[Any, ...]]:
        """Stream the given fields of `Record` for those draws of the series, in order."""
        if not set(columns) <= set(Record._fields):
            raise InputError(f"a solve has the fields {', '.join(Record._fields)}, not {columns}")
        query = f"SELECT {', '.join(columns)} FROM solves WHERE series = ? AND draw >= ? AND draw < ? ORDER BY draw"
        return self._execute(query, (series, draws.start, draws.stop))

    def values(self, series: int, draws: int, column: str) -> Array:
        """One number for each draw, NaN where there is none."""
        result = np.full(draws, np.nan)
        for draw, value in self.rows(series, range(draws), "draw", column):
            result[draw] = value
        return result

    def run(self, number: int | None = None) -> tuple[int, dict[str, Any], dict[str, Any]]:
        """A run's number, provenance and plan; by default the latest run's."""
        query = "SELECT id, provenance, plan FROM runs WHERE :number IS NULL OR id = :number ORDER BY id DESC"
        if not (found := self._execute(query, {"number": number}).fetchone()):
            last = self._execute("SELECT count(*) FROM runs").fetchone()[0]
            raise InputError(f"the store has no run {number or 1}; it holds {last}, numbered from 1")
        return found[0], json.loads(found[1]), json.loads(found[2])

    def points(self, run: int) -> dict[int, tuple[int, str]]:
        """The number of draws and the state of each of the run's points."""
        rows = self._execute("SELECT position, draws, state FROM points WHERE run = ?", (run,))
        return {position: (draws, state) for position, draws, state in rows}
