"""One solve: draw the channel, call the scheme, and let the referee score it."""

import contextvars
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np

from ..channels.source import Draw
from ..errors import InvalidSolution, NotApplicable
from ..goal import PLAIN, WSR, Goal
from ..inputs import MAX_SNR, checked_channels, checked_power, checked_weights, possible_channels, rounding
from ..plugins.configured import Configured
from ..plugins.matlab.session import Upkeep
from ..plugins.registry import shipping
from ..plugins.seeding import seed_global_generators
from ..referee.hardware import NO_SERVING_SETS, BrokenLimit, within_hardware
from ..referee.rates import ROUNDING, OverBudget, excess_streams, highest_load, score, within_power
from ..referee.returns import as_solution, warn_of_two_readings, with_values
from ..referee.transmission import Transmission, checked_slots
from ..results.record import Record
from ..scenario.model import Setting
from ..scenario.precoder_files import Precomputed
from ..scheme import batch_results, keywords, names_goal
from ..solution import Array
from ..support.clock import RunClock
from . import draw_order, slips
from .observations import Doubt, Observer, Readings
from .outcome import Scored, raised_record, solved_record
from .solve_time import Clock, SolveTime, Timer

Slots: TypeAlias = list[tuple[float, Transmission]]

# A search for the power's multiplier stops a little high, so this much is scaled down to fit. More is a slip.
POWER_TOLERANCE = 0.02


class SchemeRunner:
    """A built scheme, called under the referee's rules."""

    upper_bound = False
    takes_goal = True

    def __init__(self, configured: Configured, clock: Clock | None = None) -> None:
        self.configured = configured
        self.clock = clock or Clock()
        self._time = SolveTime()
        self._probed: Sequence[int] = ()
        self._observer: Observer = lambda _: None
        self._build()

    def _build(self) -> None:
        self.scheme = self.configured.build()
        self._timer = Timer(self.configured, self.scheme, self.clock)
        self._keywords = keywords(self.scheme)
        self.upper_bound = bool(self.scheme.upper_bound)
        self.takes_goal = names_goal(self.scheme)
        with shipping(self.configured.plugins, self.configured.copy):
            self._context = contextvars.copy_context()
        self._make_ready()

    def look_for_slips(self, draws: Sequence[int], observer: Observer) -> None:
        """When one of these draws is solved, tell the observer how other readings of its precoders score."""
        self._probed = draws
        self._observer = observer

    def solve(self, setting: Setting, index: int) -> Scored:
        """Return the scored solution for the draw of that number. Raise if the scheme does, or breaks a rule."""
        self._time = SolveTime(0.0)
        draw = self._draw(setting, index)
        # Below the input checks, which would hand it copies and so hide what it overwrites.
        solve = type(self.scheme).solve.__wrapped__
        seen = self._seen(draw)
        sampler = setting.possible_channels(index, draw) if setting.error and not self.upper_bound else None
        self._context.run(possible_channels.set, sampler)
        result = self._call(solve, self._keywords, setting, setting.goal_of(draw), index, seen, draw.error_variance)
        return self.scored(setting, index, draw, result)

    def records(self, setting: Setting, draws: Sequence[int], batched: bool = False) -> Iterator[Record]:
        """Yield a record for each draw, and never raise. A batch that fails is halved until only the bad draws do."""
        # A call is told one goal, so draws with serving sets of their own cannot share it.
        goals_differ = batched and setting.strongest and "goal" in keywords(self.scheme, "solve_batch")
        if not batched or goals_differ or len(draws) == 1:
            yield from (self._record(index, setting, lambda: self.solve(setting, index)) for index in draws)  # noqa: B023
            return
        solved = None if len(draws) in _other_axes(setting) else self._solve_batch(setting, draws)
        if solved is None:
            for half in (draws[: len(draws) // 2], draws[len(draws) // 2 :]):
                yield from self.records(setting, half, True)
            return
        for index, (draw, result) in zip(draws, solved):
            yield self._record(index, setting, lambda: self.scored(setting, index, draw, result))  # noqa: B023

    def _solve_batch(self, setting: Setting, draws: Sequence[int]) -> list[tuple[Draw, Any]] | None:
        """Return each draw with the scheme's result for it, or None if the batch fails."""
        try:
            drawn = [self._draw(setting, index) for index in draws]
            stacks = [np.array(user) for user in zip(*map(self._seen, drawn))]
            variances = np.array([draw.error_variance for draw in drawn]) if setting.error else None
            self._context.run(possible_channels.set, None)
            solve = type(self.scheme).solve_batch
            named = keywords(self.scheme, "solve_batch")
            returned = self._call(solve, named, setting, setting.goal, draws[0], stacks, variances, len(draws))
            results = batch_results(returned, len(draws))
        except BaseException:
            return None
        solved = list(zip(drawn, results))
        if draws[0] in self._probed and self._is_out_of_order(setting, solved):
            self._observer(Doubt(draw_order.WARNING))
        return solved

    def _is_out_of_order(self, setting: Setting, solved: list[tuple[Draw, Any]]) -> bool:
        """Whether a batch's first results seem to be for others of its draws."""
        link = setting.source.link
        compared = solved[: draw_order.affordable_draws(sum(link.rx_antennas), link.tx_antennas)]
        try:
            solutions = [as_solution(result, link.rx_antennas, link.tx_antennas) for _, result in compared]
            sent = [checked_slots(each, np.array(setting.weights), link.tx_antennas)[0][1] for each in solutions]
        except Exception:  # Each such draw fails by itself, with its cause.
            return False
        return draw_order.are_out_of_order([self._seen(draw) for draw, _ in compared], sent)

    def scored(self, setting: Setting, index: int, draw: Draw, result: Any) -> Scored:
        """Return what the referee makes of a result for this draw. Raise if it breaks a rule."""
        link = setting.source.link
        weights = checked_weights(np.array(setting.weights), len(draw.true))
        solution = as_solution(result, link.rx_antennas, link.tx_antennas)
        given = checked_slots(solution, weights, link.tx_antennas)
        goal = setting.goal_of(draw)
        slots, over_budget = self._within_power(self._within_hardware(given, goal), setting)
        channels = draw.true
        if setting.average_over and not self.upper_bound:
            channels = setting.source.possible_truths(index, draw, setting.average_over)
        rates = score(channels, slots, weights, setting.power, goal.without_stream_cap())
        for _, sent in () if self.upper_bound else slots:
            if excess := excess_streams(sent, setting.goal):
                raise (
                    InvalidSolution(f"the solution {excess}") if self._is_designed_for(goal) else NotApplicable(excess)
                )
            if sent.positions is not None and setting.error:
                raise NotApplicable("dirty paper coding needs perfect channel knowledge")
        if index in self._probed:
            warn_of_two_readings(result, link.rx_antennas, link.tx_antennas)
            self._observer(Readings(index, slips.readings(setting, self._held_to(goal), self._seen(draw), slots)))
            for doubt in slips.solution_doubts(setting, self._seen(draw), solution, given):
                self._observer(Doubt(doubt))
        return Scored(solution, rates, slots, over_budget)

    def _is_designed_for(self, goal: Goal) -> bool:
        return self.takes_goal and bool(self.scheme.designed_for(goal))

    def _held_to(self, goal: Goal) -> Goal:
        """Return the goal with the limits that this scheme must keep."""
        return goal.for_upper_bound() if self.upper_bound else goal

    def _within_hardware(self, given: Slots, goal: Goal) -> Slots:
        """Return the slots as the hardware sends them. To break a limit is a failure only if the scheme knew it."""
        limits = self._held_to(goal)
        try:
            return [(fraction, within_hardware(sent, limits)) for fraction, sent in given]
        except BrokenLimit as broken:
            if self.takes_goal:
                raise
            raise NotApplicable(broken.reason) from None

    def _within_power(self, given: Slots, setting: Setting) -> tuple[Slots, float | None]:
        """Return the slots scaled to the power limits, and how far they were over the limits that the scheme knew."""
        tolerance = math.inf if self.configured.fit_power else POWER_TOLERANCE
        known_limits = setting.goal if self.takes_goal else PLAIN
        slots = []
        most = 0.0
        for fraction, sent in given:
            try:
                fitted, over = within_power(sent, setting.power, known_limits, tolerance)
            except OverBudget as error:
                raise OverBudget(f"{error}; 'fit_power: true' in its entry would scale them down") from None
            slots.append((fraction, fitted))
            most = max(most, over)
        if not self.takes_goal and setting.goal.antenna_groups is not None:
            load = max(highest_load(slots, setting.power, setting.goal), 1.0)
            slots = [(fraction, sent.scaled(1 / load)) for fraction, sent in slots]
        return slots, most if most > ROUNDING else None

    def _draw(self, setting: Setting, index: int) -> Draw:
        """Return the draw, once it is known that the scheme can be asked to solve it."""
        if self.upper_bound and setting.average_over and not _is_linear(setting.goal):
            raise NotApplicable("it solves one true channel at a time, which bounds no such goal on averaged rates")
        draw = setting.draw(index)
        # Ours that know no serving sets keep them only by chance, and a mean over such draws would mislead.
        if not self.takes_goal and self.configured.is_bundled:
            sizes = len(setting.weights), setting.source.link.tx_antennas
            if not self._held_to(setting.goal_of(draw)).has_full_cooperation(*sizes):
                raise NotApplicable(NO_SERVING_SETS)
        stacked = np.concatenate(self._seen(draw))
        if not 0 < setting.power * np.vdot(stacked, stacked).real <= MAX_SNR:  # Only then can the full checks object.
            checked_power(setting.power, checked_channels(self._seen(draw))[1])
        if setting.error:
            checked_channels(draw.true)
        return draw

    def _seen(self, draw: Draw) -> list[Array]:
        """Return the channels as the scheme knows them. An upper bound knows the true ones."""
        return draw.true if self.upper_bound else draw.estimate

    def _make_ready(self) -> None:
        """Start MATLAB or Octave off the clock, even for a Python scheme that calls a MATLAB function."""
        Upkeep.stop_clock = self.clock.stopped
        RunClock.now = self.clock
        if hasattr(self.scheme, "_start_interpreter"):
            self.scheme._start_interpreter(self.clock.stopped)

    def _call(
        self,
        solve: Callable[..., Any],
        named: set[str],
        setting: Setting,
        goal: Goal,
        seed: int,
        seen: list[Array],
        variance: Array | None,
        draws: int = 1,
    ) -> Any:
        """Return the scheme's result for copies of the channels, and keep each draw's time in `_time`."""
        channels = [channel.copy() for channel in seen]
        weights = np.array(setting.weights)
        matrices = setting.source.matrices
        known = None if self.upper_bound or variance is None else variance.copy()
        offered = {"goal": goal, "error_variance": known, "ergodic": bool(setting.average_over)}
        self._make_ready()
        self._context.run(rounding.set, matrices.rounding if matrices else 0.0)
        seed_global_generators(seed)
        extra = {name: offered[name] for name in named}
        try:
            with self._timer.call(draws):
                result = self._context.run(solve, self.scheme, channels, setting.power, weights, **extra)
                if not self.configured.is_bundled:
                    result = with_values(result)
        finally:
            self._time = self._timer.latest
        if tuple(weights.tolist()) != setting.weights or not _same(channels, seen):
            raise InvalidSolution("the scheme overwrote its inputs; work on copies of the channels and weights")
        return result

    def _record(self, index: int, setting: Setting, solve: Callable[[], Scored]) -> Record:
        try:
            scored = solve()
            record = solved_record(index, self._time.seconds, scored, setting.keeps_precoders)
        except BaseException as error:
            record = raised_record(index, self._time.seconds, len(setting.weights), error)
        return self._time.given_to(record)


class _FromFile(SchemeRunner):
    """Precoders that were computed elsewhere, in a time that nobody knows."""

    configured: Precomputed

    def _build(self) -> None:
        pass

    def _is_designed_for(self, goal: Goal) -> bool:
        return True

    def solve(self, setting: Setting, index: int) -> Scored:
        return self.scored(setting, index, self._draw(setting, index), self.configured.solution(setting, index))


def runner_for(configured: Configured, clock: Clock | None = None) -> SchemeRunner:
    """Return the scheme, or the file of precoders, built and ready to solve."""
    return _FromFile(configured, clock) if isinstance(configured, Precomputed) else SchemeRunner(configured, clock)


def _is_linear(goal: Goal) -> bool:
    """Whether the mean of the goal's value is its value at the mean rates."""
    return goal.objective == WSR and not np.any(goal.min_rates or 0)


def _other_axes(setting: Setting) -> set[int]:
    """No batch has as many draws as one of these, or a result with another first axis could pass for one by draw."""
    link = setting.source.link
    return {len(link.rx_antennas), sum(link.rx_antennas), link.tx_antennas}


def _same(channels: list[Any], originals: list[Any]) -> bool:
    return len(channels) == len(originals) and all(
        isinstance(a, np.ndarray) and a.shape == b.shape and a.tobytes() == b.tobytes()
        for a, b in zip(channels, originals)
    )
