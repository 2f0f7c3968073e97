"""What the runner itself costs in time and memory: python -m benchmarks.runner_costs"""

import contextlib
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
from tabulate import tabulate

import precodebench as pb

from .suite.instances import SIZES, draw

_SCENARIO = (
    "{{tx_antennas: 6, rx_antennas: [2, 2, 2], distances_m: 50, power_dbm: 20, schemes: [bd], sampling: {{draws: {}}}}}"
)


def _run(solves: int) -> list[float]:
    """Wall time, processor time of all processes, time inside `solve`, and the runner's and worker's peak memory."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "costs.yaml").write_text(_SCENARIO.format(solves))
        command = [sys.executable, "-m", "precodebench", "costs.yaml", "--out", "out", "--jobs", "1", "--quiet"]
        start, before, peaks = time.perf_counter(), psutil.Process().cpu_times(), [0, 0]
        runner = psutil.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)
        while runner.poll() is None:
            with contextlib.suppress(psutil.Error):
                sizes = [runner.memory_info().rss, sum(child.memory_info().rss for child in runner.children())]
                peaks = list(map(max, peaks, sizes))
            time.sleep(0.02)
        wall, after = time.perf_counter() - start, psutil.Process().cpu_times()
        processor = after.children_user + after.children_system - before.children_user - before.children_system
        results = pb.Results(Path(folder, "out"))
        return [wall, processor, results.values(results.rows[0], "seconds").sum(), *(peak / 2**20 for peak in peaks)]


def _referee_ratio() -> float:
    """The referee's time over that of `solve`, taken in turns, so that the machine's load cancels."""
    channels, power, weights = draw(*SIZES["small"], 20)
    solve, solving, scoring = pb.get_scheme("bd").solve, 0.0, 0.0
    goal = pb.Goal()
    solve(channels, power, weights)
    for _ in range(10_000):
        start = time.perf_counter()
        solution = solve.__wrapped__(solve.__self__, channels, power, weights, goal)  # As the runner calls it.
        middle = time.perf_counter()
        pb.evaluate(channels, solution, weights, power)
        solving, scoring = solving + middle - start, scoring + time.perf_counter() - middle
    return scoring / solving


def main() -> None:
    ratio, few, many = _referee_ratio(), _run(10_000), _run(100_000)
    headers = ["bd solves", "wall, s", "processor, s", "in solve, s", "runner, MiB", "worker, MiB"]
    print(tabulate([[10_000, *few], [100_000, *many]], headers, "github", floatfmt=".1f"))
    wall, processor, solving = ((b - a) / 90_000 for a, b in zip(few[:3], many))
    referee = ratio * solving
    print(f"\nEach further solve: {1e3 * solving:.3f} ms in solve, {1e3 * referee:.3f} ms in the referee")
    for name, seconds in (("wall", wall), ("processor", processor)):
        print(f"Overhead in {name} time: {1e3 * (seconds - solving - referee):.3f} ms")


if __name__ == "__main__":
    main()
