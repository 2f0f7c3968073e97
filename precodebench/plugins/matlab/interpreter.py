"""One running MATLAB or Octave. Requests and replies are .mat files, so nothing is ever read as code."""

import atexit
import functools
import io
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path
from typing import Any

from ...errors import RunError, SchemeError

SETTING = "PRECODEBENCH_INTERPRETER"
ECHO = "PRECODEBENCH_ECHO"  # 0 hides what the interpreter prints, as workers do by default.
_MEMORY = "/dev/shm"
_HERE = Path(__file__).parent
_PROGRAMS = {"auto": ("matlab", "octave-cli", "octave"), "matlab": ("matlab",), "octave": ("octave-cli", "octave")}
_INSTALL = "install GNU Octave ('apt install octave', 'brew install octave', or from octave.org) or MATLAB"


def find_program(choice: str = "auto") -> str:
    """The scheme's own choice comes before the environment's, which may also be a program's path."""
    choice = os.environ.get(SETTING) or choice if choice == "auto" else choice
    for name in _PROGRAMS.get(choice.lower(), (choice,)):
        if found := shutil.which(name):
            return str(Path(found).absolute())
    missing = "neither matlab nor octave is" if choice == "auto" else f"'{choice}' is not"
    raise RunError(
        f"a scheme is a MATLAB function, but {missing} on the PATH; {_INSTALL}, or set {SETTING} to its path"
    )


class Interpreter:
    def __init__(self, program: str) -> None:
        self.program, self.name = program, "Octave" if "octave" in Path(program).name.lower() else "MATLAB"
        self._guardian: Any = None
        self._lock, self._setup = threading.RLock(), object()

    @property
    def running(self) -> bool:
        return self._guardian is not None and self._guardian.poll() is None

    def start(self) -> None:
        self.close()
        in_memory = _MEMORY if os.access(_MEMORY, os.W_OK) and "TMPDIR" not in os.environ else None
        self._folder, self._setup = Path(tempfile.mkdtemp(prefix="precodebench-", dir=in_memory)), object()
        self._replies = 0
        (self._folder / "replies").touch()
        if self.name == "Octave":
            flags = ["--quiet", "--no-history", "--no-window-system", "--eval"]
        else:
            flags = [*["-wait"] * (sys.platform == "win32"), "-singleCompThread", "-sd", str(_HERE / "m"), "-batch"]
        guardian = [
            sys.executable,
            "-I",
            "-S",
            str(_HERE / "guardian.py"),
            str(self._folder),
            os.environ.get(ECHO, "1"),
        ]
        self._guardian = subprocess.Popen(
            [*guardian, self.program, *flags, "precodebench_serve"],
            cwd=_HERE / "m",
            env=os.environ | {"PRECODEBENCH_EXCHANGE": str(self._folder)},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
        )
        if self._reply() is None:
            ending, output = self._last_words()
            raise RunError(f"{self.program} did not start: it {ending}, after saying: {output or 'nothing'}")

    def close(self) -> None:
        if self._guardian:
            self._guardian.communicate()
        self._guardian = None

    def call(self, setup: dict[str, Any], request: dict[str, Any]) -> dict[str, Any]:
        """`setup` says which function to call, and is sent only if it is another than last time."""
        from scipy.io import loadmat, savemat

        with self._lock:
            if not self.running:
                self.start()
            savemat(buffer := io.BytesIO(), request if setup is self._setup else request | {"setup": setup})
            self._setup = setup
            (self._folder / "request.part").write_bytes(buffer.getvalue())
            (self._folder / "request.part").replace(self._folder / "request.mat")
            if (reply := self._reply()) is None:
                raise SchemeError(f"{self.name} {self._last_words()[0]}")
        return loadmat(io.BytesIO(reply))

    def _reply(self) -> bytes | None:
        """None if the interpreter has ended."""
        began, counter = time.perf_counter(), self._folder / "replies"
        try:
            while counter.stat().st_size == self._replies:
                if not self.running:
                    return None
                time.sleep(min(5e-5 + (time.perf_counter() - began) / 50, 0.02))
            self._replies += 1
            return (self._folder / "reply.mat").read_bytes()
        except FileNotFoundError:
            return None
        except BaseException:  # Its reply would be taken for that of the next request.
            self.close()
            raise

    def _last_words(self) -> tuple[str, str]:
        code, _, output = self._guardian.communicate()[0].decode(errors="replace").partition("\n")
        self._guardian, number = None, int(code or 1)
        died = -number in set(signal.Signals)
        return f"died of {signal.Signals(-number).name}" if died else f"exited with code {number}", output.strip()


@functools.cache
def interpreter(program: str) -> Interpreter:
    """All schemes of a process share it."""
    found = Interpreter(program)
    atexit.register(found.close)
    return found
