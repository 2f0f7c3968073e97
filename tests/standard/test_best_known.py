"""The committed values, their precoders and the table of the bundled schemes."""

import csv

import numpy as np
import pytest

import precodebench as pb
from benchmarks.standard import records, search, table
from precodebench.referee.arrays import solution_of
from precodebench.standard import baselines, best_known
from precodebench.standard.claims import confirmed, read_claims
from precodebench.standard.classes import CAPACITY, LINEAR, is_within
from precodebench.standard.tables import Scores
from precodebench.standard.tracks import INSTANCES, NAMES, checked_track, chosen_tracks

from ..support import BUNDLED, scheme


@pytest.mark.parametrize("step", [41, pytest.param(1, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", NAMES)
def test_the_referee_confirms_the_best_known_values(name, step):
    track = checked_track(name)
    claims = {(claim.number, claim.value): claim for claim in read_claims(records.precoders_of(track))[1]}
    for kind in track.classes:
        values = best_known.best_known(track, kind).values
        for number in range(0, INSTANCES, step):
            found, value = confirmed(track, claims[number, values[number]])
            assert is_within(found, kind) and value == pytest.approx(values[number], rel=1e-9)


def test_a_value_follows_from_the_textbook_formula():
    track = checked_track("overloaded")
    value = best_known.best_known(track, LINEAR).values[100]
    (claim,) = (c for c in read_claims(records.precoders_of(track))[1] if (c.number, c.value) == (100, value))
    beams = claim.arrays["private"][:, :, 0].T
    heard = np.abs(np.vstack(track.instance(100).channels) @ beams) ** 2
    rates = np.log2((1 + heard.sum(axis=1)) / (1 + heard.sum(axis=1) - heard.diagonal()))
    assert np.array([2, 2, 3, 3, 4, 4]) @ rates / 18 == pytest.approx(value, rel=1e-6)
    assert np.linalg.norm(beams) ** 2 == pytest.approx(1000, rel=1e-6)


@pytest.mark.parametrize("name", NAMES)
def test_a_wider_class_is_no_worse_and_no_value_passes_its_bound(name):
    track = checked_track(name)
    tables = [best_known.best_known(track, kind) for kind in (*track.classes, CAPACITY)]
    for narrow, wide in zip(tables, tables[1:]):
        assert (track.share(narrow.values, wide.values) < 1 + 2e-6).all() and (narrow.bounds <= wide.bounds).all()
    assert all((track.share(own.values, own.bounds) < 1 + 1e-6).all() for own in tables)
    assert best_known.proven(track, CAPACITY) == INSTANCES
    if name in ("small", "overloaded", "max-min", "least-power"):
        assert best_known.proven(track, LINEAR) == INSTANCES


def test_the_precoders_take_less_than_15_megabytes():
    assert sum(records.precoders_of(track).stat().st_size for track in chosen_tracks()) < 15e6


def test_the_committed_table_has_every_bundled_scheme_with_no_failure_and_no_record():
    stored = baselines.baselines(chosen_tracks())
    assert [(score.track.name, score.scheme) for score in stored] == [(t, name) for t in NAMES for name in BUNDLED]
    assert not any(score.failures or (score.shares() > 1 + best_known.MARGIN).any() for score in stored)
    with (records.RESULTS / "score.csv").open(encoding="utf-8") as file:
        committed = [float(line["score"] or "nan") for line in csv.DictReader(file)]
    assert committed == pytest.approx([score.score for score in stored], nan_ok=True)


@pytest.mark.slow
def test_the_committed_page_is_current():
    scores = Scores([], baselines.baselines(chosen_tracks()), pb.__version__)
    assert (records.RESULTS / "README.md").read_text("utf-8") == table.readme(scores)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "track"), [("linear-opt", "small"), ("rsma-opt", "max-min"), ("zf", "near-far")])
def test_a_stored_baseline_is_what_the_scheme_gives_today(name, track):
    (stored,) = (score for score in baselines.baselines([checked_track(track)]) if score.scheme == name)
    measured = table.measure(name, stored.track)
    assert (measured.kind, measured.notes, measured.records) == (stored.kind, stored.notes, [])
    assert measured.score == pytest.approx(stored.score, abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_the_capacity_bound_is_what_dpc_gives_today(name):
    track = checked_track(name)
    instance = track.instance(50)
    instance = instance._replace(goal=instance.goal.for_upper_bound())
    value = instance.evaluate(scheme("dpc").solve(*instance[:3], goal=instance.goal)).value
    assert track.share(value, best_known.best_known(track, CAPACITY).values[50]) == pytest.approx(1, abs=1e-5)


@pytest.mark.slow
def test_the_search_resumes_and_a_weaker_one_lowers_nothing(monkeypatch, tmp_path):
    track = checked_track("small")
    log = tmp_path / "log.jsonl"
    monkeypatch.setattr(search, "INSTANCES", 2)
    search.search(track, 1, log)
    log.write_text(log.read_text()[:-20])  # The second line is cut off.
    first = search.read_log(log, track)
    search.search(track, 1, log)
    lines = search.read_log(log, track)
    assert lines[:1] == first and [line["instance"] for line in lines] == [0, 1]
    book = records.Book(track)
    before = {key: best.claim.value for key, best in book.best.items()}
    for line in lines:
        book.add_search(line)
    assert all(0 <= book.best[key].claim.value - value < 1e-4 for key, value in before.items())
    assert book.efforts[0, LINEAR] == 100


def test_the_partitions_of_the_users_are_as_many_as_bells_numbers():
    for users, count in enumerate([1, 1, 2, 5, 15, 52, 203]):
        partitions = list(search._partitions(users))
        assert len({frozenset(partition) for partition in partitions}) == len(partitions) == count
        assert all(sorted(sum(partition, ())) == list(range(users)) for partition in partitions)


def test_a_layer_that_carries_nothing_does_not_keep_a_value_out_of_the_linear_class():
    book = records.Book(checked_track("small"))
    best = book.best[100, LINEAR].claim
    book.best.clear()
    idle = {"layers": np.full((1, 4, 1), 1e-9j), "layer_decoders": np.ones((1, 4)), "layer_shares": np.eye(1, 4)}
    assert book.offer(100, best.arrays | idle, "new")
    assert book.best[100, LINEAR].claim.value == pytest.approx(best.value)


def test_better_precoders_raise_their_class_and_no_narrower_one():
    track = checked_track("max-min")
    book = records.Book(track)
    linear, layered = (book.best[100, kind] for kind in track.classes[:2])
    assert solution_of(layered.claim.arrays).layers
    book.best |= {(100, kind): linear for kind in track.classes}
    assert book.add_claim(layered.claim, "new")
    assert [book.best[100, kind].method for kind in track.classes] == [linear.method, "new", "new"]
    assert not book.add_claim(linear.claim, "worse")
