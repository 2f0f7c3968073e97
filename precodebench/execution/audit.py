"""Checking a scheme on ordinary and awkward instances, in a supervised process."""

import contextlib
import json
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..channel_model import Link, complex_normal
from ..channels.matrices import Matrices
from ..channels.source import ChannelSource
from ..goal import Goal
from ..plugins.configured import Configured
from ..results.record import FAILURES, NOT_APPLICABLE, SOLVED, Record, assumptions
from ..scenario.model import Setting
from ..scheme import keywords
from .chunk import Chunk
from .probe import CONJUGATE, TRANSPOSE
from .worker import Worker

PASS, FAIL, SKIP, WARN = "pass", "FAIL", "n/a", "WARN"
_FAR_BETTER = 1.25
_SLIPS = {
    CONJUGATE: "the usual sign of the y = h^H x convention; here y = H x, so row k of H is h_k^H",
    TRANSPOSE: "a square matrix is read with a row for each transmit antenna",
}
# Each rule, and the words by which the referee's refusals name it.
_RULES = {
    "shapes": ("has shape", "must be", "must list", "must return", "as an array"),
    "finite": ("not finite",),
    "power": ("power budget",),
    "inputs left unchanged": ("overwrote",),
}


class Verdict(NamedTuple):
    result: str
    check: str
    detail: str = ""


def _cases(with_goals: bool) -> Iterator[tuple[str, Setting]]:
    rng = np.random.default_rng(0)

    def users(tx_antennas: int, *rx_antennas: int) -> list[np.ndarray]:
        return [complex_normal(rng, antennas, tx_antennas) for antennas in rx_antennas]

    def setting(channels: list[np.ndarray], power_dbm: float = 20, weights: tuple[float, ...] = ()) -> Setting:
        matrices = Matrices.of(np.vstack(channels), list(map(len, channels)))
        source = ChannelSource(0, Link(channels[0].shape[1], matrices.rx_antennas), 0.0, matrices)
        return Setting(source, power_dbm, weights or (1 / len(channels),) * len(channels))

    yield "three users of two antennas", setting(users(6, 2, 2, 2))
    yield "unequal antenna counts", setting(users(10, 2, 4, 4))
    yield "single-antenna users", setting(users(3, 1, 1, 1))
    yield "one user", setting(users(4, 3))
    yield "unequal weights", setting(users(4, 1, 3), weights=(0.75, 0.25))
    yield "a zero weight", setting(users(6, 2, 2, 2), weights=(0.5, 0.0, 0.5))
    yield "spare transmit antennas", setting(users(16, 2, 2))
    yield "overloaded", setting(users(3, 2, 2, 2))
    yield "a rank-deficient channel", setting([users(1, 3)[0] @ users(5, 1)[0], *users(5, 2)])
    yield "identical users", setting(users(4, 2) * 2)
    yield "-20 dBm", setting(users(4, 2, 2), -20)
    yield "60 dBm", setting(users(4, 2, 2), 60)
    goals = {
        "max-min": Goal("max-min"),
        "floors": Goal(min_rates=1.0),
        "floors out of reach": Goal(min_rates=40.0),
        "antenna groups": Goal(antenna_groups=(1, 3)),
        "one stream a user": Goal(max_streams=1),
        "energy efficiency": Goal("energy-efficiency", circuit_power=10.0, amplifier_efficiency=0.5),
    }
    plain = setting(users(4, 2, 1), weights=(0.6, 0.4))
    yield from ((name, replace(plain, goal=goal)) for name, goal in goals.items() if with_goals)


def _solve_all(scheme: Configured, settings: list[Setting], time_limit: float, repeats: int) -> list[list[Record]]:
    """A fixed channel is the same in every draw, and so must the result be."""
    with contextlib.closing(Worker()) as worker:
        return [
            list(worker.run(Chunk(0, scheme, s, list(range(repeats)), time_limit, probe=repeats > 1))) for s in settings
        ]


def _slips(solved: dict[str, Record]) -> Iterator[Verdict]:
    for reading, cause in _SLIPS.items():
        pairs = [
            (r.wsr, found[reading]) for r in solved.values() if reading in (found := json.loads(r.details or "{}"))
        ]
        logs = np.log(np.array(pairs or [(1, 1)], float) + 1e-3)
        if (factor := np.exp(np.mean(logs[:, 1] - logs[:, 0]))) > _FAR_BETTER:
            yield Verdict(
                WARN, "convention", f"the {reading} of its precoders scores {factor:.1f} times as much: {cause}"
            )


def audit(scheme: Configured, bound: Configured, time_limit: float) -> list[Verdict]:
    """`bound` is the scheme that none may beat."""
    names, settings = map(list, zip(*_cases("goal" in keywords(scheme.build()))))
    twice = dict(zip(names, _solve_all(scheme, settings, time_limit, 2)))
    records = {name: next((r for r in pair if r.status in FAILURES), pair[0]) for name, pair in twice.items()}
    ceilings = dict(zip(names, (found[0] for found in _solve_all(bound, settings, 600, 1))))
    solved = {name: record for name, record in records.items() if record.status == SOLVED}

    broken = {
        rule: [
            f"{name}: {r.cause}"
            for name, r in records.items()
            if r.status in FAILURES and any(w in (r.cause or "") for w in words)
        ]
        for rule, words in _RULES.items()
    }
    broken["determinism"] = [
        f"{name}: two calls gave different rates; seed any randomness inside solve, and keep no state between calls"
        for name in solved
        if twice[name][0].user_rates != twice[name][1].user_rates
    ]
    broken[f"never above {bound.name}"] = [
        f"{name}: {record.value} against {ceilings[name].value or ceilings[name].cause}"
        for name, record in solved.items()
        if (record.value or 0) > (ceilings[name].value or 0) + (ceilings[name].gap or 0) + 1e-6
    ]
    verdicts = [
        Verdict(FAIL, rule, faults[0])
        if faults
        else Verdict(PASS, rule)
        if solved
        else Verdict(SKIP, rule, "nothing was solved")
        for rule, faults in broken.items()
    ]
    verdicts += _slips(solved)
    for (name, record), setting in zip(records.items(), settings):
        if record.status == SOLVED and not record.feasible:
            verdicts.append(
                Verdict(PASS, name, f"infeasible, {'though not' if ceilings[name].feasible else 'as'} for {bound.name}")
            )
        elif record.status == SOLVED:
            share = (record.value or 0) / (ceilings[name].value or np.inf)
            value = f"WSR {record.wsr:.4f} bit" if setting.goal.is_plain else f"value {record.value:.4f}"
            assumes = assumptions({(record.cancellations, record.dirty_paper, record.slots)})
            verdicts.append(Verdict(PASS, name, f"{value}, {share:.1%} of {bound.name}; {assumes}"))
        else:
            verdicts.append(Verdict(SKIP if record.status == NOT_APPLICABLE else FAIL, name, record.cause or ""))
    return verdicts
