"""A program that times schemes in turns with a fixed workload.

It also runs against earlier commits of precodebench, so it uses the first release's public interface alone.
The job arrives on standard input. It says (series, BEGUN) before it touches a series, then (series, values)
with None for a case that does not apply, then (series, seconds, the workload's seconds) for each sample.
"""

import gc
import inspect
import os
import pickle
import random
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np

BEGUN, ABSENT = "begun", "absent"
_SAMPLE_SECONDS, _LONG_SECONDS = 0.004, 0.008
_MATRIX = np.exp(1j * np.arange(64.0) ** 2).reshape(8, 8)


def _workload() -> None:
    """Small complex linear algebra under an interpreter, as solvers are."""
    for _ in range(12):
        blocks = [_MATRIX[row : row + 2] for row in range(0, 8, 2)]
        gram = np.eye(8) + sum(block.conj().T @ block for block in blocks)
        np.linalg.norm(np.linalg.solve(gram, _MATRIX))


def _best_time(work: Callable[[], Any], seconds: float, seed: int | None = None) -> float:
    """The least of the calls that fit in that time. A short call is repeated anyway, as its first finds caches cold."""
    best, end, calls = float("inf"), time.perf_counter() + seconds, 0
    while True:
        if seed is not None:
            _seed(seed)
        start = time.perf_counter()
        work()
        now = time.perf_counter()
        best, calls = min(best, now - start), calls + 1
        if now >= end and (calls >= 3 or best > _LONG_SECONDS):
            return best


def calibration() -> float:
    return _best_time(_workload, _SAMPLE_SECONDS / 3)


def _seed(seed: int) -> None:
    random.seed(seed)
    np.random.seed(seed % 2**32)  # noqa: NPY002
    if torch := sys.modules.get("torch"):
        torch.default_generator.manual_seed(seed)


def _prepared(pb: Any, series: dict[str, Any], case: dict[str, Any]) -> tuple[Callable[[], Any], float | None]:
    """One solve, ready to be repeated, and its value. The first call loads or compiles what it needs."""
    scheme = pb.get_scheme(series["name"], plugins=series["plugins"], **case["options"])
    named = inspect.signature(scheme.solve).parameters
    extra = {key: case[key] for key in ("error_variance", "ergodic") if key in named}
    extra |= {"goal": pb.Goal(**case["goal"])} if case["goal"] else {}
    limits = {"goal": pb.Goal(**case["goal"] | {"max_streams": None})} if case["goal"] else {}

    def solve() -> Any:
        try:
            return scheme.solve(*case["arguments"], **extra)
        except getattr(pb, "Infeasible", ()):
            return None

    _seed(case["seed"])
    try:
        solution, (_, power, weights) = solve(), case["arguments"]
    except pb.NotApplicable:
        return solve, None
    rates = solution and pb.evaluate(case["true"], solution, weights, power, **limits)
    return solve, float(getattr(rates, "value", rates.wsr)) if rates else 0.0


def measure(job: dict[str, Any], say: Callable[..., None]) -> None:
    pb = sys.modules["precodebench"]  # Whoever starts the program has chosen which.
    solves: dict[int, list[tuple[Callable[[], Any], int]]] = {}
    for number, series in job["series"].items():
        say(number, BEGUN)
        goals = any(case["goal"] for case in series["cases"])
        if series["name"] not in pb.list_schemes(series["plugins"]) or (goals and not hasattr(pb, "Goal")):
            say(number, ABSENT)
            continue
        found = [_prepared(pb, series, case) for case in series["cases"]]
        say(number, [value for _, value in found])
        if usable := [
            (solve, case["seed"]) for (solve, value), case in zip(found, series["cases"]) if value is not None
        ]:
            solves[number] = usable
    gc.freeze()
    spent, samples, before = dict.fromkeys(solves, 0.0), dict.fromkeys(solves, 0), calibration()

    def progress(number: int) -> float:
        return min(spent[number] * len(solves) / (job["seconds"] or 1e-9), samples[number] / job["samples"])

    # Whoever has come least far goes next, so each one's samples are spread over the whole period.
    while solves and progress(number := min(solves, key=progress)) < 1:
        start = time.perf_counter()
        say(number, BEGUN)
        times = [_best_time(solve, _SAMPLE_SECONDS / len(solves[number]), seed) for solve, seed in solves[number]]
        after = calibration()
        say(number, sum(times) / len(times), (before + after) / 2)
        spent[number], samples[number], before = spent[number] + time.perf_counter() - start, samples[number] + 1, after


def main() -> None:
    job, replies = pickle.load(sys.stdin.buffer), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)

    def say(*message: Any) -> None:
        replies.write(pickle.dumps(message))
        replies.flush()

    measure(job, say)
    os._exit(0)
