"""`pb.run`: the run command, for Python."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from ..execution.running import finished_run
from ..results.reader import Results
from ..timings.commands import history_page


def run(
    scenario: str | Path | Mapping[str, Any],
    out: str | Path | None = None,
    *,
    jobs: int | None = None,
    plugins: Iterable[str | Path] = (),
    scheduler: str | None = None,
    retry_failed: bool = False,
    progress: bool = True,
    outputs: bool = True,
    program: str = "precodebench",
) -> Results:
    """Run a scenario (a file, a bundled name or a dict), solving only what the store in `out` lacks.

    Failed solves do not raise: see `Results.failures`. With `outputs`, tables, figures and the
    report are written too. `program` is how the commands that they print begin.
    """
    with finished_run(scenario, out, jobs, plugins, scheduler, retry_failed, progress, program) as results:
        if outputs:
            from ..output.writer import write_outputs

            write_outputs(results, history_page())
    return results
