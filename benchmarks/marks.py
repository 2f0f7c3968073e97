"""Whether the timing history's marks can be trusted on this machine: python -m benchmarks.marks [--busy]"""

import argparse
import contextlib
import subprocess
import sys
import tempfile
import time
from itertools import pairwise
from pathlib import Path

from tabulate import tabulate

from precodebench.timings.files import histories
from precodebench.timings.marks import changes

RECORDINGS = 10
_PLUGIN = """
import numpy as np
import precodebench as pb

class Plugin(pb.Scheme):
    inner = {inner}

    def solve(self, channels, P_T, weights):
        for _ in range({repeats}):
            P = {work}
        return P
"""
_WORK = {
    "numpy": ("None", "np.linalg.pinv(np.vstack(channels)) * 1e-3"),
    "compiled": ("pb.get_scheme('sns-direct')", "self.inner.solve(channels, P_T, weights)"),
}
_SCENARIO = """
tx_antennas: 6
rx_antennas: [2, 2, 2]
snr_db: [0, 20]
sampling: {draws: 2}
schemes: [numpy-work, compiled-work]
"""


def _commit_and_run(folder: Path, repeats: int, timings: bool = True) -> float:
    """Each plugin repeats its work, so 6 times in place of 5 is 20 % slower."""
    for name, (inner, work) in _WORK.items():
        (folder / "schemes" / f"{name}_work.py").write_text(_PLUGIN.format(inner=inner, repeats=repeats, work=work))
    identity = ["-c", "user.name=Benchmark", "-c", "user.email=benchmark@example.invalid"]
    for words in (["add", "schemes"], [*identity, "commit", "--allow-empty", "-qm", f"{repeats} repeats"]):
        subprocess.run(["git", *words], cwd=folder, check=True)
    start, command = time.perf_counter(), [sys.executable, "-m", "precodebench", "study.yaml", "--quiet"]
    subprocess.run(command + ["--no-timings"] * (not timings), cwd=folder, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--busy", action="store_true", help="keep another core busy during every other recording")
    busy, costs = parser.parse_args().busy, []
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "schemes").mkdir()
        (folder / "study.yaml").write_text(_SCENARIO)
        subprocess.run(["git", "init", "-q"], cwd=folder, check=True)
        _commit_and_run(folder, 6, timings=False)
        for number, repeats in enumerate([5] * RECORDINGS + [6] * RECORDINGS):
            with contextlib.ExitStack() as stack:
                if busy and number % 2:
                    load = stack.enter_context(
                        subprocess.Popen([sys.executable, "-c", "while True: sorted(range(10**6))"])
                    )
                    stack.callback(load.kill)
                costs.append(_commit_and_run(folder, repeats))
        cost = sorted(costs)[RECORDINGS] - _commit_and_run(folder, 6, timings=False)
        (history,) = histories(folder / "results" / "asv").values()
    rows = []
    for name in history[0].readings:
        readings = [measured.readings[name] for measured in history]
        before, after = readings[:RECORDINGS], readings[RECORDINGS:]
        false = sum(bool(changes(*pair)) for same in (before, after) for pair in pairwise(same))
        found = sum(any(change.worse for change in changes(*pair)) for pair in zip(before, after[1:] + after[:1]))
        spreads = [max(values) / min(values) - 1 for values in zip(*((r.seconds, r.calibrated) for r in before))]
        rows.append([name.split(".")[2], f"{false} of {2 * RECORDINGS - 2}", f"{found} of {RECORDINGS}", *spreads])
    headers = ["plugin", "false marks", "20 % slowdowns found", "spread of seconds", "spread of calibrated times"]
    print(tabulate(rows, headers, "github", floatfmt=".1%"), f"\nRecording adds {cost:.1f} s to a run.")


if __name__ == "__main__":
    main()
