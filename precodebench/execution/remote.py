"""What runs in a Dask worker.

Each Dask thread supervises a process of its own, exactly as on one machine, so a scheme that hangs
or crashes never harms the cluster. Dask sees neither those processes nor their memory, so we watch them.
"""

import contextlib
import pickle
import threading
import time
from typing import Any

import psutil
from distributed import get_worker

from ..errors import RunError
from ..results.record import Record
from ..support.digests import engine_digest
from . import provenance
from .worker import Worker

IDLE_SECONDS = 30.0


class _Pool:
    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.busy: dict[Worker, tuple[Any, str]] = {}  # Each with its Dask worker and task.
        self.idle: dict[Worker, tuple[str, float]] = {}  # Each with the run that it served, and since when.
        self.watcher = threading.Thread(target=self._watch, daemon=True)

    def take(self, run: str, task: str) -> Worker:
        with self.lock:
            if self.watcher.ident is None:
                self.watcher.start()
            worker = next((worker for worker, (served, _) in self.idle.items() if served == run), None) or Worker()
            self.idle.pop(worker, None)
            self.busy[worker] = get_worker(), task
        return worker

    def give_back(self, worker: Worker, run: str) -> None:
        with self.lock:
            if self.busy.pop(worker, None):
                self.idle[worker] = run, time.monotonic()

    def release(self, run: str | None) -> None:
        """End the idle processes of that run, and those of any client that left without a word."""
        with self.lock:
            for worker, (served, since) in list(self.idle.items()):
                if served == run or time.monotonic() > since + IDLE_SECONDS:
                    del self.idle[worker]
                    worker.close()

    def _watch(self) -> None:
        while True:
            time.sleep(0.2)
            self.release(None)
            with self.lock:
                for worker, (host, task) in list(self.busy.items()):
                    if getattr(host.state.tasks.get(task), "state", "cancelled") == "cancelled":
                        del self.busy[worker]
                        worker.close()
                self._hold_memory_limit()

    def _hold_memory_limit(self) -> None:
        limit = next((host.memory_manager.memory_limit for host, _ in self.busy.values()), None)
        sizes = {worker: _memory(worker.pid) for worker in [*self.busy, *self.idle]} if limit else {}
        if limit and sum(sizes.values()) > limit:
            largest = max(sizes, key=sizes.__getitem__)
            largest.abort(f"the Dask worker's processes went over its memory limit of {limit / 1e6:,.0f} MB")


def _memory(pid: int | None) -> int:
    with contextlib.suppress(psutil.Error):
        family = [psutil.Process(pid), *psutil.Process(pid).children(recursive=True)] if pid else []
        return sum(process.memory_info().rss for process in family)
    return 0


_pool = _Pool()


def solve_chunk(payload: bytes, engine: str, run: str, task: str) -> tuple[list[Record], dict[str, Any]]:
    """The records, and the machine that made them."""
    if engine != engine_digest():
        raise RunError("a Dask worker has other precodebench code than this machine; install the same and restart it")
    worker = _pool.take(run, task)
    try:
        return list(worker.run(pickle.loads(payload))), provenance.machine()
    finally:
        _pool.give_back(worker, run)


def release(run: str) -> None:
    _pool.release(run)
