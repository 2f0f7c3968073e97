"""The git repository around the current folder. Nothing here changes its files, its index or its branches."""

import os
import subprocess
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError

_CODE = (".py", ".pyx", ".pxd", ".m", ".p", ".c", ".cc", ".cpp", ".h", ".hpp", ".cu", ".f", ".f90", ".jl", ".rs")


class Commit(NamedTuple):
    hash: str
    date: int  # in milliseconds
    subject: str


@dataclass(frozen=True)
class Repository:
    root: Path

    @classmethod
    def here(cls) -> "Repository":
        """It has at least one commit."""
        try:
            done = subprocess.run(["git", "rev-parse", "--show-toplevel"], capture_output=True)
        except OSError:
            raise InputError("timings are kept for commits; install git") from None
        if b"dubious ownership" in done.stderr:
            raise InputError("git does not trust this folder's owner; 'git status' says what to do")
        if done.returncode:
            raise InputError("timings are kept for commits; work in a git clone, or run 'git init' and commit")
        found = cls(Path(os.fsdecode(done.stdout.rstrip(b"\r\n"))).resolve())
        if not found._git("rev-parse", "--verify", "--quiet", "HEAD", check=False):
            raise InputError("timings are kept for commits; make a first one with 'git commit'")
        return found

    @property
    def results(self) -> Path:
        return self.root / "results" / "asv"

    @property
    def page(self) -> Path:
        return self.root / "results" / "timings" / "overview.html"

    @property
    def holds_engine(self) -> bool:
        """Whether it is a clone of precodebench."""
        return (self.root / "precodebench" / "referee.py").is_file() and (self.root / "runner.py").is_file()

    @property
    def is_shallow(self) -> bool:
        return self._git("rev-parse", "--is-shallow-repository").strip() == b"true"

    def commit(self, revision: str) -> Commit:
        return self._log("-1", "--end-of-options", f"{revision}^{{commit}}")[0]

    def commits(self, revision: str) -> list[Commit]:
        """One commit, or those of a range such as A..B, oldest first."""
        if ".." not in revision and not revision.endswith("^!"):
            return [self.commit(revision)]
        return self._log("--first-parent", "--reverse", "--end-of-options", revision)

    def ancestry(self) -> list[str]:
        """Of HEAD, oldest first."""
        return self._git("rev-list", "--topo-order", "--reverse", "HEAD", "--").decode().split()

    def edited(self) -> set[Path]:
        """The tracked files that differ from HEAD."""
        lines = self._git("status", "--porcelain", "-z", "--no-renames", "--untracked-files=no").split(b"\0")
        return {self.root / os.fsdecode(line[3:]) for line in lines if line}

    def edited_code(self) -> list[Path]:
        """Any of it may be imported by a scheme."""
        return sorted(path for path in self.edited() if path.suffix in _CODE)

    def tracked(self) -> set[Path]:
        names = self._git("ls-tree", "-r", "-z", "--name-only", "HEAD").split(b"\0")
        return {self.root / os.fsdecode(name) for name in names if name}

    def ignored(self, paths: Iterable[Path]) -> set[Path]:
        listed = b"".join(os.fsencode(path) + b"\0" for path in paths)
        names = self._git("check-ignore", "-z", "--stdin", check=False, given=listed).split(b"\0") if listed else []
        return {Path(os.fsdecode(name)) for name in names if name}

    def write_out(self, commit: Commit, folder: Path) -> None:
        """The commit's files, through an index of its own beside that folder."""
        index = {"GIT_INDEX_FILE": str(folder.with_suffix(".index"))}
        self._git("read-tree", commit.hash, variables=index)
        self._git("checkout-index", "--all", f"--prefix={folder.as_posix()}/", variables=index)

    def _log(self, *arguments: str) -> list[Commit]:
        flags = ("-z", "--no-show-signature", "--encoding=UTF-8", "--format=%H %ct %s")
        try:
            text = self._git("log", *flags, *arguments, "--").decode("utf-8", "replace")
        except InputError:
            name = arguments[-1].removesuffix("^{commit}")
            raise InputError(f"git does not know '{name}'; name a commit, a branch, a tag or a range") from None
        lines = (line.split(" ", 2) for line in text.split("\0") if line)
        return [Commit(name, 1000 * int(date), subject) for name, date, subject in lines]

    def _git(
        self, *words: str, check: bool = True, given: bytes = b"", variables: dict[str, str] | None = None
    ) -> bytes:
        environment = os.environ | {"GIT_OPTIONAL_LOCKS": "0"} | (variables or {})
        done = subprocess.run(["git", *words], cwd=self.root, input=given, capture_output=True, env=environment)
        if check and done.returncode:
            raise InputError(f"git {words[0]} failed: {done.stderr.decode('utf-8', 'replace').strip()}")
        return done.stdout
