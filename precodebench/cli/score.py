"""The score command: schemes on the standard set, the check of records, and the export of the instances."""

import contextlib
import multiprocessing
import sys
from argparse import Namespace
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from pathlib import Path

import yaml

from ..channels.files import expand
from ..errors import InputError, InvalidSolution, RunError
from ..execution.running import RunOptions, finished_run
from ..output.notices import failure_lines
from ..plugins.registry import Registry
from ..plugins.scan import canonical
from ..results.reader import Results
from ..results.tables import Table, plain
from ..scenario.components import PRECODER_FILES, Components
from ..standard import tables
from ..standard.baselines import baselines, beside
from ..standard.best_known import ABOVE_BOUND, RECORD, best_known, verdict
from ..standard.claims import confirmed, read_claims
from ..standard.entries import Entry, file_entry, plugin_entry
from ..standard.running import scenario_of, scores_of
from ..standard.scores import Score
from ..standard.tracks import TITLE, Track, chosen_tracks
from ..support.files import write_output
from ..support.names import command_line, file_name
from .plugins import configured_scheme

_MAX_FAILURE_LINES = 5  # in the terminal; a scheme that fails once often fails at each of the 39 levels


def run(options: Namespace) -> int:
    """Return 1 if a solve failed, a value is above a proven bound, or a claimed value is not confirmed."""
    if sum(map(bool, (options.schemes, options.verify, options.export))) != 1:
        raise InputError("name a scheme to score, as in 'score rzf', or give --verify FILE or --export DIR alone")
    if options.verify:
        paths = [path for name in options.verify for path in _matching(name)]
        return max([_verify(path) for path in paths])
    tracks = chosen_tracks(name.strip() for names in options.track for name in names.split(","))
    return _export(tracks, options.export) if options.export else _score(options, tracks)


def _export(tracks: list[Track], folder: Path) -> int:
    from ..standard.writer import export_instances

    paths = [path for track in tracks for path in export_instances(track, folder)]
    print(f"Wrote {len(paths)} files of {TITLE} to {folder}, one for each track and level.")
    print("For each, save P (draw x tx x stream) with its P_T and stamp in another folder, and score that folder.")
    return 0


def _verify(path: Path) -> int:
    track, claims = read_claims(path)
    cells = []
    for claim in claims:
        try:
            kind, value = confirmed(track, claim)
        except InvalidSolution as error:
            print(f"error: {path.name}, instance {claim.number}: {error}", file=sys.stderr)
            cells.append([str(claim.number), "-", "not confirmed", "-", "-"])
        else:
            best = best_known(track, kind).values[claim.number]
            found = verdict(track, claim.number, kind, value)
            if found != ABOVE_BOUND and kind not in track.classes:
                found = "confirmed; its class has no records"
                best = None
            cells.append([str(claim.number), kind, found, f"{value:.7g}", "-" if best is None else f"{best:.7g}"])
    verdicts = Counter(line[2] for line in cells)
    records = {(number, kind) for number, kind, found, *_ in cells if found == RECORD}
    headers = ["instance", "class", "verdict", "value", "best known"]
    print(plain(Table(f"{path.name}, on the track {track.name} of {TITLE}", headers, cells, 3)), end="\n\n")
    if verdicts[ABOVE_BOUND]:
        print(f"error: {path.name}: {_above_bound(verdicts[ABOVE_BOUND])}", file=sys.stderr)
    wrong = verdicts["not confirmed"] + verdicts[ABOVE_BOUND]
    print(f"The referee confirms {len(claims) - wrong} of {len(claims)} values. New records: {len(records)}.")
    return int(wrong > 0)


def _above_bound(count: int) -> str:
    values = "1 value is" if count == 1 else f"{count} values are"
    return f"{values} above a proven bound, which no precoders can pass. The referee or the bound is wrong; report it"


def _score(options: Namespace, tracks: list[Track]) -> int:
    from ..standard.writer import write_page, write_tables

    if not 0 < options.time_limit < float("inf"):
        raise InputError("--time-limit must be a positive number of seconds")
    if options.workers is not None and options.workers < 1:
        raise InputError("--workers must be 1 or more")
    entries, plugins = (_entries_apart if options.workers else _entries)(options, [track.name for track in tracks])
    stored = baselines(tracks)
    folder = options.out or Path("results", file_name(f"score-{entries[0].label}"))
    scenario = scenario_of(entries, tracks, options.time_limit, options.fit_power, options.workers)
    again = [entry.label for entry in entries if entry.listed] if options.again else None
    how = RunOptions(
        folder, options.jobs, plugins, None, options.retry_failed, again, not options.quiet, options.program, True
    )
    running = finished_run(scenario, how) if scenario["experiments"] else contextlib.nullcontext((None, None))
    with running as (_, results):
        own = scores_of(entries, tracks, results, options.time_limit)
        others = beside(own, stored, [entry.label for entry in entries if entry.is_baseline])
        scores = tables.Scores(own, others, options.release)
        news = list(_news(own, folder, options.program))
        failures = list(_failures(results)) if results else []
        warnings = [("warn", text, "") for text in results.warnings] if results else []
        if results:  # The commands that replay a failure read it.
            write_output(
                folder / "resolved.yaml", yaml.safe_dump(results.scenario, sort_keys=False, allow_unicode=True)
            )
        write_tables(scores, folder)
        page = write_page(scores, folder, [*news, *failures, *warnings])
    if not options.quiet:
        print(plain(tables.summary(scores, with_baselines=True)), end="\n\n", flush=True)
    _present(failures, news)
    failed = sum(score.failures for score in own)
    counts = f"{results.solved_now:,} new solves, {failed:,} failures" if results else "No track applies"
    print(f"{counts}. Open {page}; score.csv and score.tex are beside it.")
    return int(any(score.failures or score.above_bound for score in own))


def _entries_apart(options: Namespace, track_names: list[str]) -> tuple[list[Entry], list[str]]:
    """Return `_entries` from a process that has ended, so that no model stays loaded beside those of the workers."""
    try:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            return process.submit(_entries, options, track_names).result()
    except BrokenExecutor:
        raise RunError("the process that loaded the scheme died; check that the scheme fits the memory") from None


def _entries(options: Namespace, track_names: list[str]) -> tuple[list[Entry], list[str]]:
    """Return what is scored, and the plugin paths that it needs. All files of precoders together are one scheme."""
    tracks = chosen_tracks(track_names)
    sources = [Path(name) for name in options.schemes if name.endswith((".py", ".m"))]
    plugins = [*options.plugins, *(str(place) for file in sources for place in (file, file.parent))]
    registry = Registry(plugins)
    names = []
    files = []
    for name in options.schemes:
        if Path(name) in sources:
            names += registry.names_in(Path(name))
        elif canonical(name) in registry.names() or not (Path(name).is_dir() or name.lower().endswith(PRECODER_FILES)):
            names.append(name)
        else:
            files += _matching(name)
    if (options.option and (files or len(names) > 1)) or (options.label and len(names) + bool(files) > 1):
        raise InputError("--option is for one plugin, and --label for one scheme; score the others by themselves")
    components = Components(registry, Path(), reads_schemes=True)
    entries = [
        plugin_entry(components, name, configured_scheme(registry, name, options.option).options, options.label, tracks)
        for name in names
    ]
    if files:
        entries.append(file_entry(files, options.label, tracks))
    if twice := [label for label, count in Counter(entry.label for entry in entries).items() if count > 1]:
        raise InputError(f"'{twice[0]}' is named twice; name each scheme once")
    return entries, plugins


def _matching(name: str) -> list[Path]:
    """Return the data files that a name, a pattern or a folder stands for."""
    if not Path(name).is_dir():
        return expand(Path(), name, "the current folder")
    paths = sorted(path for path in Path(name).glob("[!.]*") if path.suffix.lower() in PRECODER_FILES)
    if not paths:
        cure = "for a plugin, name its .py or .m file, and for records, the folder 'records'"
        raise InputError(f"the folder {name} holds no .mat, .npz or .h5 file; {cure}")
    return paths


def _news(scores: Sequence[Score], folder: Path, program: str) -> Iterator[tuple[str, str, str]]:
    """Save the records. Yield a notice of each track that has some, or a value above a proven bound."""
    from ..standard.writer import write_records

    for score in scores:
        place = f"{score.scheme} on {score.track.name}"
        if score.above_bound:
            yield (
                "bad",
                f"{place} has no score: {_above_bound(len(score.above_bound))} (instance {score.above_bound[0]}).",
                "",
            )
        elif score.records:
            path = write_records(score, folder)
            count = "a new record" if len(score.records) == 1 else f"{len(score.records)} new records"
            sentence = f"{place} sets {count}. The precoders are saved, and anyone can confirm them:"
            yield "good", sentence, f"{program} {command_line(['score', '--verify', str(path)])}"


def _failures(results: Results) -> Iterator[tuple[str, str, str]]:
    """Yield a notice of each cause of failure. A score has no entry to edit, so a cure is given as its option."""
    for what, command in failure_lines(results):
        yield "bad", what.replace("'fit_power: true' in its entry", "--fit-power"), command


def _present(failures: list[tuple[str, str, str]], news: list[tuple[str, str, str]]) -> None:
    for _, what, command in failures[:_MAX_FAILURE_LINES]:
        print(f"{what}\n  replay: {command}", file=sys.stderr)
    if len(failures) > _MAX_FAILURE_LINES:
        print(f"... and {len(failures) - _MAX_FAILURE_LINES} more on the page", file=sys.stderr)
    if failures:
        print(
            "Failures count as 0, and stay stored until the code changes or --retry-failed is given. "
            "Raise pb.NotApplicable where the scheme cannot do a track.",
            file=sys.stderr,
        )
    for kind, sentence, command in news:
        print(
            f"{sentence}\n  {command}" if kind == "good" else f"error: {sentence}",
            file=None if kind == "good" else sys.stderr,
        )
