"""One solve: draw the channel, call the scheme, and let the referee score it."""

import contextvars
import errno
import inspect
import json
import random
import time
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InvalidSolution, NotApplicable, RunError
from ..inputs import MAX_SNR, checked_channels, checked_power
from ..plugins.configured import Configured
from ..plugins.registry import shipping
from ..referee import Rates, evaluate
from ..results.record import ABORTED, FAILED, NOT_APPLICABLE, SOLVED, Record
from ..scenario.model import Setting
from ..solution import Solution
from ..support.locations import PACKAGE


class Contestant:
    """A built scheme, called under the referee's rules. `clock` can leave compilation out of the time."""

    def __init__(self, configured: Configured, clock: Callable[[], float] = time.perf_counter) -> None:
        _seed_global_generators(0)
        self.configured, self.clock, self.scheme = configured, clock, configured.build()
        # Below the input checks, which would hand it copies and so hide what it overwrites.
        self._solve = type(self.scheme).solve.__wrapped__
        self._wants_variance = "error_variance" in inspect.signature(self._solve).parameters
        with shipping(configured.plugins):
            self._context = contextvars.copy_context()
        self._seconds = 0.0

    def solve(self, setting: Setting, index: int) -> tuple[Solution, Rates]:
        """Raise if the scheme does, or if it breaks a rule."""
        self._seconds = 0.0
        draw, informed = setting.draw(index), self.scheme.upper_bound
        seen = draw.true if informed else draw.estimate
        power, stacked = setting.power, np.concatenate(seen)
        if not 0 < power * np.vdot(stacked, stacked).real <= MAX_SNR:  # Only then can the full checks object.
            checked_power(power, checked_channels(seen)[1])
        channels, weights = [channel.copy() for channel in seen], np.array(setting.weights)
        extra = {"error_variance": None if informed else draw.error_variance} if self._wants_variance else {}
        _seed_global_generators(index)
        start = self.clock()
        try:
            solution = self._context.run(self._solve, self.scheme, channels, power, weights, **extra)
        finally:
            self._seconds = self.clock() - start
        if tuple(weights.tolist()) != setting.weights or not _same(channels, seen):
            raise InvalidSolution("the scheme overwrote its inputs; work on copies of the channels and weights")
        rates = evaluate(draw.true, solution, weights, power)
        if solution.encoding_order is not None and setting.error and not informed:
            raise NotApplicable("dirty paper coding needs perfect channel knowledge")
        return solution, rates

    def record(self, setting: Setting, index: int) -> Record:
        """Never raise: whatever goes wrong becomes the record's cause."""
        try:
            solution, rates = self.solve(setting, index)
            return _solved(index, self._seconds, solution, rates)
        except NotApplicable as reason:
            return Record(index, NOT_APPLICABLE, self._seconds, printable(str(reason)) or "no reason given")
        except BaseException as error:
            return Record(index, ABORTED if _is_environmental(error) else FAILED, self._seconds, cause_of(error))


def _is_environmental(error: BaseException) -> bool:
    """Whether the same code could succeed on the same draw once the machine is put right."""
    exhausted = (errno.ENOSPC, errno.EDQUOT, errno.EMFILE, errno.ENFILE, errno.ENOMEM)
    return isinstance(error, ImportError | MemoryError | RunError) or getattr(error, "errno", None) in exhausted


def _seed_global_generators(seed: int) -> None:
    """What a scheme draws from them must not depend on its worker, or on what that did before."""
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002


def _same(channels: list[Any], originals: list[Any]) -> bool:
    return len(channels) == len(originals) and all(
        isinstance(a, np.ndarray) and a.shape == b.shape and a.tobytes() == b.tobytes()
        for a, b in zip(channels, originals)
    )


def _solved(index: int, seconds: float, solution: Solution, rates: Rates) -> Record:
    details = dict(solution.diagnostics)
    if solution.order is not None:
        details["order"] = solution.order
    return Record(
        index,
        SOLVED,
        seconds,
        None,
        rates.sum_rate,
        rates.wsr,
        rates.common_rate,
        rates.user_rates.astype("<f8").tobytes(),
        min(max(int(solution.iterations or 0), 0), 2**62),
        bool(solution.converged),
        None if solution.gap is None else float(solution.gap),
        None if solution.trace is None else np.asarray(solution.trace, "<f8").tobytes(),
        json.dumps(details, default=_plain, skipkeys=True) if details else None,
    )


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else repr(value)


def printable(text: str) -> str:
    """One line of bounded length, safe to store and to print."""
    return "".join(letter if letter.isprintable() else " " for letter in text[:500]).strip()


def cause_of(error: BaseException) -> str:
    """The error, and the last line of the plugin's own code that it passed through."""
    if isinstance(error, InvalidSolution):
        return printable(str(error))
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if "site-packages" not in frame.filename]
    own = [frame for frame in frames if PACKAGE not in Path(frame.filename).parents]
    place = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    return printable(traceback.format_exception_only(error)[-1]) + place
