"""The SQLite store that keeps every solve. docs/results.md describes its format."""

import contextlib
import json
import sqlite3
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock, Timeout

from ..errors import InputError, RunError
from ..solution import Array
from .record import ABORTED, FAILED, TIMED_OUT, Record

FORMAT_VERSION = 1
APPLICATION_ID = int.from_bytes(b"PCBs", "big")
FILE_NAME = "store.sqlite"
RUNNING, DONE, CAPPED = "running", "done", "max_draws"

_SCHEMA = f"""
BEGIN;
CREATE TABLE runs (id INTEGER PRIMARY KEY, provenance TEXT NOT NULL, plan TEXT NOT NULL);
CREATE TABLE points (
    run INTEGER, position INTEGER, draws INTEGER NOT NULL, state TEXT NOT NULL, PRIMARY KEY (run, position)
) WITHOUT ROWID;
CREATE TABLE series (id INTEGER PRIMARY KEY, key TEXT NOT NULL UNIQUE);
CREATE TABLE solves (
    series INTEGER, run INTEGER NOT NULL, draw INTEGER, status TEXT NOT NULL, seconds REAL, cause TEXT,
    sum_rate REAL, wsr REAL, common_rate REAL, user_rates BLOB, iterations INTEGER, converged INTEGER,
    gap REAL, trace BLOB, details TEXT, PRIMARY KEY (series, draw)
) WITHOUT ROWID;
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
COMMIT;
"""
_COLUMNS = ("series", "run", *Record._fields)
_INSERT = f"INSERT OR REPLACE INTO solves ({', '.join(_COLUMNS)}) VALUES ({', '.join('?' * len(_COLUMNS))})"


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold the output folder. The system drops the lock when the process ends, however it ends."""
    _check_header(folder / FILE_NAME)
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / "run.lock", timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise RunError(f"another run is using {folder}; wait for it, or choose another folder with --out") from None
    try:
        yield
    finally:
        lock.release()


@contextlib.contextmanager
def open_store(folder: Path, write: bool = False) -> Iterator["Store"]:
    """Open the folder's store. A writer must hold `locked(folder)`."""
    path = folder / FILE_NAME
    if not write and not path.is_file():
        raise InputError(f"{folder} has no {FILE_NAME}; name the output folder of a run")
    _check_header(path)
    try:
        with contextlib.closing(sqlite3.connect(path, timeout=30)) as connection:
            identity = [connection.execute(f"PRAGMA {n}").fetchone()[0] for n in ("application_id", "user_version")]
            empty = not connection.execute("SELECT 1 FROM sqlite_master").fetchone()
            if not empty:
                _check_identity(path, *identity)
            if write:
                # A commit then survives the death of the process without waiting for the disk.
                connection.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;")
                connection.executescript(_SCHEMA if empty else "")
            try:
                yield Store(connection)
            finally:
                if write:  # Leave one self-contained file, unless a reader or a full disk prevents it.
                    with contextlib.suppress(sqlite3.Error):
                        connection.rollback()
                        connection.executescript("PRAGMA busy_timeout = 0; PRAGMA journal_mode = DELETE;")
    except sqlite3.Error as error:
        cure = "free some disk space and repeat the command, which resumes" if write else "is it damaged?"
        raise RunError(f"cannot {'write to' if write else 'read'} {path}: {error}; {cure}") from error


def _check_header(path: Path) -> None:
    """Look before SQLite does, so that a file which is refused stays untouched."""
    if not path.is_file():
        return
    with path.open("rb") as file:
        header = file.read(72)
    if header and not header.startswith(b"SQLite format 3\0"):
        _check_identity(path, 0, 0)
    version, application = (int.from_bytes(header[offset : offset + 4], "big") for offset in (60, 68))
    if version or application:
        _check_identity(path, application, version)


def _check_identity(path: Path, application: int, version: int) -> None:
    if version > FORMAT_VERSION:
        raise RunError(
            f"{path} has format {version}, newer than the format {FORMAT_VERSION} that this release knows; "
            "upgrade precodebench, or choose another folder with --out"
        )
    if application != APPLICATION_ID:
        raise RunError(f"{path} is not a precodebench store; move it, or choose another folder with --out")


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

    def rows(self, series: int, draws: int, *columns: str) -> Iterator[tuple[Any, ...]]:
        """Stream the given fields of `Record` for the series' first draws, in order."""
        if not set(columns) <= set(Record._fields):
            raise InputError(f"a solve has the fields {', '.join(Record._fields)}, not {columns}")
        query = f"SELECT {', '.join(columns)} FROM solves WHERE series = ? AND draw < ? ORDER BY draw"
        return self._execute(query, (series, draws))

    def values(self, series: int, draws: int, column: str) -> Array:
        """One number for each draw, NaN where there is none."""
        result = np.full(draws, np.nan)
        for draw, value in self.rows(series, draws, "draw", column):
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
