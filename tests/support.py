"""Instances, plugins and commands that several test files use."""

import csv
import functools
import os
import re
import shutil
import subprocess
import sys
import textwrap
import time
from pathlib import Path

import numpy as np
import pytest

import precodebench as pb

ROOT = Path(__file__).resolve().parent.parent
RUNNER = [sys.executable, str(ROOT / "runner.py")]
scheme = functools.cache(pb.get_scheme)
BUNDLED = sorted(path.stem.replace("_", "-") for path in (ROOT / "schemes").glob("[!_]*.py"))

BROWSER = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
needs_browser = pytest.mark.skipif(not BROWSER, reason="needs Chromium")
needs_octave = pytest.mark.skipif(not shutil.which("octave-cli"), reason="needs Octave")

SMALL = {"tx_antennas": 4, "rx_antennas": [1, 2], "distances_m": 50, "power_dbm": 20, "sampling": {"draws": 6}}


def rayleigh(seed, rx_antennas, tx_antennas):
    rng = np.random.default_rng(seed)
    return [pb.complex_normal(rng, antennas, tx_antennas) for antennas in rx_antennas]


def wsr(name, channels, power, weights=None, **options):
    weights = np.ones(len(channels)) if weights is None else weights
    return pb.evaluate(channels, scheme(name, **options).solve(channels, power, weights), weights, power).wsr


def water_filled_rate(gains, power):
    """By bisection on the water level, unlike the package."""
    low, high = 0.0, power + 1 / max(gains)
    for _ in range(200):
        level = (low + high) / 2
        low, high = (level, high) if np.maximum(level - 1 / gains, 0).sum() < power else (low, level)
    return np.log2(np.maximum(level * gains, 1)).sum()


def write(path, text):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(textwrap.dedent(text), encoding="utf-8")
    return Path(path)


def write_plugin(name, body="pass", folder="schemes", members=""):
    """A matched filter that runs `body` just before it returns `private`. It needs no compiler."""
    lines = textwrap.indent(textwrap.dedent(body).strip(), " " * 8)
    return write(
        f"{folder}/{name}.py",
        f"""import os, signal, time
import numpy as np
import precodebench as pb

class Plugin(pb.Scheme):
    {members}
    def solve(self, channels, P_T, weights):
        norm = np.linalg.norm(np.vstack(channels))
        private = [H.conj().T * np.sqrt(P_T) / norm for H in channels]
        sometimes = channels[0][0, 0].real > 0
{lines}
        return pb.Solution(private)
""",
    )


def run(schemes, out="out", jobs=1, outputs=False, retry_failed=False, **settings):
    scenario = SMALL | {"schemes": schemes} | settings
    return pb.run(scenario, out, jobs=jobs, progress=False, outputs=outputs, retry_failed=retry_failed)


def rates(results):
    """Every draw's sum rate, as bytes so that NaN compares equal."""
    return {(row.point.number, row.scheme): results.values(row).tobytes() for row in results.rows}


def command(*arguments, **options):
    return subprocess.run([*RUNNER, *map(str, arguments)], capture_output=True, text=True, timeout=400, **options)


def read_csv(path):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "the awaited condition never held"
        time.sleep(0.02)


def in_browser(page, expressions, width=1280):
    """What these JavaScript expressions give on the page, in a frame of that width."""
    write("page.html", page)
    script = f"""const frame = document.querySelector("iframe");
        frame.onload = () => {{ with (frame.contentWindow) {{
            document.querySelectorAll("details").forEach(item => item.open = true);
            top.document.title = String([{expressions}]);
        }} }};
        frame.src = "page.html";"""
    frame = write("frame.html", f'<title></title><iframe width="{width}"></iframe><script>{script}</script>')
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update"
    flags += " disable-sync allow-file-access-from-files user-data-dir=profile dump-dom"
    flags += " no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    words = [BROWSER, *(f"--{flag}" for flag in flags.split()), frame.resolve().as_uri()]
    return re.search("<title>(.*)</title>", subprocess.run(words, capture_output=True, timeout=120).stdout.decode())[1]
