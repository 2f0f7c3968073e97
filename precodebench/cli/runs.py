"""Commands that make or read a stored run."""

import re
import sys
from argparse import Namespace
from pathlib import Path

from ..errors import InputError
from ..output import comparison
from ..output.notices import failure_lines
from ..results import tables
from ..results.database import FILE_NAME, locked
from ..results.reader import Results
from ..timings import commands as timings
from . import library

_MAX_FAILURE_LINES = 20


def run(options: Namespace) -> int:
    if options.asv:
        timings.checkout()
    results = library.run(
        options.scenario,
        options.out,
        jobs=options.jobs,
        plugins=options.plugins,
        scheduler=options.scheduler,
        retry_failed=options.retry_failed,
        progress=not options.quiet,
        program=options.program,
    )
    status = _present(results, options.quiet)
    if options.asv:
        timings.record(["HEAD"])
        print(f"Timing history: {timings.publish()}")
        _write(results)  # Now with a link to the history.
    return status


def rebuild(options: Namespace) -> int:
    results = _stored(options.folder)
    _write(results)
    _present(results, quiet=False)
    return 0


def compare(options: Namespace) -> int:
    found = comparison.compare(_stored(options.before), _stored(options.after))
    if not found.compared:
        raise InputError("the runs have no experiment, point and scheme in common; compare runs of one scenario")
    print(f"Compared {found.compared} rows.", tables.plain(found.rates), tables.plain(found.times), sep="\n\n")
    return int(bool(found.rates.cells))


def _stored(name: str) -> Results:
    numbered = None if Path(name).exists() else re.fullmatch(r"(.+)@(\d{1,9})", name)
    path = Path(numbered[1] if numbered else name)
    return Results(path.parent if path.name == FILE_NAME else path, int(numbered[2]) if numbered else None)


def _write(results: Results) -> None:
    from ..output.writer import write_outputs

    with locked(results.folder):
        write_outputs(results, timings.history_page())


def _present(results: Results, quiet: bool) -> int:
    if not quiet:
        print(results, end="\n\n", flush=True)
    failures = list(failure_lines(results))
    for what, command in failures[:_MAX_FAILURE_LINES]:
        print(f"{what}\n  replay: {command}", file=sys.stderr)
    if len(failures) > _MAX_FAILURE_LINES:
        print(f"... and {len(failures) - _MAX_FAILURE_LINES} more in the report", file=sys.stderr)
    print(f"Run {results.run}: {results.solved_now:,} new solves, {results.failures:,} failures.", end=" ")
    print(f"Open {results.folder / 'report.html'}; the tables and figures are beside it.")
    return int(results.failures > 0)
