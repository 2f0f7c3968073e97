"""What counts in a score, and what cannot raise one."""

import numpy as np
import pytest

import precodebench as pb
from benchmarks.standard.records import Book
from precodebench.execution.outcome import Scored, raised_record, solved_record
from precodebench.referee.arrays import solution_of
from precodebench.referee.hardware import within_hardware
from precodebench.referee.transmission import checked_slots
from precodebench.standard import classes, tables
from precodebench.standard.best_known import best_known
from precodebench.standard.figures import time_ratios
from precodebench.standard.scores import Score, score_of
from precodebench.standard.tracks import INSTANCES, checked_track, chosen_tracks


def solved(track, number, solution):
    instance = track.instance(number)
    slots = checked_slots(solution, instance.weights, instance.channels[0].shape[1])
    slots = [(fraction, within_hardware(sent, instance.goal)) for fraction, sent in slots]
    return solved_record(number, 0.0, Scored(solution, instance.evaluate(solution), slots), keep_precoders=True)


def best(track, number, kind=classes.LINEAR):
    return solution_of(Book(track).best[number, kind].claim.arrays)


def scored(track, solves, upper_bound=False):
    return score_of("mine", track, solves, upper_bound, is_designed=True)


@pytest.mark.parametrize(
    ("error", "note"),
    [
        (pb.NotApplicable("too hard"), "n/a on 119 of 120, which count as 0 (too hard)"),
        (pb.Infeasible(), "missed a floor or gave up on 119 of 120"),
        (ValueError(), "failed on 119 of 120"),
        (None, "has no precoders on 119 of 120"),
    ],
)
def test_an_instance_that_is_left_out_counts_as_zero(error, note):
    track = checked_track("small")
    others = {number: raised_record(number, 0.0, 4, error) for number in range(1, INSTANCES) if error is not None}
    score = scored(track, {0: solved(track, 0, best(track, 0))} | others)
    assert (score.score, score.within_1_percent) == pytest.approx((1 / 120, 1 / 120))
    assert (score.kind, score.notes, score.records) == ("linear", [note], [])


def test_a_track_is_not_applicable_only_if_all_its_instances_are():
    solves = {number: raised_record(number, 0.0, 4, pb.NotApplicable("why")) for number in range(INSTANCES)}
    score = scored(checked_track("small"), solves)
    assert score.reason == "why" and np.isnan([score.score, score.within_1_percent]).all()


def test_least_power_is_a_share_of_powers_and_a_missed_floor_is_zero():
    track = checked_track("least-power")
    twice, short = (pb.Solution([factor * beam for beam in best(track, 0).private]) for factor in (2**0.5, 0.999))
    assert scored(track, {0: solved(track, 0, twice)}).shares()[0] == pytest.approx(0.5)
    assert scored(track, {0: solved(track, 0, short)}).shares()[0] == 0


def test_a_fully_digital_answer_earns_nothing_on_the_hybrid_track():
    track = checked_track("hybrid")
    digital = solved(track, 1, pb.Solution(best(track, 1).private))
    assert "fully digital" in scored(track, {1: digital}).reason
    mixed = scored(track, {0: solved(track, 0, best(track, 0)), 1: digital})
    assert mixed.shares()[:2] == pytest.approx([1, 0])
    bound = scored(track, {1: digital}, upper_bound=True)
    assert (bound.kind, bound.against, bound.records) == ("upper bound", "capacity", [])


BEAM = np.full((4, 1), 0.1 + 0j)
PRIVATE = [BEAM] * 4


def layer(*decoders, precoder=BEAM):
    return pb.Layer(precoder, decoders, np.eye(4)[decoders[0]])


@pytest.mark.parametrize(
    ("solution", "kind", "against"),
    [
        (pb.Solution(PRIVATE, common=0 * BEAM), "linear", "linear"),
        (pb.Solution(PRIVATE, layers=[layer(2)]), "linear", "linear"),
        (pb.Schedule([(1, pb.Solution(PRIVATE)), (0, pb.Solution(PRIVATE, BEAM))]), "linear", "linear"),
        (pb.Solution(PRIVATE, common=1e-9 * BEAM), "one cancellation", "one cancellation"),
        (pb.Solution([0 * BEAM] * 4, common=BEAM), "one cancellation", "one cancellation"),
        (pb.Solution(PRIVATE, layers=[layer(0, 1), layer(2, 3)]), classes.IN_SUBSETS, classes.IN_SUBSETS),
        (pb.Solution(PRIVATE, BEAM, layers=[layer(0, 1)]), "several cancellations", "capacity"),
        (pb.Schedule([(0.5, pb.Solution(PRIVATE))] * 2), "time sharing", "capacity"),
        (pb.Solution(PRIVATE, encoding_order=[0, 1, 2, 3]), "dirty paper coding", "capacity"),
    ],
)
def test_one_solution_sets_the_class_of_the_whole_track(solution, kind, against):
    track = checked_track("small")
    score = scored(track, {0: solved(track, 0, pb.Solution(PRIVATE)), 1: solved(track, 1, solution)})
    assert (score.kind, score.against) == (kind, against)


def test_layers_that_beat_the_linear_optimum_are_neither_a_record_nor_an_error():
    track = checked_track("max-min")
    score = scored(track, {100: solved(track, 100, best(track, 100, classes.ONE_CANCELLATION))})
    assert score.shares("linear")[100] > 1.5 and score.shares()[100] == pytest.approx(1)
    assert not score.records and not score.above_bound


@pytest.mark.parametrize(
    ("factors", "records", "errors"),
    [
        ({"value": 1 - 5e-5, "bound": 1 - 5e-5}, [], []),
        ({"value": 1 - 2e-4}, [7], []),
        ({"value": 1 - 2e-4, "bound": 1 - 2e-4}, [], [7]),
    ],
)
def test_records_and_errors_begin_beyond_the_margin(factors, records, errors, lower):
    track = checked_track("small")
    solves = {7: solved(track, 7, best(track, 7))}
    lower(track, "linear", 7, **factors)
    score = scored(track, solves)
    assert ([claim.number for claim in score.records], score.above_bound) == (records, errors)
    assert np.isnan(score.score) == bool(errors)


def test_the_profile_of_time_counts_only_what_comes_within_one_per_cent():
    track = checked_track("small")
    values = np.array([Book(track).capacity[0]] + [np.nan] * 119)
    quick, slow, poor = (
        Score("a", track, "dirty paper coding", share * values, calibrated=np.full(INSTANCES, time))
        for share, time in ((0.991, 2.0), (1, 6.0), (0.989, 1.0))
    )
    ratios = time_ratios([quick, slow, poor], "capacity")
    assert ratios[:, 0].tolist() == [1, 3, np.inf] and np.isinf(ratios[:, 1:]).all()


def perfect(track, kind="linear", **fields):
    times = {"seconds": np.full(INSTANCES, 5.0), "calibrated": np.full(INSTANCES, 50.0), "language": "Python"}
    return Score("a", track, kind, best_known(track, kind).values.copy(), **times | fields)


def notes_of(*scores):
    return " ".join(tables.summary(tables.Scores(scores, [], "0"), with_baselines=False).notes)


@pytest.mark.parametrize("value", [np.nan, 0.0])
def test_giving_up_at_once_does_not_shorten_the_time(value):
    score = perfect(checked_track("small"))
    score.values[:100] = value
    score.seconds[:100] = score.calibrated[:100] = 1e-6
    assert (score.median_seconds, score.median_calibrated) == (5, 50)


def test_precoders_of_zeros_are_named():
    track = checked_track("small")
    assert "sent nothing on 1 of 120" in scored(track, {0: solved(track, 0, pb.Solution([0 * BEAM] * 4))}).notes


def test_a_mean_names_its_class_or_says_that_it_mixes_several():
    *others, last = chosen_tracks()
    linear = list(map(perfect, others))
    assert "0.9231 in the class linear over all 13" in notes_of(*linear, Score("a", last, reason="why"))
    assert "mixes the classes linear and upper bound" in notes_of(*linear, perfect(last, classes.UPPER_BOUND))


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"is_bundled": True}, "are compiled"),
        ({"batch": 40}, "shared among its draws"),
        ({"language": "Octave"}, "timed inside Octave"),
    ],
)
def test_the_table_for_a_paper_says_how_its_times_were_taken(fields, words):
    track = checked_track("small")
    assert words in notes_of(perfect(track, **fields)) and words not in notes_of(perfect(track))
