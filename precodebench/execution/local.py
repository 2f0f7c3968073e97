"""Worker processes on this machine."""

import queue
import threading

from .chunk import Chunk, Executor
from .worker import Worker


def available_cores() -> int:
    """Within the process's affinity and its container's quota."""
    import joblib

    return joblib.cpu_count()


class LocalExecutor(Executor):
    """A thread supervises each worker, and starts its process when there first is work for it."""

    def __init__(self, jobs: int) -> None:
        super().__init__()
        self.workers = jobs
        self._chunks: queue.SimpleQueue[Chunk | None] = queue.SimpleQueue()
        self._pool = [Worker() for _ in range(jobs)]
        for worker in self._pool:
            threading.Thread(target=self._supervise, args=(worker,), daemon=True).start()

    def submit(self, chunk: Chunk) -> None:
        self._chunks.put(chunk)

    def close(self) -> None:
        for worker in self._pool:
            worker.close()
            self._chunks.put(None)

    def _supervise(self, worker: Worker) -> None:
        while chunk := self._chunks.get():
            try:
                for record in worker.run(chunk):
                    self.deliver(chunk, record)
                self.deliver(chunk, None)
            except Exception as error:
                self.deliver(chunk, error)
