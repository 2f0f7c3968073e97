"""Verdicts on published values, against closed forms and the rule worked by hand."""

import math

import numpy as np
import pytest

import precodebench as pb
from precodebench.results import published_text
from precodebench.support.axis import Axis

from ..made_up_runs import made_up_run
from ..support import write

NOISE = np.random.default_rng(1).normal(size=50)


def judged(rates, x, y, figure="sum_rate", goal=None, **keys):
    """The curve of the scheme A, in a run with these sum rates by SNR."""
    entry = keys | {"panels": [{"at": {}, "curves": {"A": {"x": x, "y": y, "scheme": "A"}}}]}
    results = made_up_run({float(snr): {"A": values} for snr, values in rates.items()}, goal=goal, published=entry)
    results.experiments[0].figures = [figure]
    (published,) = results.published
    return published, published.curves[0]


def verdicts(curve):
    return [found.verdict for found in curve.comparisons]


@pytest.mark.parametrize("draws", [None, 10, 1000])
def test_a_point_agrees_within_three_standard_errors_of_both_means_plus_the_reading_error(draws):
    ours = 5 + NOISE
    tolerance = 3 * ours.std(ddof=1) * math.sqrt(1 / 50 + (1 / draws if draws else 0)) + 0.2
    y = [ours.mean() + share * tolerance for share in (-1.01, -0.99, 0.99, 1.001)]
    _, curve = judged({0: ours}, [0] * 4, y, draws=draws, reading_error=0.2)
    assert verdicts(curve) == ["higher", "agrees", "agrees", "lower"]
    assert curve.comparisons[0].tolerance == pytest.approx(tolerance)
    assert (curve.verdict, curve.largest) == ("lower", curve.comparisons[3])


def test_an_explanation_leaves_the_verdict_and_the_warning():
    for explanation, words in (("", "not explained"), ("Their few draws", "Their few draws")):
        published, curve = judged({0: 5 + NOISE}, [0], [9], why_lower=explanation, why_higher="One start")
        assert (curve.verdict, curve.is_unexplained) == ("lower", not explanation)
        (warning,) = published_text.warnings_of(published)
        assert words in warning


def test_what_was_checked_is_printed_and_explains_nothing():
    published, curve = judged({0: 5 + NOISE}, [0], [9], checked="A second program")
    assert curve.is_unexplained
    notes = published_text.table(published).notes
    assert {"Lower, and not explained: A.", "What was checked for A: A second program."} <= set(notes)


def test_values_in_nat_get_a_hint():
    for y, keys, is_hinted in ((6 * math.log(2), {}, True), (5, {}, False), (3, {"why_higher": "One start"}, False)):
        published, _ = judged({0: np.full(4, 6.0)}, [0], [y], **keys)
        assert ("not nat" in " ".join(published_text.table(published).notes)) == is_hinted


def test_a_sum_rate_set_against_the_weighted_one_gets_a_hint():
    for figure, y, is_hinted in (("wsr", 6, True), ("wsr", 3.5, False), ("sum_rate", 12, False)):
        published, _ = judged({0: np.full(4, 6.0)}, [0], [y], figure)
        assert ("figures: [sum_rate]" in " ".join(published_text.table(published).notes)) == is_hinted


def test_other_units_are_divided_with_their_reading_error():
    _, curve = judged({0: np.full(4, 3e-4)}, [0, 0], [3.01, 3.02], divide_by=1e4, reading_error=0.015)
    assert verdicts(curve) == ["agrees", "lower"]
    assert curve.comparisons[0].published == pytest.approx(3.01e-4)


def test_lower_means_more_power_under_min_power():
    goal = pb.Goal(objective="min-power", min_rates=(1.0, 1.0))
    published, curve = judged({30: np.full(4, 20.0)}, [30, 30], [19, 21], "value", goal)  # 10 dB of 30 are saved.
    assert [found.ours for found in curve.comparisons] == [20, 20]
    assert verdicts(curve) == ["lower", "higher"]
    assert published_text.table(published).cells[0][1] == "lower (worse)"
    assert "averages them in watt" in " ".join(published_text.table(published).notes)


def test_a_budget_that_stands_for_an_infeasible_draw_is_never_better_than_the_paper():
    # Two bit for each user need 3 / 1 + 3 / 4 mW, which is 5.74 dBm. Four bit need 12.73 dBm, over the budget.
    curves = {"zf": {"x": [2, 4, 4, 4], "y": [5.74, 12.73, 10, 9]}, "mrt": {"x": [2], "y": [5.74]}}
    scenario = {
        "objective": "min-power",
        "channel": {"matrices": [[1, 0], [0, 2]]},
        "noise_dbm": 0,
        "power_dbm": 10,
        "sweep": {"min_rates": [2, 4]},
        "schemes": [{"name": "zf", "options": {"power": "optimal"}, "label": "zf"}, "mrt"],
        "published": {"source": "-", "reading_error": 0.005, "curves": curves},
    }
    (published,) = pb.run(scenario, "out", jobs=1, progress=False, outputs=False).published
    assert verdicts(published.curves[0]) == ["agrees", "not compared", "not compared", "lower"]
    notes = " ".join(published_text.table(published).notes)
    assert "our least power is not known" in notes and "Our scheme for mrt is not designed" in notes


def test_a_marker_whose_x_is_misread_agrees_as_does_a_point_of_the_line():
    rates = {snr: np.full(4, snr / 2) for snr in (0, 10, 20, 30)}
    published, curve = judged(rates, [9.8, 9.8, 9.8, 30.2], [5, 4.9, 5.02, 15], reading_error=0.01)
    assert verdicts(curve) == ["agrees", "agrees", "lower", "agrees"]
    assert curve.comparisons[0].tolerance == pytest.approx(0.01 + 0.2 / 2)
    assert "narrowly misses" in " ".join(published_text.table(published).notes)


def test_crowded_values_of_a_logarithmic_axis_take_in_no_other_point():
    antennas = Axis([2, 4, 8, 16, 32, 64, 128, 256])
    assert [antennas.same(x) for x in (2.02, 5.98, 17.9, 254.2)] == [0, None, None, 7]
    variances = Axis([1e-4, 1e-3, 1e-2, 1e-1, 1.0])
    assert [variances.has(x) for x in (1e-5, 1.02e-4, 2e-4, 3e-3, 0.0098)] == [False, True, False, False, True]


def test_interpolation_is_used_only_where_our_curve_is_straight_enough():
    rates = {snr: np.full(4, rate) for snr, rate in zip(range(0, 50, 10), [1.0, 2.0, 3.0, 4.0, 9.0])}
    x = [-0.1, 5, 30.1, 35, 41]
    published, curve = judged(rates, x, [0.99, 1.5, 4.05, 6.5, 9.5], reading_error=0.01)
    assert verdicts(curve) == ["agrees", "agrees", "agrees", "not compared", "not compared"]
    assert [found.ours for found in curve.compared] == pytest.approx([0.99, 1.5, 4.05])
    notes = " ".join(published_text.table(published).notes)
    assert all(words in notes for words in ("linearly at 3 of", "x = 35: between our points", "x = 41: not on our"))


def test_failures_and_single_draws_are_said():
    rates = {0: [1.0, math.nan, 1.0], 10: [math.nan] * 3, 20: [3.0]}
    published, curve = judged(rates, [0, 10, 20], [1, 2, 3])
    assert verdicts(curve) == ["agrees", "not compared", "not compared"]
    table = published_text.table(published)
    assert "†" in table.cells[0][2]
    assert all(words in " ".join(table.notes) for words in ("10: the scheme failed", "20: one random draw"))


def test_infeasible_draws_count_as_in_the_figure():
    goal = pb.Goal(min_rates=(1.0, 1.0))
    _, curve = judged({0: [4.0, 1.0, 4.0, 1.0]}, [0], [2], goal=goal)
    assert curve.comparisons[0].ours == 2
    _, curve = judged({0: [4.0] * 40}, [0, 0], [0.98, 0.5], "feasibility", goal, draws=100)
    assert verdicts(curve) == ["agrees", "higher"]


def test_more_draws_below_a_rate_are_worse():
    _, curve = judged({0: np.linspace(0.005, 0.995, 100)}, [0.5] * 3, [0.1, 0.5, 0.9], "cdf")
    assert verdicts(curve) == ["lower", "agrees", "higher"]


# Two users on antennas of their own, so that each has the rate log2(1 + its power).
SPLIT = """
import numpy as np
import precodebench as pb

class Split(pb.Scheme):
    def solve(self, channels, P_T, weights):
        beams = [np.sqrt(P_T * w) * H.conj().T for H, w in zip(channels, weights)]
        wsr = weights @ np.log2(1 + P_T * weights)
        return pb.Solution(beams, trace=[wsr / 2, wsr])
"""
FIXED = {"channel": {"matrices": [[1, 0], [0, 1]]}, "snr_db": [0, 10], "schemes": ["split"]}


def test_regions_iterations_users_and_panels_on_a_fixed_channel():
    def entry(x, y, **at):
        return {"source": "-", "at": at, "curves": {"split": {"x": x, "y": y}}}

    write("schemes/split.py", SPLIT)
    even = math.log2(6)
    weights = {"weights": [1, 1], "sweep": {"weights[1]": [1, 4]}, "figures": ["rate_region"]}
    experiments = [
        weights | {"published": entry([even, 0.1, 0], [even, 0.1, 4], snr_db=10)},
        {"figures": ["convergence"], "published": entry([0, 1.1, 2, 50], [0, even, even, 2 * even], snr_db=10)},
        {"figures": ["user_rates"], "published": entry([0, 1], [even, 3], snr_db=10)},
        {"sweep": {"max_streams": [1]}, "published": entry([0.9, 2], [math.log2(1.5), 1], snr_db=0)},
    ]
    results = pb.run(FIXED | {"experiments": experiments}, "out", jobs=1, progress=False, outputs=False)
    region, iterations, users, streams = (published.curves[0] for published in results.published)
    assert [found.x for found in region.comparisons] == [0.5, 0.8]
    assert [found.published for found in region.comparisons] == pytest.approx([even, 3.2])
    assert [found.ours for found in region.comparisons] == pytest.approx(
        [even, 0.2 * math.log2(3) + 0.8 * math.log2(9)]
    )
    assert verdicts(region) == ["agrees", "lower"]
    assert verdicts(iterations) == ["not compared", "agrees", "higher", "agrees"]
    assert verdicts(users) == ["agrees", "lower"]
    assert verdicts(streams) == ["agrees", "not compared"]


@pytest.mark.slow
def test_the_steps_of_a_search_are_not_compared_with_a_papers_iterations():
    published = {"source": "-", "at": {"snr_db": 10}, "curves": {"rsma-opt": {"x": [1, 2], "y": [1, 2]}}}
    scenario = FIXED | {"schemes": ["rsma-opt"], "figures": ["convergence"], "published": published}
    (found,) = pb.run(scenario, "out", jobs=1, progress=False, outputs=False).published
    assert verdicts(found.curves[0]) == ["not compared"] * 2
