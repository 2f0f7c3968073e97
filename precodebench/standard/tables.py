"""Scores as tables, with the notes that explain them."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from ..results.cells import seconds_text, time_text
from ..results.symbols import listed
from ..results.tables import Table
from ..results.times import language_note, method_notes
from .classes import CAPACITY, IN_SUBSETS, ONE_CANCELLATION, is_within
from .scores import Score
from .tracks import LEVELS, NAMES, TITLE, VERSION, Track

SCORE_NOTE = (
    "The score is the mean share of the best-known value of the scheme's class. Failures and missed floors count as 0."
)
POWER_NOTE = "On least-power, the share is the best-known power over the scheme's power."
TIME_NOTE = "A time is the median over the instances that do not count as 0."
CALIBRATED_NOTE = (
    "The stored times of the bundled schemes are from another machine, so they are a rough guide. Only calibrated "
    "times are compared: each is a multiple of the time of a fixed workload on its own machine."
)
_MARKS = {ONE_CANCELLATION: "a", IN_SUBSETS: "b", CAPACITY: "c"}
_DECIMALS = 4  # of a score, as far as the margin of a record


class Scores(NamedTuple):
    """own: of the scored schemes, track by track. version: that of precodebench, whose best-known values they use."""

    own: Sequence[Score]
    baselines: Sequence[Score]
    version: str

    @property
    def everything(self) -> list[Score]:
        return sorted([*self.own, *self.baselines], key=lambda score: NAMES.index(score.track.name))

    @property
    def tracks(self) -> list[Track]:
        return list(dict.fromkeys(score.track for score in self.everything))

    @property
    def edition(self) -> str:
        """What a paper must name, since records rise between releases."""
        return f"{TITLE}, with the best-known values of precodebench {self.version}"

    def comparable(self, track: Track, against: str) -> list[Score]:
        """Return the baselines of that class or a narrower one, the best first. Among equals, the faster leads."""
        found = [
            b for b in self.baselines if b.track == track and b.is_scored and b.kind and is_within(b.kind, against)
        ]
        return sorted(found, key=lambda b: (-round(b.shares(against).mean(), _DECIMALS), b.median_calibrated))


def csv_lines(scores: Scores) -> Iterator[Iterable[Any]]:
    """Yield the headings of score.csv, then a line for each track and scheme."""
    lines = [_csv_line(score, scores.version) for score in scores.everything]
    yield lines[0]
    yield from (line.values() for line in lines)


def _csv_line(score: Score, version: str) -> dict[str, Any]:
    by_level = score.shares().reshape(len(LEVELS), -1).mean(axis=1).tolist()
    return {
        "track": score.track.name,
        "scheme": score.scheme,
        "class": "n/a" if score.reason else score.kind,
        "score": score.score,
        "within_1_percent": score.within_1_percent,
        "records": len(score.records),
        "median_seconds": score.median_seconds,
        "calibrated_time": score.median_calibrated,
        "against": None if score.reason else score.against,
        **{f"score_{level}": mean for level, mean in zip(LEVELS, by_level)},
        "share_of_capacity": float(score.shares(CAPACITY).mean()),
        "failures": score.failures,
        "language": score.language,
        "batched": score.batch > 1 if score.language else None,
        "baseline": score.is_baseline,
        "set": VERSION,
        "precodebench": version,
        "note": _note(score),
    }


def _note(score: Score) -> str:
    error = [f"above a proven bound on {len(score.above_bound)} instances"] if score.above_bound else []
    return score.reason or "; ".join([*error, *score.notes])


def summary(scores: Scores, with_baselines: bool) -> Table:
    """Return a line for each scored scheme and track, and on request the best bundled scheme of its class."""
    several = len({score.scheme for score in scores.own}) > 1
    labels = ["track", "scheme", "class"] if several else ["track", "class"]
    headers = [*labels, "score", "within 1 %", "records", "median time"]
    cells = []
    for score in scores.own:
        line = [score.track.name, *([score.scheme] if several else []), *_cells(score), str(len(score.records))]
        line.append(seconds_text(score.median_seconds))
        cells.append(line + _best_baseline(scores, score) if with_baselines else line)
    notes = [*_definitions(scores.own), *_means(scores), *_remarks(scores.own, several)]
    notes += _time_notes(scores.own, beside_baselines=with_baselines)
    if with_baselines:
        headers += ["best bundled", "its score", "time ratio"]
        notes += [
            "The best bundled scheme is of the same class or a narrower one, and is scored against the same values. "
            "The time ratio is the scheme's time over that one's.",
            CALIBRATED_NOTE,
        ]
    subject = "Scores" if several else f"Scores of {scores.own[0].scheme}"
    return Table(f"{subject} on {scores.edition}", headers, cells, len(labels), notes)


def _cells(score: Score) -> list[str]:
    """Return its class, its score and its share within 1 %."""
    if not score.is_scored:
        return [score.kind or "-", "n/a" if score.reason else "error", "-"]
    mark = f" ({_MARKS[CAPACITY]})" if score.against == CAPACITY else ""
    return [(score.kind or "-") + mark, f"{score.score:.{_DECIMALS}f}", f"{100 * score.within_1_percent:.1f} %"]


def _best_baseline(scores: Scores, score: Score) -> list[str]:
    others = scores.comparable(score.track, score.against) if score.is_scored else []
    if not others:
        return ["-"] * 3
    best = others[0]
    ratio = time_text(score.median_calibrated / best.median_calibrated, calibrated=True)
    return [best.scheme, f"{best.shares(score.against).mean():.{_DECIMALS}f}", ratio]


def _definitions(scores: Sequence[Score]) -> Iterator[str]:
    scored = [score for score in scores if score.is_scored]
    yield SCORE_NOTE
    if any(score.track.minimises_power for score in scored):
        yield POWER_NOTE
    if any(score.against == CAPACITY for score in scored):
        yield f"({_MARKS[CAPACITY]}) This class has no best-known values here, so the share is of the capacity bound."


def _means(scores: Scores) -> Iterator[str]:
    """Yield each scheme's mean over the whole set. One over fewer tracks could be raised by leaving out hard ones."""
    for label in dict.fromkeys(score.scheme for score in scores.own):
        own = [score for score in scores.own if score.scheme == label]
        if len(own) == len(NAMES) and not any(score.above_bound for score in own):
            done = [score.score for score in own if score.is_scored]
            lacking = f", with 0 for n/a on {len(own) - len(done)} of them" if len(done) < len(own) else ""
            mean = sum(done) / len(own)
            kinds = list(dict.fromkeys(score.kind for score in own if score.kind))
            within = f" in the class {kinds[0]}" if len(kinds) == 1 else ""
            yield f"{label} has a mean score of {mean:.{_DECIMALS}f}{within} over all {len(own)} tracks{lacking}."
            if len(kinds) > 1:
                yield f"That mean mixes the classes {listed(kinds)}. Compare track by track."


def _remarks(scores: Sequence[Score], name_schemes: bool) -> Iterator[str]:
    """Yield each reason and note once, with the tracks on which it holds."""
    places: dict[tuple[str, str], list[str]] = {}
    for score in scores:
        if note := _note(score):
            remark = f"n/a: {note}" if score.reason else note
            places.setdefault((score.scheme, remark), []).append(score.track.name)
    for (scheme, note), tracks in places.items():
        yield f"{scheme + ' on' if name_schemes else 'On'} {', '.join(tracks)}: {note.rstrip('.')}."


def _time_notes(scores: Sequence[Score], beside_baselines: bool) -> list[str]:
    """Return what must stand beside these times: each scheme's language and batches, and how they were taken."""
    timed = [score for score in scores if score.language and not math.isnan(score.median_calibrated)]
    if not timed:
        return []
    batches: dict[str, tuple[str, int]] = {}
    for score in sorted(timed, key=lambda score: score.batch):  # A scheme is batched if it is on any track.
        batches[score.scheme] = score.language, score.batch
    bundled = beside_baselines or any(score.is_bundled for score in timed)
    method = method_notes(bundled, any(score.batch > 1 for score in timed), [score.language for score in timed])
    return [language_note(batches), " ".join([TIME_NOTE, *method])]


def overview(scores: Scores) -> Table:
    """Return a line for each scheme, scored or bundled, with its score on each track."""
    lines: dict[str, list[str]] = {score.scheme: [] for score in (*scores.own, *scores.baselines)}
    places = {(score.scheme, score.track): _marked(score) for score in scores.everything}
    for scheme, line in lines.items():
        line += (places.get((scheme, track), "-") for track in scores.tracks)
    used = {score.against for score in scores.everything if score.is_scored}
    meanings = {kind: f"the best known with {kind}" for kind in _MARKS} | {CAPACITY: "the capacity bound"}
    marks = "".join(f"; {mark}: {meanings[kind]}" for kind, mark in _MARKS.items() if kind in used)
    notes = [SCORE_NOTE, f"Compare only scores of one mark. No mark: a share of the best-known linear value{marks}."]
    if any(track.minimises_power for track in scores.tracks):
        notes.append(POWER_NOTE)
    headers = ["scheme", *(track.name for track in scores.tracks)]
    cells = [[scheme, *line] for scheme, line in lines.items()]
    return Table(f"All schemes on {scores.edition}", headers, cells, 1, notes)


def _marked(score: Score) -> str:
    return f"{_cells(score)[1]} {_MARKS.get(score.against, '') if score.is_scored else ''}".rstrip()


def details(scores: Scores, track: Track) -> Table:
    """Return a line for each scheme that can do the track, the highest share of the capacity first."""
    everything = [score for score in scores.everything if score.track == track]
    able = [score for score in everything if not score.reason]
    able.sort(key=lambda score: -score.shares(CAPACITY).mean() if score.is_scored else -math.inf)
    headers = ["scheme", "class", "score", "within 1 %", "share of capacity", "calibrated time"]
    cells = [
        [
            score.scheme,
            *_cells(score),
            f"{score.shares(CAPACITY).mean():.{_DECIMALS}f}" if score.is_scored else "-",
            time_text(score.median_calibrated, calibrated=True),
        ]
        for score in able
    ]
    notes = [f"{score.scheme}: {_note(score).rstrip('.')}." for score in able if _note(score)]
    notes += [f"{score.scheme}: n/a: {score.reason.rstrip('.')}." for score in everything if score.reason]
    return Table(track.name, headers, cells, 2, [*_time_notes(able, beside_baselines=True), CALIBRATED_NOTE, *notes])
