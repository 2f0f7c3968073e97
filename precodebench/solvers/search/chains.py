"""The starts for NOMA: superposition coding with a chain of successive cancellation, in the best order.

With several groups of users, each has a chain of its own, and hears the other groups as noise.
"""

import itertools
import math

import numpy as np

from ...errors import NotApplicable
from ...orders import Orders
from ...solution import Array
from ..problem import normalised
from .constrained import try_detours
from .continuation import follow_by_barrier, weaker_designs
from .design import Design, Found
from .multistart import NEAR_GAP, MultiStart, Settings, needs_barrier
from .order_search import Order, explore_within
from .starts import Starts
from .target import Target

MAX_USERS = 12
SCREENING_ITERATIONS = 25
FINAL_ORDERS = 4  # twice as many under a goal, where a screening says less
# Each start's variant of the beams toward a layer's decoders, their amplitude against the beam toward its
# owner, and how fast the powers fall along the chain: 1 gives every layer the same rate.
BEAM_PATTERNS = ((0, 1.0, 1.0), (0, 0.3, 1.0), (0, 3.0, 1.0), (0, 1.0, 0.0), (2, 1.0, 0.5), (3, 3.0, 0.5))
RANDOM_STARTS = 2
# An order is given up if its first start and its random ones all end below this share of the best max-min rate.
HOPELESS = 0.7  # The starts of one order end within some 15 % of each other.


def search_chains(
    target: Target, samples: Array | None, orders: Orders, groups: list[Order], settings: Settings
) -> Found:
    """Every order is screened, and the most promising run to the end from all their starts."""
    problem = target.problem
    if (longest := max(map(len, groups))) > MAX_USERS:
        raise NotApplicable(f"{longest} users exceed the limit of {MAX_USERS} for one chain of cancellation")
    searches: dict[Order, MultiStart] = {}
    promises: dict[Order, float] = {}
    best = -math.inf

    def score(group: list[Order]) -> list[float]:
        nonlocal best
        for order in group:
            chains = _chains(order, groups)
            design = _design(target, samples, chains)
            search = searches[order] = MultiStart(design, settings, best)
            if needs_barrier(design):
                promises[order] = search.run(_starts(design, chains, 1))[0].value
                best = search.value
            else:
                count = len(BEAM_PATTERNS) + RANDOM_STARTS * settings.effort
                screened = search.screen(_starts(design, chains, count), SCREENING_ITERATIONS)
                promises[order] = max(map(search.promise, screened))
        return [promises[order] for order in group]

    weakest_first = tuple(np.argsort(target.gains).tolist())
    diagnostics = explore_within(problem, groups, orders, score, weakest_first)
    results: dict[Order, Found] = {}
    final_orders = FINAL_ORDERS * settings.effort * (1 if target.plain else 2)
    for order in sorted(promises, key=lambda order: -promises[order])[:final_orders]:
        search = searches[order]
        search.rival = best
        if needs_barrier(search.design):
            _run_further_starts(search, _chains(order, groups))
        search.run_finalists()
        results[order] = Found(search.design, search.result().outcome)
        best = max(best, results[order].outcome.value)
    order = max(results, key=lambda order: results[order].outcome.value)
    return results[order]._replace(details={"order": problem.relabel(order), "diagnostics": diagnostics})


def _run_further_starts(search: MultiStart, chains: list[Order]) -> None:
    """Take the barrier method from all of an order's starts but the first.

    A layer's local optima differ in the phases with which it reaches its decoders. From a wide gap the central path
    forgets them, so the random starts get a narrow one.
    """
    design = search.design
    scattered = Starts(design).scattered(RANDOM_STARTS * search.settings.effort)
    search.run(scattered, first_gap=NEAR_GAP)
    if design.target.fair and search.leader().outcome.value < HOPELESS * search.value:
        return
    aimed = _starts(design, chains, len(BEAM_PATTERNS))
    search.run(aimed[1:])
    if stages := weaker_designs(design):
        # Where interference must be aligned, the starts so far say little, so even an order that is behind gets one.
        for point in [aimed[0], *scattered]:
            search.run(follow_by_barrier(stages, point)[None], first_gap=NEAR_GAP)
            if search.value > search.leader().outcome.value:
                break
    if search.value == search.leader().outcome.value:
        try_detours(search)


def as_chains(linear: Found, groups: list[Order]) -> Found:
    """Return linear precoders as chains, in each of which the user who receives the most of its own comes last."""
    design = linear.design
    problem = design.problem
    blocks = [linear.outcome.point[:, span] for span in design.spans[: problem.users]]
    received = [np.linalg.norm(channel @ block) for channel, block in zip(problem.channels, blocks)]
    chains = _chains(tuple(np.argsort(received).tolist()), groups)
    chained = _design(design.target, None, chains)
    private = [blocks[user] for user in sorted(chain[-1] for chain in chains)]
    layers = zip((blocks[user] for chain in chains for user in chain[:-1]), chained.widths[problem.users :])
    point = np.hstack([*private, *(np.pad(block, [(0, 0), (0, width - block.shape[1])]) for block, width in layers)])
    return Found(chained, chained.outcome_at(point), {"order": problem.relabel(sum(chains, ()))})


def _chains(order: Order, groups: list[Order]) -> list[Order]:
    """Return each group's users in that order."""
    return [tuple(user for user in order if user in members) for members in groups]


def _design(target: Target, samples: Array | None, chains: list[Order]) -> Design:
    """Each user has a layer, which it and the later ones of its chain decode. The last one's streams are private."""
    users = np.arange(target.problem.users)
    last = [chain[-1] for chain in chains]
    private = [width if user in last else 0 for user, width in enumerate(target.widths)]
    tails = [chain[place:] for chain in chains for place in range(len(chain) - 1)]
    if not tails:
        return Design.with_layers(target, samples, private)
    widths = [_layer_streams(target, tail) for tail in tails]
    decoders = np.array([[user in tail for user in range(len(users))] for tail in tails])
    shares = np.array([users == tail[0] for tail in tails], float)
    return Design.with_layers(target, samples, private, widths, decoders, shares)


def _layer_streams(target: Target, tail: Order) -> int:
    """Return the streams of the first user's layer: at most its antennas, and no fewer than it could use alone."""
    antennas = target.problem.antennas[tail[0]]
    most = min(antennas, target.goal.max_streams or antennas)
    return max(target.problem.layer_streams(tail, most), target.widths[tail[0]])


def _starts(design: Design, chains: list[Order], count: int) -> Array:
    """Return the first `count` starts: one for each of BEAM_PATTERNS, then random ones."""
    starts = Starts(design)
    users = design.problem.users
    snr = 1 + starts.power * float(design.target.gains.mean())
    points = np.zeros((len(BEAM_PATTERNS[:count]), design.problem.size, design.blocks[-1]), complex)
    layers = itertools.count()
    for chain in chains:
        avoidance = _avoidance(starts, chain)
        for place, user in enumerate(chain):
            block = user if user == chain[-1] else users + next(layers)
            own = starts.toward(user, design.widths[block])
            for point, (variant, lean, fall) in zip(points, BEAM_PATTERNS):
                beams = own if block == user else own + lean * starts.layer(block - users, variant)
                point[:, design.spans[block]] = snr ** (-fall * place / len(chain) / 2) * normalised(avoidance @ beams)
    points = np.array([normalised(point) * math.sqrt(starts.power) for point in points])
    return np.concatenate([points, starts.scattered(count - len(points))])


def _avoidance(starts: Starts, chain: Order) -> Array:
    """Return the n x n filter of regularised zero-forcing toward the users outside the chain."""
    problem = starts.problem
    others = problem.channel[[user not in chain for user, rows in enumerate(problem.antennas) for _ in range(rows)]]
    return np.linalg.inv(np.eye(problem.size) + starts.power / len(problem.channel) * others.conj().T @ others)
