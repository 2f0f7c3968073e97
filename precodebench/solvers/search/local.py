"""The local search: one instance under one goal, and the structures of precoders that are optimised for it.

Three rules keep its results in order, whatever the starts find:

- A structure starts from those that it contains, and keeps their result unless it finds a better one.
- Floors are first left out. If the result meets them all the same, it is the answer; otherwise it is a start.
- Before floors are called infeasible, the same structure balances the rates in proportion to them, as for max-min.

Least power is found from the same balanced rates, at the power where they equal the floors (least_power.py).
Over samples of an uncertain channel, fresh samples set the margins of the floors and choose among the results.
"""

import contextlib
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ...errors import Infeasible, NotApplicable
from ...local_search import Instance, LocalSearchScheme
from ...orders import Orders
from ...solution import SEARCH_STEPS, Array, Solution
from ...support.clock import RunClock
from ..duality import balance_rates, least_power
from ..nulling_for_goal import StreamCapBinds
from ..problem import reduce, require_underloaded
from ..units import NATS_PER_BIT
from . import baselines
from .chains import as_chains, search_chains
from .design import Design, Found, best_of
from .free import search_common_alone, search_freely
from .layered import Subsets, arrangements
from .least_power import search_least_power
from .many_groups import prices_suffice, suits_prices
from .multistart import MultiStart, Settings, suits_barrier
from .null_spaces import search_block_diagonal, search_successive_nulls
from .progress import Progress
from .related import continued, rescored
from .target import Target
from .uncertainty import sample_channels
from .validation import SAME_CHANCE, Validation, best_assessed, sample_count

# Within 15 % of the floors' own value the feasible set is thin, so the search also starts from the max-min rates.
NEAR_EDGE = 1.15
# Max-min rates above this share of the floors may fall short only by the search's own error, so it tries harder.
NEAR_MISS, NEAR_MISS_EFFORT = 0.98, 4
# Each round of raising the floors aims at this risk of a miss for each user. Mean rates go by their standard errors.
RISKS, ERGODIC_RISKS = (0.1, 0.1, 0.02, 0.02, 0.003), (0.0, 0.0, 0.0)
LEAST_CHANCE = 1e-3  # With less of meeting the floors, the draw is called infeasible.


class LocalSearch:
    """Each public method returns the best precoders found for one structure, and searches only on its first call.

    samples: possible true channels (samples x rows x n) to optimise over, in place of the problem's own.
    fresh_samples: many more of them, by which the results are judged.
    """

    def __init__(
        self, target: Target, settings: Settings, samples: Array | None = None, fresh_samples: Array | None = None
    ) -> None:
        self.target = target
        self.problem = target.problem
        self.settings = settings
        self.samples = samples
        self.fresh_samples = fresh_samples
        self._results: dict[tuple[str, str], Found] = {}
        self._at_powers: dict[float, LocalSearch] = {}
        if samples is None:
            target.require_reachable()
        elif target.saves_power:
            raise NotApplicable("the robust mode has no search for the least power; set robust: false")

    @staticmethod
    def of(instance: Instance, options: LocalSearchScheme) -> "LocalSearch":
        """Return the search for the arguments of a `solve`, with the scheme's options."""
        began = RunClock.now()
        goal = instance.goal
        groups = None if goal.antenna_groups is None else goal.groups(instance.channels[0].shape[1])
        problem = reduce(instance.channels, instance.power, instance.weights, groups)
        target = Target(problem, goal, instance.ergodic)
        # The robust mode chooses among its results only at the end, so it has no best value so far.
        progress = Progress(None if options.robust else target, began)
        settings = Settings(options.tolerance, options.max_iterations, getattr(options, "effort", 1), progress)
        if not options.robust:
            return LocalSearch(target, settings)
        samples = sample_channels(problem, instance.error_variance, options.samples)
        fresh_samples = sample_channels(problem, instance.error_variance, sample_count(target))
        return LocalSearch(target, settings, samples, fresh_samples)

    def traced(self, found: Found) -> Solution:
        """Return the solution, with the best value after each step of all that this search has done."""
        solution = found.solution(**self.settings.progress.traces(found))
        if solution.value_trace:
            solution.diagnostics = solution.diagnostics | {SEARCH_STEPS: len(solution.value_trace)}
        return solution

    def block_diagonal(self) -> Found:
        """Linear precoders that no other user hears."""
        self._require_full_cooperation()
        require_underloaded(self.problem)
        if self.target.saves_power:
            return self._solve(LocalSearch._block_diagonal)
        return self._block_diagonal(None)

    def linear(self) -> Found:
        """Linear precoders."""
        if self.target.saves_power and max(self.problem.ranks) == 1:
            return _least_power_by_duality(self.design(self.target.widths))
        return self._solve(LocalSearch._linear, simpler=self._within_linear)

    def rate_splitting(self, common_streams: int) -> Found:
        """Linear precoders under a common message of that many streams."""
        self._require_full_cooperation()
        width = min(common_streams, self.problem.size)
        if not width or not all(self.problem.ranks):
            return self.linear()
        return self._solve(LocalSearch._rate_splitting, width, simpler=lambda: self._within_rate_splitting(width))

    def common_alone(self, streams: int) -> Found:
        """A common message of that many streams, which carries every user's data."""
        self._require_full_cooperation()
        return self._solve(LocalSearch._common_alone, min(streams, self.problem.size))

    def successive_nulls(self, orders: Orders, common: bool) -> Found:
        """Each user avoids those before it in the order. The shares of a `common` message equal the weights."""
        self._require_full_cooperation()
        require_underloaded(self.problem)
        return self._solve(LocalSearch._successive_nulls, orders, common)

    def noma(self, orders: Orders, groups: Subsets | None = None) -> Found:
        """A chain of cancellation within each of the groups of users; None stands for one group of all."""
        self._require_full_cooperation()
        labels = self.problem.labels
        own = sorted(tuple(sorted(map(labels.index, members))) for members in groups or [labels])
        if len(own) == len(labels) > 1:
            return self.linear()
        return self._solve(LocalSearch._noma, orders, own)

    def layers(self, subsets: Subsets | None) -> Found:
        """A layer for each of the subsets of users; None stands for all."""
        self._require_full_cooperation()
        return self._solve(LocalSearch._layers, subsets, simpler=lambda: self._within_layers(subsets))

    def design(
        self,
        private: Sequence[int],
        layers: Sequence[int] = (0,),
        decoders: Array | None = None,
        shares: Array | None = None,
    ) -> Design:
        """Return the design with these numbers of streams. With no `shares` they are optimised."""
        return Design.with_layers(self.target, self.samples, private, layers, decoders, shares)

    def maximise(
        self, design: Design, known: Sequence[Found], points: Sequence[Array] = (), relaxed: Found | None = None
    ) -> Found:
        """Return the best of the `known` results and of a search over the design that starts from them.

        Further starts are the `points` (n x streams), and the `relaxed` result without the floors.
        """
        starts = [*map(design.embedded_point, known), *points]
        ceiling = math.inf
        if relaxed:
            starts.append(design.embedded_point(relaxed))
            ceiling = relaxed.outcome.value * self.target.reference_cost / relaxed.design.target.reference_cost
        rival = max((found.outcome.value for found in known), default=-math.inf)
        if known:
            simpler = best_of(known)
            self.settings.progress.note(simpler.design, simpler.outcome)
        found = self._with_one_split(Found(design, search_freely(design, starts, self.settings, rival, ceiling)))
        best = best_of([found, *known])
        # A known result's order or proof held only for its own structure, and says nothing of this search's end.
        return Found(best.design, replace(best.outcome, converged=found.outcome.converged))

    def _require_full_cooperation(self) -> None:
        if self.target.reach is not None:
            raise NotApplicable("needs every antenna group to serve every user, which served_by rules out")

    def _solve(
        self, structure: Callable[..., Found], *arguments: Any, simpler: Callable[[], list[Found]] = list
    ) -> Found:
        """Return the result of a method such as `_rate_splitting`, which is run once and kept.

        `structure` is that method unbound, so that it can also run on this search's twins without floors and for
        max-min. It takes a search, its result without floors or None, and the `arguments`.
        `simpler` gives the results of what the structure contains, where it does not start from them itself.
        """
        key = (structure.__name__, repr(arguments))
        if key in self._results:
            return self._results[key]
        if self.fresh_samples is not None:
            found = self._validated(structure, arguments, simpler())
        elif self.target.saves_power:
            found = self._least_power(structure, arguments, simpler())
        elif self.target.floored and self.samples is None:
            found = self._under_floors(structure, arguments)
        else:
            found = structure(self, None, *arguments)
        self._results[key] = found
        return found

    def _validated(self, structure: Callable[..., Found], arguments: tuple[Any, ...], simpler: list[Found]) -> Found:
        """Return the result that does best on fresh samples. The one that trusts the estimate is among them."""
        assert self.samples is not None and self.fresh_samples is not None
        target = self.target
        validation = Validation(self.target, self.fresh_samples)
        no_floors = target.varied(min_rates=None)
        own = [validation.assess(LocalSearch(no_floors, self.settings, self.samples)._solve(structure, *arguments))]
        if own[0].chance < 1 - SAME_CHANCE:
            for risk in ERGODIC_RISKS if target.ergodic else RISKS:
                floors = validation.raised_floors(own[-1], self.samples, risk)[np.argsort(self.problem.labels)]
                raised = target.varied(min_rates=floors / NATS_PER_BIT)
                raised.ergodic = True
                search = LocalSearch(raised, self.settings, self.samples)
                found = search._solve(structure, *arguments) if len(own) == 1 else search._continued(own[-1].found)
                own.append(validation.assess(found))
        with contextlib.suppress(Infeasible):
            simpler = [*simpler, LocalSearch(target, self.settings)._solve(structure, *arguments)]
        best = best_assessed(own, list(map(validation.assess, simpler)))
        found = self._rescored(best.found)
        found.outcome.value = -1.0 if target.ergodic and best.chance < LEAST_CHANCE else best.value
        return found

    def _under_floors(self, structure: Callable[..., Found], arguments: tuple[Any, ...]) -> Found:
        relaxed = self._without_floors._solve(structure, *arguments)
        if (found := self._rescored(relaxed)).outcome.meets_floors:
            return found._replace(details=relaxed.details, proven=relaxed.proven)
        found = structure(self, relaxed, *arguments)
        near_edge = found.outcome.value < NEAR_EDGE * self.target.value_at_floors and suits_barrier(found.design)
        if not found.proven and (not found.outcome.meets_floors or near_edge):
            found = best_of([found, self._continued(self._balanced(structure, arguments))])
        return found

    @cached_property
    def _without_floors(self) -> "LocalSearch":
        return LocalSearch(self.target.varied(min_rates=None), self.settings)

    @cached_property
    def _balancing(self) -> "LocalSearch":
        return LocalSearch(self.target.balancing(), self.settings)

    @cached_property
    def _balancing_harder(self) -> "LocalSearch":
        settings = replace(self.settings, effort=NEAR_MISS_EFFORT * self.settings.effort)
        return LocalSearch(self._balancing.target, settings)

    def _balanced(self, structure: Callable[..., Found], arguments: tuple[Any, ...]) -> Found:
        """Return the structure's best rates in proportion to the floors."""
        found = self._balancing._solve(structure, *arguments)
        share_of_floors = found.outcome.value * NATS_PER_BIT / self.target.floors.mean()
        if share_of_floors > NEAR_MISS and not found.proven and not self._rescored(found).outcome.meets_floors:
            return best_of([found, self._balancing_harder._solve(structure, *arguments)])
        return found

    def _least_power(self, structure: Callable[..., Found], arguments: tuple[Any, ...], simpler: list[Found]) -> Found:
        def balanced(power: float | None) -> Found:
            if power is None:
                return self._balanced(structure, arguments)
            if power not in self._at_powers:
                problem = self.problem.under_one_budget().at_power(power)
                self._at_powers[power] = LocalSearch(self.target.balancing(problem), self.settings)
            return self._at_powers[power]._solve(structure, *arguments)

        found = search_least_power(self.target, self.settings, balanced)
        best = best_of([found, *simpler])
        return found if best is found else Found(best.design, best.outcome)

    def _rescored(self, found: Found) -> Found:
        return rescored(found, self.target, self.samples)

    def _continued(self, found: Found) -> Found:
        return continued(found, self.target, self.settings, self.samples)

    def _with_one_split(self, found: Found) -> Found:
        """Each sample has had shares of its own. The scheme must choose before it knows which is true."""
        design = found.design
        users = self.problem.users
        if not design.aim.free_shares or self.samples is None or self.target.ergodic:
            return found
        fixed = self.design(design.widths[:users], design.widths[users:], design.decoders, found.outcome.shares)
        return Found(fixed, MultiStart(fixed, self.settings).run(found.outcome.point[None])[0])

    def _block_diagonal(self, relaxed: Found | None) -> Found:
        return search_block_diagonal(self.design(self.target.widths), self.settings)

    def _within_linear(self) -> list[Found]:
        design = self.design(self.target.widths)
        return self._best_block_diagonal(design) if self.samples is None else baselines.fixed_beams(design)

    def _linear(self, relaxed: Found | None) -> Found:
        design = self.design(self.target.widths)
        target = self.target
        if self.samples is None and max(self.problem.ranks) == 1 and (target.fair or target.floored):
            balanced = _balanced_by_duality(design)
            if balanced.proven:
                return balanced
            return self.maximise(design, [balanced, *self._linear_baselines(design)], relaxed=relaxed)
        return self.maximise(design, self._linear_baselines(design), relaxed=relaxed)

    def _linear_baselines(self, design: Design) -> list[Found]:
        """Return the results of simpler linear schemes for the goal."""
        if self.samples is not None:
            return []
        target = self.target
        if target.reach is not None:
            return [best_of(baselines.fixed_beams(design)), baselines.weighted_mmse_result(design)]
        results = self._best_block_diagonal(design)
        sum_rate = not (target.fair or target.power_cost or target.floored)
        if sum_rate and not (suits_prices(design) and prices_suffice(design)):
            results += [baselines.best_user(design), baselines.weighted_mmse_result(design)]
        return results

    def _best_block_diagonal(self, design: Design) -> list[Found]:
        """Return what the scheme `bd` finds as a result of the design; nothing if it finds none."""
        try:
            return baselines.block_diagonal(design)
        except StreamCapBinds as capped:
            results = [] if capped.best is None else [baselines.as_result(design, capped.best)]
            with contextlib.suppress(NotApplicable):
                results.append(Found(design, design.outcome_at(design.embedded_point(self.block_diagonal()))))
            return results
        except (NotApplicable, Infeasible):
            return []

    def _rate_splitting(self, relaxed: Found | None, width: int) -> Found:
        known = self._within_rate_splitting(width)
        return self.maximise(self.design(self.target.widths, [width]), known, relaxed=relaxed)

    def _within_rate_splitting(self, width: int) -> list[Found]:
        known = [self.linear()]
        if self.samples is None and width >= min(self.problem.ranks):
            with contextlib.suppress(NotApplicable):
                known.append(self.successive_nulls("auto", True))
        return known

    def _common_alone(self, relaxed: Found | None, width: int) -> Found:
        design = self.design([0] * self.problem.users, [width])
        if not all(self.problem.ranks):  # A user who hears nothing can decode nothing.
            return Found(design, design.outcome_at(np.zeros((self.problem.size, width), complex)))
        found = Found(design, search_common_alone(design, self.settings))
        if relaxed:
            found = best_of([found, self._continued(relaxed)])
        return self._with_one_split(found)

    def _successive_nulls(self, relaxed: Found | None, orders: Orders, common: bool) -> Found:
        width = min(self.problem.ranks) if common else 0
        design = self.design(self.target.widths, [width], shares=self.problem.weights)
        found = search_successive_nulls(design, orders, self.settings)
        others = [relaxed] if relaxed else []
        if self.samples is None and not self.target.plain and found.bases is not None:
            # Block diagonalisation fits any order, unless it has left a user out and is heard by that one.
            others += [
                found._replace(outcome=nulled.outcome)
                for nulled in self._best_block_diagonal(design)
                if nulled.outcome.value > found.outcome.value and self.target.priorities.all()
            ]
        return best_of([found, *map(self._continued, others)])

    def _noma(self, relaxed: Found | None, orders: Orders, groups: list[tuple[int, ...]]) -> Found:
        found = search_chains(self.target, self.samples, orders, groups, self.settings)
        others = [relaxed] if relaxed else []
        if isinstance(orders, str) and self.samples is None:
            # Linear precoders with one user of each group are chains too, and they choose better which groups to serve.
            if len(groups) > 1:
                with self.settings.progress.paused():
                    others.append(as_chains(self.linear(), groups))
            elif not (self.target.fair or self.target.floored):
                alone = as_chains(baselines.best_user_for_goal(self.design(self.target.widths)), groups)
                others += [alone] if alone.outcome.value > found.outcome.value else []
        best = best_of([found, *map(self._continued, others)])
        return best._replace(details=(found.details or {}) | (best.details or {}))

    def _layers(self, relaxed: Found | None, subsets: Subsets | None) -> Found:
        known = self._within_layers(subsets) if self.samples is None else []
        best: list[Found] = []
        for decoders, widths in arrangements(self.problem, subsets):
            best = [self.maximise(self.design(self.target.widths, widths, decoders), [*known, *best], relaxed=relaxed)]
        return best[0]

    def _within_layers(self, subsets: Subsets | None) -> list[Found]:
        """Return the results of the structures that these layers contain."""
        if subsets is None:
            return [self.rate_splitting(min(self.problem.antennas)), self.noma("auto")]
        has_common = self.problem.users in map(len, subsets)
        return [self.rate_splitting(min(self.problem.antennas)) if has_common else self.linear()]


def _balanced_by_duality(design: Design) -> Found:
    """Return the precoders that balance the rates of single-antenna users, in proportion to floors or weights.

    For max-min without floors they are the optimum. If they miss a floor, so do all linear precoders.
    """
    target = design.target
    balanced = balance_rates(design.problem, target.floors if target.floored else target.scales, target.serving)
    outcome = design.outcome_at(balanced.precoders[:, np.array(target.widths) > 0])
    if target.floored:
        return Found(design, outcome, proven=not outcome.meets_floors and balanced.bound < 1)
    return Found(design, outcome, {"gap": max(balanced.bound / NATS_PER_BIT - outcome.value, 0.0)}, proven=True)


def _least_power_by_duality(design: Design) -> Found:
    """Return the linear precoders of least power for single-antenna users, or a proof that none meet the floors."""
    target = design.target
    try:
        least = least_power(design.problem, target.floors, target.serving)
    except Infeasible:
        return _balanced_by_duality(design)
    outcome = design.outcome_at(least.precoders[:, np.array(target.widths) > 0])
    outcome.converged = least.converged
    return Found(design, outcome, {"gap": 10 * math.log10(least.power / least.bound)}, proven=True)
