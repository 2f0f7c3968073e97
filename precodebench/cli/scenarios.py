"""Commands that read a scenario and store nothing."""

import contextlib
import sys
import traceback
from argparse import Namespace

from tabulate import tabulate

from ..channels.source import Matrices
from ..errors import InputError, NotApplicable, suggest
from ..execution.chunk import Chunk
from ..execution.export import export_point
from ..execution.task import Contestant
from ..execution.worker import Worker
from ..results.record import FAILURES, SOLVED
from ..scenario.load import load_scenario
from ..scenario.model import Point


def validate(options: Namespace) -> int:
    scenario = load_scenario(options.scenario, options.plugins)

    def solves(points: list[Point]) -> str:
        least = sum(point.sampling.min_draws * len(point.contenders) for point in points)
        most = sum(point.sampling.max_draws * len(point.contenders) for point in points)
        return f"{least:,}" if least == most else f"{least:,} to {most:,}"

    rows = []
    for experiment in scenario.experiments:
        points = [point for point in scenario.points if point.experiment == experiment.name]
        link, labels = points[0].setting.source.link, ", ".join(c.label for c in points[0].contenders)
        sizes = (
            "vary"
            if len({p.setting.source.link.rx_antennas + (p.setting.source.link.tx_antennas,) for p in points}) > 1
            else ""
        )
        rows.append(
            [
                experiment.name,
                sizes or f"{link.tx_antennas} to {list(link.rx_antennas)}",
                len(points),
                solves(points),
                labels,
            ]
        )
    print(tabulate(rows, ["experiment", "antennas", "points", "solves", "schemes"], disable_numparse=True))
    print(f"\n'{scenario.name}' is valid: {len(scenario.points):,} points, {solves(scenario.points)} solves.")
    return 0


def replay(options: Namespace) -> int:
    point = _chosen_point(options)
    schemes = {contender.label: contender.scheme for contender in point.contenders}
    if options.scheme is None:
        options.scheme = dict(enumerate(schemes, 1)).get(options.number_of_scheme, str(options.number_of_scheme))
    if options.scheme not in schemes:
        raise InputError(f"the point has no scheme labelled '{options.scheme}'; {suggest(options.scheme, schemes)}")
    _require_draw(point, options.draw)
    if options.debug:
        try:
            print(*Contestant(schemes[options.scheme]).solve(point.setting, options.draw), sep="\n")
        except NotApplicable as reason:
            print(f"n/a: {reason}")
        except Exception:
            traceback.print_exc()
            return 1
        return 0
    with contextlib.closing(Worker()) as worker:
        (record,) = worker.run(Chunk(0, schemes[options.scheme], point.setting, [options.draw], point.time_limit_s))
    if record.status == SOLVED:
        print(f"solved in {record.seconds:.3g} s: sum rate {record.sum_rate} bit, WSR {record.wsr} bit")
    else:
        print(f"{record.status}: {record.cause}" + "\nAdd --debug for a traceback." * (record.status in FAILURES))
    return int(record.status in FAILURES)


def export(options: Namespace) -> int:
    point = _chosen_point(options)
    draws = point.sampling.min_draws if options.draws is None else options.draws
    _require_draw(point, draws - 1)
    problems = export_point(point, draws, options.to)
    for problem in problems:
        print(f"{problem}; its rates are saved as NaN", file=sys.stderr)
    print(f"Wrote {draws} draws to {options.to}.")
    return int(any(" failed on draw " in problem for problem in problems))


def _require_draw(point: Point, index: int) -> None:
    model = point.setting.source.model
    if index < 0:
        raise InputError("draws count from 0, and at least one is needed")
    if isinstance(model, Matrices) and 1 < len(model.values) <= index:
        raise InputError(f"the channel file holds only {len(model.values)} draws; ask for no more")


def _chosen_point(options: Namespace) -> Point:
    numbered = list(enumerate(load_scenario(options.scenario, options.plugins).points, 1))
    matches = [
        (number, point)
        for number, point in numbered
        if options.point in (None, number)
        and options.experiment in (None, point.experiment)
        and options.power in (None, point.setting.power_dbm)
    ]
    if len(matches) != 1:
        lines = [
            f"  --point {n}: {p.experiment}, {p.setting.power_dbm:g} dBm {p.swept or ''}"
            for n, p in matches or numbered
        ]
        raise InputError("\n".join([f"{len(matches)} points match; choose one:", *lines[:40]]))
    return matches[0][1]
