"""Any number of starts or user orders, run through the kernels a vector of lanes at a time."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ...channel_model import complex_normal
from ...kernels.drivers import CONVERGED, ITERATIONS, VALUE, ascend, iterate_sca
from ...kernels.lanes import WIDTH
from ...kernels.packing import from_coefficients, pack, to_coefficients
from ...kernels.rates import Layout
from ...solution import Array
from .design import Design, Outcome


@functools.lru_cache(maxsize=64)
def fixed_noise(*shape: int) -> Array:
    """The same CN(0, 1) numbers on every call: all the randomness that the solvers use."""
    return complex_normal(np.random.default_rng(shape), *shape)


def kernel_inputs(design: Design, bases: Array, points: Array, idle: bool) -> tuple[Array, Layout, Array, Array]:
    """The packed bases, the layout, and the packed paths and coefficients of one batch."""
    packed = pack(np.ascontiguousarray(bases).reshape(len(bases), -1, design.problem.size))
    start = pack(np.ascontiguousarray(points))
    dimensions, paths, coefficients = to_coefficients(design.channel, packed, start, design.blocks, int(idle))
    layout = Layout(design.receivers, design.blocks, dimensions, design.problem.weights, design.common_weight)
    return packed, layout, paths, coefficients


def _run(design: Design, bases: Array, points: Array, idle: bool, kernel: Callable[..., Any]) -> list[Outcome]:
    outcomes = []
    for first in range(0, len(points), WIDTH):
        span = slice(first, first + WIDTH)
        packed, layout, paths, coefficients = kernel_inputs(design, bases[span], points[span], idle)
        report, noise = np.zeros((3, 1, WIDTH)), fixed_noise(len(coefficients), coefficients.shape[1] + 17)
        traces = kernel(layout, paths, coefficients, noise, report, design.problem.unit)
        ends = from_coefficients(packed, coefficients, design.blocks)[: len(points) - first]
        for lane, (end, row) in enumerate(zip(ends, report[:, 0].T.tolist())):
            iterations = int(row[ITERATIONS])
            trace = None if traces is None else traces[:iterations, 0, lane] / math.log(2)
            outcomes.append(Outcome(end, row[VALUE] / math.log(2), bool(row[CONVERGED]), iterations, trace))
    return outcomes


def climb(design: Design, bases: Array, points: Array, tolerance: float, trial: int, limit: int = 0) -> list[Outcome]:
    """Maximise the true objective from each of the points, within its own bases, for `trial` iterations.

    With a `limit`, the best go on for up to that many more. Without one, a stream that starts at zero stays there.
    """
    settings = (tolerance * math.log(2), trial, limit, np.zeros(1))
    return _run(design, bases, points, False, lambda *batch: ascend(*batch, *settings))


def approximate_natively(
    design: Design, bases: Array, points: Array, warm: bool, tolerance: float, limit: int
) -> list[Outcome]:
    """Algorithm 1 for each set of bases. The first tangent is taken at the point if `warm`, else at zero."""

    def kernel(*batch: Any) -> Array:
        traces = np.zeros((limit, 1, WIDTH))
        iterate_sca(*batch, tolerance * math.log(2), float(warm), traces)
        return traces

    # An unrestricted common stream can always use more power; otherwise the surrogate may want less.
    idle = not (design.common_weight > 0 and bases[:, -1].any(axis=-2).all())
    return _run(design, bases, points, idle, kernel)
