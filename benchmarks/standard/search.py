"""The search for the best-known values. Each finished instance adds a line to a log, so the search can resume."""

import contextlib
import functools
import itertools
import json
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np

import precodebench as pb
from precodebench import solvers
from precodebench.goal import WSR
from precodebench.local_search import Instance as Arguments
from precodebench.referee.arrays import as_arrays, as_text
from precodebench.referee.hardware import within_hardware
from precodebench.referee.transmission import checked_slots
from precodebench.standard.classes import CAPACITY, IN_SUBSETS, LINEAR, ONE_CANCELLATION, class_of
from precodebench.standard.tracks import INSTANCES, Instance, Track

EFFORT = 100
WMMSE_ITERATIONS = 200  # from each start, with extrapolation
PROOF_TOLERANCE = 2e-5  # of the value; well within the margin of a record
PROVEN_BY_BRANCHING = ("small", "overloaded")  # The others have too many users, or another goal.
# Of the partitions of the users, so many get the full effort: with a layer for each subset, and with NOMA in pairs.
FINAL_SUBSETS, FINAL_PAIRINGS = 3, 1

Partition: TypeAlias = list[tuple[int, ...]]

scheme = functools.cache(pb.get_scheme)


class Attempt(NamedTuple):
    """`proves` is the class that the solution's gap bounds, if it has one."""

    method: str
    solution: Any
    proves: str = ""


def search(track: Track, effort: int, log: Path) -> None:
    """Search the instances that the log lacks at that effort."""
    done = {line["instance"] for line in read_log(log, track) if line["effort"] == effort}
    log.parent.mkdir(parents=True, exist_ok=True)
    for number in sorted(set(range(INSTANCES)) - done):
        start = time.process_time()
        instance = track.instance(number)
        attempts = [_logged(attempt, instance) for attempt in attempts_on(track, instance, effort)]
        line = {"instance": number, "digest": track.digest, "effort": effort, "seconds": time.process_time() - start}
        with log.open("a") as file:
            file.write("\n" + json.dumps(line | {"attempts": attempts}))


def read_log(log: Path, track: Track) -> list[dict[str, Any]]:
    """Return the log's lines for this track, without one that an interruption has cut off."""
    lines = []
    for text in log.read_text().splitlines() if log.exists() else []:
        with contextlib.suppress(json.JSONDecodeError):
            lines.append(json.loads(text))
    return [line for line in lines if line["digest"] == track.digest]


def _logged(attempt: Attempt, instance: Instance) -> dict[str, Any]:
    solution = attempt.solution
    if attempt.proves == CAPACITY:
        instance = instance._replace(goal=instance.goal.for_upper_bound())
    rates = instance.evaluate(solution)
    entry = {"method": attempt.method, "value": rates.value}
    if attempt.proves and solution.gap is not None and rates.feasible:
        entry |= {"proves": attempt.proves, "bound": rates.value + solution.gap}
    if attempt.proves != CAPACITY:
        ((_, sent),) = checked_slots(solution, instance.weights, instance.channels[0].shape[1])
        entry |= {"class": class_of(sent), "precoders": as_text(as_arrays(within_hardware(sent, instance.goal)))}
    return entry


def attempts_on(track: Track, instance: Instance, effort: int) -> Iterator[Attempt]:
    """Yield the result of every method that suits the track, at the usual effort and at that many times more."""

    def solve(name: str, **options: Any) -> Any:
        return scheme(name, **options).solve(instance.channels, instance.P_T, instance.weights, goal=instance.goal)

    @functools.cache
    def local_search(times: int) -> Any:
        """A search keeps its results, so rate splitting does not repeat the linear one."""
        return solvers.LocalSearch.of(Arguments(*instance), scheme("rsma-opt", effort=times))

    goal = instance.goal
    yield Attempt("dpc", solve("dpc"), CAPACITY)
    if goal.rf_chains:
        yield from (Attempt("hybrid-opt", solve("hybrid-opt", effort=times)) for times in sorted({1, effort}))
        return
    usual = solve("linear-opt")
    yield Attempt("linear-opt", usual, LINEAR)
    yield Attempt("linear-opt", local_search(effort).linear().solution())
    if goal.objective == WSR and not goal.has_floors:
        yield Attempt("wmmse", solve("wmmse", starts=effort, accelerate=True, max_iterations=WMMSE_ITERATIONS))
    if track.name in PROVEN_BY_BRANCHING:
        tolerance = PROOF_TOLERANCE * max(instance.evaluate(usual).value, 1)
        yield Attempt("linear-global", solve("linear-global", tolerance=tolerance), LINEAR)
    streams = min(map(len, instance.channels))
    if ONE_CANCELLATION in track.classes:
        for times in sorted({1, effort}):
            yield Attempt("rsma-opt", local_search(times).rate_splitting(streams).solution())
    if IN_SUBSETS in track.classes:
        wider = local_search(effort).rate_splitting(streams + 1)
        yield Attempt("rsma-opt with one more common stream", wider.solution())
        yield from _in_subsets(len(instance.channels), local_search(1), local_search(effort))


def _in_subsets(users: int, usual: Any, thorough: Any) -> Iterator[Attempt]:
    """Yield layers for disjoint subsets of the users, and NOMA in pairs. The arguments are searches at two efforts.

    Every partition of the users is tried at the usual effort, and the best few at the full one.
    """

    def layers(search: Any, partition: Partition) -> Any:
        return search.layers([subset for subset in partition if len(subset) > 1])

    def noma(search: Any, partition: Partition) -> Any:
        return search.noma("auto", partition)

    partitions = [partition for partition in _partitions(users) if 1 < len(partition) < users]
    in_pairs = [partition for partition in partitions if max(map(len, partition)) == 2]
    for method, solve, choices, finalists in [
        ("rsma-layers with disjoint subsets", layers, partitions, FINAL_SUBSETS),
        ("noma in pairs", noma, in_pairs, FINAL_PAIRINGS),
    ]:
        values = [solve(usual, partition).outcome.value for partition in choices]
        for place, search in itertools.product(np.argsort(values)[::-1][:finalists], (usual, thorough)):
            if (found := solve(search, choices[place])).outcome.meets_floors:
                yield Attempt(method, found.solution())


def _partitions(users: int) -> Iterator[Partition]:
    """Yield every way to divide so many users into subsets: the last user stays alone, or joins a subset."""
    if not users:
        yield []
        return
    for others in _partitions(users - 1):
        yield [*others, (users - 1,)]
        for joined in others:
            yield [(*subset, users - 1) if subset == joined else subset for subset in others]
