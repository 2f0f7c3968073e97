"""Which differences between two readings count."""

import math
from typing import NamedTuple

from ..results.tables import seconds_text
from .readings import Reading

GAP_NOISE = 0.01  # in per cent of the bound


class Change(NamedTuple):
    what: str  # time, gap or status
    worse: bool
    text: str


def changes(before: Reading, after: Reading, factor: float = 1.0) -> list[Change]:
    """A time has changed if the noise bands are apart, and by at least `factor`. Versions are never compared."""
    if before.version != after.version:
        return []
    if math.isinf(before.seconds) != math.isinf(after.seconds):
        return [Change("status", math.isinf(after.seconds), "fails" if math.isinf(after.seconds) else "works again")]
    if not math.isfinite(before.seconds + after.seconds):
        return []
    found, ratio = [], after.calibrated / before.calibrated
    size = max(ratio, 1 / ratio)
    if size > max((1 + before.noise) * (1 + after.noise), factor):
        text = f"{size:.{2 if size < 10 else 0}f} times as {'slow' if ratio > 1 else 'fast'}"
        found.append(Change("time", ratio > 1, f"{text} (now {seconds_text(after.seconds)})"))
    if abs(after.gap - before.gap) > GAP_NOISE:
        word = "lower" if after.gap > before.gap else "higher"
        found.append(
            Change("gap", after.gap > before.gap, f"{word} quality (gap {before.gap:.2f} % to {after.gap:.2f} %)")
        )
    return found
