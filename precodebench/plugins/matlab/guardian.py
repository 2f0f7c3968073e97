"""A program that runs an interpreter until its own input closes, which it does however its owner ends.

    guardian.py FOLDER ECHO COMMAND...

It then ends the interpreter and its children, and removes FOLDER. If the interpreter ends first,
it prints the exit code and the last output. It needs the standard library alone.
"""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
import threading
from collections import deque
from typing import Any


def _kill(process: Any) -> None:
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/F", "/T", "/PID", str(process.pid)], capture_output=True)
    else:
        with contextlib.suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL)


def guard(folder: str, echo: bool, command: list[str]) -> None:
    pipes: Any = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    process: Any = subprocess.Popen(command, start_new_session=True, **pipes)
    tail: deque[bytes] = deque(maxlen=4)

    def drain() -> None:
        while text := os.read(process.stdout.fileno(), 2**16):
            tail.append(text[-1000:])
            with contextlib.suppress(OSError):
                os.write(2, text if echo else b"")

    def watch() -> None:
        os.read(0, 1)
        _kill(process)

    signal.signal(signal.SIGTERM, lambda *_: _kill(process))
    threads = [threading.Thread(target=target, daemon=True) for target in (drain, watch)]
    for thread in threads:
        thread.start()
    code = process.wait()
    _kill(process)
    threads[0].join(1)
    shutil.rmtree(folder, ignore_errors=True)
    with contextlib.suppress(OSError):
        os.write(1, b"%d\n%s" % (code, b"".join(tail)[-1000:]))


if __name__ == "__main__":
    guard(sys.argv[1], sys.argv[2] != "0", sys.argv[3:])
