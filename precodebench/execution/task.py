"""One solve: draw the channel, call the scheme, and let the referee score it."""

import contextlib
import contextvars
import random
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Any

import numpy as np

from ..channels.source import Draw
from ..errors import InvalidSolution, NotApplicable
from ..goal import WSR, Goal
from ..inputs import MAX_SNR, checked_channels, checked_power, checked_weights, rounding
from ..plugins.configured import Configured
from ..plugins.registry import shipping
from ..referee import excess_streams, scaled_to_fit, score
from ..results.record import Record
from ..scenario.model import Setting
from ..scenario.precoder_files import Precomputed
from ..scheme import batch_results, keywords
from ..solution import Array
from ..support.returns import as_solution
from ..support.transmission import checked_slots
from .outcome import Scored, raised_record, solved_record


class Clock:
    """A solve's time. It may stand still while something is being made ready."""

    def __call__(self) -> float:
        return time.perf_counter()

    def stopped(self) -> AbstractContextManager[None]:
        return contextlib.nullcontext()


class Contestant:
    """A built scheme, called under the referee's rules."""

    upper_bound, takes_goal = False, True

    def __init__(self, configured: Configured, clock: Clock | None = None) -> None:
        _seed_global_generators(0)
        self.clock, self.scheme = clock or Clock(), configured.build()
        self._keywords = keywords(self.scheme)
        self.upper_bound, self.takes_goal = bool(self.scheme.upper_bound), "goal" in self._keywords
        with shipping(configured.plugins):
            self._context = contextvars.copy_context()
        self._seconds: float | None = 0.0
        self._make_ready()

    def solve(self, setting: Setting, index: int) -> Scored:
        """Raise if the scheme does, or if it breaks a rule."""
        self._seconds = 0.0
        draw = self._draw(setting, index)
        # Below the input checks, which would hand it copies and so hide what it overwrites.
        solve, seen = type(self.scheme).solve.__wrapped__, self._seen(draw)
        return self.scored(
            setting, index, draw, self._call(solve, self._keywords, setting, index, seen, draw.error_variance)
        )

    def records(self, setting: Setting, draws: Sequence[int], batched: bool = False) -> Iterator[Record]:
        """Never raise. A batch that fails is halved until only the bad draws do."""
        users = len(setting.weights)
        if not batched or len(draws) == 1:
            yield from (self._record(index, users, lambda: self.solve(setting, index)) for index in draws)  # noqa: B023
            return
        try:
            drawn = [self._draw(setting, index) for index in draws]
            stacks = [np.array(user) for user in zip(*map(self._seen, drawn))]
            variances = np.array([draw.error_variance for draw in drawn]) if setting.error else None
            solve, named = type(self.scheme).solve_batch, keywords(self.scheme, "solve_batch")
            results = batch_results(self._call(solve, named, setting, draws[0], stacks, variances), len(draws))
        except BaseException:
            for half in (draws[: len(draws) // 2], draws[len(draws) // 2 :]):
                yield from self.records(setting, half, True)
            return
        self._seconds = (self._seconds or 0) / len(draws)
        for index, draw, result in zip(draws, drawn, results):
            yield self._record(index, users, lambda: self.scored(setting, index, draw, result))  # noqa: B023

    def scored(self, setting: Setting, index: int, draw: Draw, result: Any) -> Scored:
        link = setting.source.link
        goal = replace(setting.goal, max_streams=None) if setting.goal.max_streams else setting.goal
        weights = checked_weights(np.array(setting.weights), len(draw.true))
        solution = as_solution(result, link.rx_antennas, link.tx_antennas)
        if not self.takes_goal:
            solution = scaled_to_fit(solution, weights, link.tx_antennas, setting.power, goal)
        slots, channels = checked_slots(solution, weights, link.tx_antennas), draw.true
        if setting.average_over and not self.upper_bound:
            channels = setting.source.possible_truths(index, draw, setting.average_over)
        rates = score(channels, slots, weights, setting.power, goal)
        for _, sent in () if self.upper_bound else slots:
            if excess := excess_streams(sent, setting.goal):
                raise InvalidSolution(f"the solution {excess}") if self.takes_goal else NotApplicable(excess)
            if sent.positions is not None and setting.error:
                raise NotApplicable("dirty paper coding needs perfect channel knowledge")
        return Scored(solution, rates, slots)

    def _draw(self, setting: Setting, index: int) -> Draw:
        if self.upper_bound and setting.average_over and not _is_linear(setting.goal):
            raise NotApplicable("it solves one true channel at a time, which bounds no such goal on averaged rates")
        draw = setting.draw(index)
        stacked = np.concatenate(self._seen(draw))
        if not 0 < setting.power * np.vdot(stacked, stacked).real <= MAX_SNR:  # Only then can the full checks object.
            checked_power(setting.power, checked_channels(self._seen(draw))[1])
        if setting.error:
            checked_channels(draw.true)
        return draw

    def _seen(self, draw: Draw) -> list[Array]:
        return draw.true if self.upper_bound else draw.estimate

    def _make_ready(self) -> None:
        if hasattr(self.scheme, "_start_interpreter"):
            self.scheme._start_interpreter(self.clock.stopped)

    def _call(
        self,
        solve: Callable[..., Any],
        named: set[str],
        setting: Setting,
        seed: int,
        seen: list[Array],
        variance: Array | None,
    ) -> Any:
        channels = [channel.copy() for channel in seen]
        weights = np.array(setting.weights)
        matrices = setting.source.matrices
        known = None if self.upper_bound or variance is None else variance.copy()
        offered = {"goal": setting.goal, "error_variance": known, "ergodic": bool(setting.average_over)}
        self._make_ready()
        self._context.run(rounding.set, matrices.rounding if matrices else 0.0)
        _seed_global_generators(seed)
        start = self.clock()
        try:
            result = self._context.run(
                solve, self.scheme, channels, setting.power, weights, **{k: offered[k] for k in named}
            )
        finally:
            self._seconds = self.clock() - start
        if tuple(weights.tolist()) != setting.weights or not _same(channels, seen):
            raise InvalidSolution("the scheme overwrote its inputs; work on copies of the channels and weights")
        return result

    def _record(self, index: int, users: int, solve: Callable[[], Scored]) -> Record:
        try:
            scored = solve()
            return solved_record(index, self._seconds, scored)
        except BaseException as error:
            return raised_record(index, self._seconds, users, error)


class _FromFile(Contestant):
    """Precoders that were computed elsewhere, in a time that nobody knows."""

    def __init__(self, precomputed: Precomputed) -> None:
        self.precomputed, self._seconds = precomputed, None

    def solve(self, setting: Setting, index: int) -> Scored:
        return self.scored(setting, index, self._draw(setting, index), self.precomputed.solution(setting, index))


def contestant(configured: Configured, clock: Clock | None = None) -> Contestant:
    return _FromFile(configured) if isinstance(configured, Precomputed) else Contestant(configured, clock)


def _is_linear(goal: Goal) -> bool:
    """Whether the mean of the goal's value is its value at the mean rates."""
    return goal.objective == WSR and not np.any(goal.min_rates or 0)


def _seed_global_generators(seed: int) -> None:
    """What a scheme draws from them must not depend on its worker, or on what that did before."""
    random.seed(seed)
    np.random.seed(seed % 2**32)  # noqa: NPY002
    if torch := sys.modules.get("torch"):
        torch.default_generator.manual_seed(seed)


def _same(channels: list[Any], originals: list[Any]) -> bool:
    return len(channels) == len(originals) and all(
        isinstance(a, np.ndarray) and a.shape == b.shape and a.tobytes() == b.tobytes()
        for a, b in zip(channels, originals)
    )
