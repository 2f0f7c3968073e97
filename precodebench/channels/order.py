"""The order in which a file's draws are taken, and which of them depend on each other."""

import hashlib
import math
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import TypeAlias

import numpy as np

from ..solution import Array

Axes: TypeAlias = tuple[tuple[int, bool], ...]  # Each one's length, and whether its draws are independent.
_CANDIDATES = 300


@dataclass(frozen=True)
class DrawLayout:
    """A draw's number runs through `cells`, then through that cell's own axes, the last one fastest.

    `inner` has the axes of each cell, or once for all.
    """

    cells: Axes
    inner: tuple[Axes, ...]

    @cached_property
    def _starts(self) -> Array:
        sizes = [_size(axes) for axes in self.inner]
        return np.cumsum([0, *(sizes * _size(self.cells) if len(sizes) == 1 else sizes)])

    @property
    def count(self) -> int:
        return int(self._starts[-1])

    @cached_property
    def _kinds(self) -> set[bool]:
        return {free for axes in (self.cells, *self.inner) for length, free in axes if length > 1}

    @property
    def has_no_independent_axis(self) -> bool:
        return self._kinds == {False}

    def order(self, seed: int, count: int) -> Array:
        """The first draws of a walk round the file in equal steps. Every prefix is spread along every axis."""
        total, start = self.count, int.from_bytes(hashlib.sha256(str(seed).encode()).digest()[:8], "big")
        steps = np.arange(count, dtype=np.int64 if count * total < 2**62 else object)
        return ((start % total + steps * self._stride) % total).astype(np.int64)

    @cached_property
    def _stride(self) -> int:
        """Steps of s modulo m fill the circle evenly if the continued fraction of s / m has small terms."""
        lengths = [length for length, _ in (*self.cells, *self.inner[0])] if len(self.inner) == 1 else [self.count]
        periods, total = set(accumulate(reversed(lengths), lambda a, b: a * b)), self.count
        golden = round(total * (math.sqrt(5) - 1) / 2)
        near = (golden + offset * sign for offset in range(_CANDIDATES) for sign in (1, -1))
        usable = [stride for stride in near if 0 < stride < total and math.gcd(stride, total) == 1]
        return min(usable, key=lambda s: sum(_roughness(s % period, period) for period in periods), default=1)

    def entries(self, draws: Array) -> Array | None:
        """Equal numbers for draws that differ only along dependent axes; None if that tells nothing."""
        if len(self._kinds) < 2:
            return None
        cells = np.searchsorted(self._starts, draws, "right") - 1
        inner = draws - self._starts[cells]
        for cell, axes in enumerate(self.inner):
            own = cells == cell if len(self.inner) > 1 else slice(None)
            inner[own] = _independent_part(inner[own], axes)
        return _independent_part(cells, self.cells) * max(map(_size, self.inner)) + inner


def _size(axes: Axes) -> int:
    return math.prod(length for length, _ in axes)


def _independent_part(numbers: Array, axes: Axes) -> Array:
    indices = np.unravel_index(numbers, [length for length, _ in axes])
    return np.ravel_multi_index([index * free for index, (_, free) in zip(indices, axes)], [n for n, _ in axes])


def _roughness(numerator: int, denominator: int) -> float:
    """Early terms count most, since they shape the short prefixes."""
    total, weight = 0.0, 1.0
    while numerator:
        total, weight = total + weight * (denominator // numerator) ** 2, weight * 0.8
        numerator, denominator = denominator % numerator, numerator
    return total
