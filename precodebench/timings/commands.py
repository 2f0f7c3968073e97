"""Running asv in a checkout of this project."""

import contextlib
import functools
import http.server
import importlib.util
import json
import math
import os
import platform
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from ..errors import InputError, RunError
from ..execution.provenance import cpu_name
from ..support.names import file_name
from .measurements import read_measurements, regressions
from .overview import render_overview

_CONFIGURATION = "asv.conf.json"
_RECHECKS = 4
_PAGE = Path("results", "timings", "overview.html")


def _find_checkout() -> Path | None:
    here = Path.cwd()
    return next(
        (p for p in (here, *here.parents) if (p / _CONFIGURATION).is_file() and (p / "precodebench").is_dir()), None
    )


def history_page() -> Path | None:
    root = _find_checkout()
    return root / _PAGE if root and (root / _PAGE).is_file() else None


def checkout() -> Path:
    """The checkout around the current folder; an error if timings cannot be taken here."""
    root = _find_checkout()
    if root is None or not (root / ".git").exists():
        raise InputError("timings are taken of commits; run this inside a git clone of precodebench")
    if importlib.util.find_spec("asv") is None:
        raise InputError("timings need asv; install it with: pip install -e '.[bench]'")
    return root


def default_machine() -> str:
    """A name that tells machines apart by what they are, not by their host name."""
    return file_name(f"{cpu_name()} {os.cpu_count()} cores".lower())


def _git(*arguments: str) -> str:
    done = subprocess.run(["git", *arguments], cwd=checkout(), capture_output=True, text=True)
    if done.returncode:
        raise InputError(f"git does not know '{arguments[-1]}'; name a commit, a branch or a tag")
    return done.stdout.strip()


def _hash(revision: str) -> str:
    return _git("rev-parse", "--verify", "--end-of-options", f"{revision}^{{commit}}")


def _asv(*arguments: str, machine: str | None = None) -> int:
    """Run asv with a machine description of our own, so that it asks nothing and reads no host name."""
    with tempfile.TemporaryDirectory() as folder:
        description = Path(folder, "machine.json")
        facts = {
            "arch": platform.machine(),
            "cpu": cpu_name(),
            "num_cpu": str(os.cpu_count()),
            "os": platform.system(),
        }
        description.write_text(json.dumps({"version": 1, machine: {"machine": machine, "ram": "", **facts}}))
        start = (
            "import sys; from asv import machine, main; path = sys.argv.pop(1); "
            "machine.MachineCollection.get_machine_file_path = staticmethod(lambda: path); sys.exit(main.main())"
        )
        named = ["--machine", machine] if machine else []
        command = [sys.executable, "-c", start, str(description), *arguments, *named]
        return subprocess.run(command, cwd=checkout(), stdin=subprocess.DEVNULL).returncode


def _run(commits: list[str], machine: str, bench: str | None, *options: str) -> int:
    """One asv run a commit, since each commit has schemes of its own to discover."""
    selection = ["--bench", bench] if bench else []
    return max(_asv("run", f"{commit}^!", "--show-stderr", *selection, *options, machine=machine) for commit in commits)


def record(revisions: list[str], machine: str | None = None, bench: str | None = None) -> None:
    """Build each commit in an environment of its own and add its results to results/asv/."""
    commits = [_hash(revision) for revision in revisions]
    if _git("status", "--porcelain", "--", "precodebench", "schemes"):
        print("note: uncommitted changes are not timed; commit them first", file=sys.stderr)
    if _run(commits, file_name(machine or default_machine()), bench):
        raise RunError("asv could not build a commit or run a benchmark; its messages are above")
    if commits[-1] != _hash("HEAD"):  # The history lists the schemes of the commit that was built last.
        _run([_hash("HEAD")], file_name(machine or default_machine()), "just-discover")


def smoke_test(bench: str | None) -> None:
    """Run each benchmark once on the installed code, and keep nothing."""
    with _scratch_results() as (options, _):
        selection = ["--bench", bench] if bench else []
        if _asv("run", "--python=same", "--quick", "--show-stderr", *selection, *options, machine="smoke"):
            raise RunError("a benchmark failed; asv's messages are above")


@contextlib.contextmanager
def _scratch_results() -> Iterator[tuple[list[str], Path]]:
    """Options that send asv's results to a temporary folder, and that folder."""
    root = checkout()
    settings = json.loads((root / _CONFIGURATION).read_text())
    settings |= {key: str(root / settings[key]) for key in ("repo", "benchmark_dir", "env_dir")}
    with tempfile.TemporaryDirectory() as folder:
        results, configuration = Path(folder, "results"), Path(folder, _CONFIGURATION)
        configuration.write_text(json.dumps(settings | {"results_dir": str(results), "branches": ["HEAD"]}))
        yield ["--config", str(configuration)], results


def publish() -> Path:
    if _asv("publish"):
        raise RunError("asv could not build the history; its messages are above")
    commits = dict(
        line.partition(" ")[::2] for line in _git("log", "--reverse", "--format=%H %s", "--all").splitlines()
    )
    page = checkout() / _PAGE
    page.write_text(render_overview(checkout() / "results" / "asv", commits), encoding="utf-8")
    return page


def serve(port: int) -> None:
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=str(checkout() / _PAGE.parent))
    with http.server.ThreadingHTTPServer(("127.0.0.1", port), handler) as server:
        print(f"The history is at http://127.0.0.1:{server.server_port}/ until you press Ctrl-C.", flush=True)
        server.serve_forever()


def compare(base: str, new: str, bench: str | None, factor: float) -> tuple[dict[str, str], int]:
    """Build and measure both commits now. Returns the regressions and the number of benchmarks.

    A busy machine only ever adds time. So whatever seems slower is measured again, a few times
    over, and each commit is judged by its best time.
    """
    commits = [_hash(base), _hash(new)]
    before, after = _measure(commits, bench)
    for _ in range(_RECHECKS):
        slower = [n for n in regressions(before, after, factor) if ".time_" in n and math.isfinite(after[n])]
        if not slower:
            break
        selection = "|".join(re.escape(name.removesuffix("()")) for name in slower)
        for best, again in zip((before, after), _measure(commits, selection)):
            best.update({name: min(best[name], again.get(name, math.inf)) for name in slower})
    return regressions(before, after, factor), len(after)


def _measure(commits: list[str], bench: str | None) -> tuple[dict[str, float], dict[str, float]]:
    with _scratch_results() as (options, results):
        _run(commits, "comparison", bench, *options)
        found = {measured.commit: measured.values for measured in read_measurements(results / "comparison")}
    if missing := [commit[:8] for commit in commits if not found.get(commit)]:
        raise RunError(f"no benchmark ran for commit {missing[0]}; asv's messages are above")
    return found[commits[0]], found[commits[1]]
