"""Superposition coding with one chain of successive cancellation."""

import math

import numpy as np

from ..errors import NotApplicable
from ..orders import Orders
from ..solution import Array, Solution
from .problem import normalised
from .pursuit import Found, Pursuit
from .search.batches import climb
from .search.design import Design, Outcome
from .search.free import free_bases
from .search.order_search import Order, explore
from .search.starts import Starts
from .search.tournament import run_to_the_end

MAX_USERS = 12
HEAT, FINALISTS = 25, 4


def chain_of_cancellation(pursuit: Pursuit, orders: Orders) -> Solution:
    """Every order gets a short climb from several starts, and the best few run to the end."""
    problem, plain = pursuit.problem, pursuit.target.plain
    if problem.users > MAX_USERS:
        raise NotApplicable(f"{problem.users} users exceed the limit of {MAX_USERS} for one chain of cancellation")
    heats: dict[Order, tuple[float, Design, list[Outcome]]] = {}

    def score(group: list[Order]) -> list[float]:
        for order in group:
            design = _design(pursuit, order)
            outcomes = climb(design, free_bases(design), _starts(design, order), pursuit.tolerance, HEAT)
            heats[order] = max(o.value if plain else o.prospect for o in outcomes), design, outcomes
        return [heats[order][0] for order in group]

    diagnostics, finals = explore(problem, orders, score), dict[Order, Found]()
    for order in sorted(heats, key=lambda order: -heats[order][0])[: FINALISTS if plain else 2 * FINALISTS]:
        _, design, outcomes = heats[order]
        rival = max((found.outcome.value for found in finals.values()), default=-math.inf)
        points = np.array([outcome.point for outcome in outcomes])
        outcomes = run_to_the_end(design, free_bases(design), points, pursuit.tolerance, 60, pursuit.limit, rival)
        finals[order] = Found(design, max(outcomes, key=lambda outcome: outcome.value))
    best = max(finals, key=lambda order: finals[order].outcome.value)
    return finals[best].solution(order=problem.relabel(best), diagnostics=diagnostics)


def _design(pursuit: Pursuit, order: Order) -> Design:
    """The user at place i has layer i, which it and all later ones decode. The last user's streams are private."""
    widths, place = pursuit.target.widths, np.argsort(order)
    private = [width * (user == order[-1]) for user, width in enumerate(widths)]
    if len(order) == 1:
        return pursuit.design(private)
    layers = np.arange(len(order) - 1)[:, None]
    return pursuit.design(private, [widths[user] for user in order[:-1]], place >= layers, (place == layers) * 1.0)


def _starts(design: Design, order: Order) -> Array:
    """Beams toward each layer's owner, its decoders or at random, with powers that fall along the chain."""
    starts, users = Starts(design), len(order)
    last = starts.toward(order[-1], design.widths[order[-1]])
    own = [starts.toward(user, width) for user, width in zip(order[:-1], design.widths[users:])]
    snr = 1 + starts.power * float(np.vdot(design.problem.channel, design.problem.channel).real) / users
    points = []
    for variant, lean, fall in (
        (0, 0.3, 1.0),
        (0, 3.0, 1.0),
        (0, 1.0, 0.0),
        (1, 1.0, 1.0),
        (2, 1.0, 0.5),
        (3, 3.0, 0.5),
    ):
        powers = snr ** (-fall * np.arange(users) / users)
        shared = np.hsplit(starts.shared(variant), np.cumsum(design.widths[users:-1], dtype=int))
        beams = [
            normalised(beam + lean * normalised(wide)) * math.sqrt(p) for beam, wide, p in zip(own, shared, powers)
        ]
        points.append(normalised(np.hstack([last * math.sqrt(powers[-1]), *beams])) * math.sqrt(starts.power))
    return np.concatenate([points, starts.scattered(2)])
