"""What went wrong in a run, in words."""

from collections.abc import Iterator

from ..results.reader import Results
from ..results.tables import place_text
from ..support.names import survives_quoting


def failure_lines(results: Results) -> Iterator[tuple[str, str]]:
    """Each cause of failure, and the command that replays one solve which showed it."""
    for row in results.rows:
        for failure in row.causes:
            place = f"{row.point.experiment}, {place_text(row.point.coordinates)}"
            number = [other.scheme for other in row.point.rows].index(row.scheme) + 1
            scheme = f"--scheme={row.scheme}" if survives_quoting(row.scheme) else f"--number-of-scheme={number}"
            words = ("--point", row.point.number, scheme, "--draw", failure.first_draw)
            what = f"{row.scheme} failed on {failure.count} of {row.point.draws} draws ({place}): {failure.cause}"
            yield what, results.command(*words, verb="replay")


def warnings_of(results: Results) -> Iterator[str]:
    for experiment in results.experiments:
        for point in experiment.points:
            place = f"{experiment.name}, {place_text(point.coordinates)}"
            if point.hit_max_draws:
                yield f"{place}: hit max_draws ({point.draws}) before every interval was narrow enough."
            if point.stopped_early:
                yield f"{place}: stopped after {point.draws} draws, so its intervals cover less often than stated."
            if point.unfinished:
                yield f"{place}: the run stopped before this point was done."
            for row in point.rows:
                if row.non_converged:
                    count = f"{row.non_converged} of {point.draws} draws"
                    yield f"{place}: {row.scheme} did not converge on {count}, which still count."
