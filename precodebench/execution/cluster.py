"""Worker processes under Dask distributed.

Each Dask thread supervises a process of its own, exactly as on one machine, so a scheme that hangs
or crashes never harms the cluster. Chunks carry the plugins' files and the channels with them.
"""

import functools
import pickle
import queue
import time
import uuid
import warnings
from typing import Any

from ..errors import InputError, RunError
from ..results.record import ABORTED, Record
from ..support.digests import source_digest
from .chunk import Chunk, Event, Executor
from .worker import Worker

_idle: "queue.SimpleQueue[Worker]" = queue.SimpleQueue()


def _engine_digest() -> str:
    return source_digest("*.py", "channels/*.py", "execution/*.py", "kernels/*.py", "plugins/*.py", "solvers/**/*.py")


def run_remotely(payload: bytes, engine: str) -> list[Record]:
    if engine != _engine_digest():
        raise RunError("a Dask worker has other precodebench code than this machine; install the same and restart it")
    try:
        worker = _idle.get_nowait()
    except queue.Empty:
        worker = Worker()
    try:
        return list(worker.run(pickle.loads(payload)))
    finally:
        _idle.put(worker)


class ClusterExecutor(Executor):
    chunk_seconds = 0.5

    def __init__(self, address: str) -> None:
        super().__init__()
        try:
            from distributed import Client
            from distributed.comm import parse_address, registry
        except ImportError:
            raise InputError("--scheduler needs Dask; install the extra with: pip install '.[cluster]'") from None
        try:
            registry.get_backend(parse_address(address)[0])  # The client would retry a misspelt protocol.
            self._client = Client(address, timeout=10, set_as_default=False)
        except Exception as error:
            raise RunError(
                f"no Dask scheduler answers at {address} ({error}); check the address, such as tcp://HOST:8786"
            ) from None
        self._futures: set[Any] = set()
        self._counted = -1e9
        if not self._count_workers():
            warnings.warn(f"the scheduler at {address} has no workers yet; waiting for some", stacklevel=2)

    def submit(self, chunk: Chunk) -> None:
        key = f"precodebench-{uuid.uuid4().hex}"
        try:
            future = self._client.submit(run_remotely, pickle.dumps(chunk), _engine_digest(), key=key)
        except Exception as error:
            raise _lost(error) from None
        self._futures.add(future)
        future.add_done_callback(functools.partial(self._finished, chunk))

    def collect(self, wait: float) -> list[Event]:
        if time.monotonic() > self._counted + 2:
            self._count_workers()
        return super().collect(wait)

    def close(self) -> None:
        self._client.close()

    def _count_workers(self) -> int:
        try:
            threads = sum(self._client.nthreads().values())
        except Exception as error:
            raise _lost(error) from None
        self.workers, self._counted = max(threads, 1), time.monotonic()
        return threads

    def _finished(self, chunk: Chunk, future: Any) -> None:
        """Dask itself moves the chunks of a dead worker elsewhere, up to a few times."""
        from distributed import KilledWorker

        try:
            records = future.result()
        except KilledWorker:
            records = [Record(draw, ABORTED, cause="several Dask workers died with it") for draw in chunk.draws]
        except BaseException as error:
            self.deliver(chunk, error if isinstance(error, RunError) else _lost(error))
            return
        self._futures.discard(future)
        for record in records:
            self.deliver(chunk, record)
        self.deliver(chunk, None)


def _lost(error: BaseException) -> RunError:
    return RunError(f"the cluster failed ({error!r}); finished solves are stored, and the same command resumes")
