"""The best value that a search holds after each step, as its `value_trace` gives it."""

import numpy as np
import pytest

import precodebench as pb
from precodebench.solvers.search.progress import Progress

from ..support import rayleigh, scheme

POWER, WEIGHTS = 100.0, np.array([0.2, 0.3, 0.5])
GOALS = {
    "sum rate": pb.Goal(),
    "max-min": pb.Goal("max-min"),
    "energy": pb.Goal("energy-efficiency", circuit_power=5.0, amplifier_efficiency=0.4),
    "floors": pb.Goal(min_rates=[8, 1, 0.5]),
    "least power": pb.Goal("min-power", min_rates=[1, 2, 1]),
    "per antenna": pb.Goal(antenna_groups=[1] * 4),
}
OTHER_SEARCHES = [("linear-opt", {}), ("noma", {}), ("sns-direct", {}), ("rsma-layers", {"subsets": [[0, 2]]})]
SEARCHES = [("rsma-opt", {}), *(pytest.param(*search, marks=pytest.mark.slow) for search in OTHER_SEARCHES)]


@pytest.mark.parametrize("goal", GOALS.values(), ids=GOALS)
@pytest.mark.parametrize(("name", "options"), SEARCHES)
def test_each_entry_is_the_referees_value_of_the_best_precoders_so_far(name, options, goal, monkeypatch):
    channels = rayleigh(3, [1, 2, 1], 4)
    scored = []
    note = Progress.note

    def value(solution):
        return pb.evaluate(channels, solution, WEIGHTS, POWER, goal).value

    def note_and_score(progress, design, *outcomes):
        steps = len(progress._values)
        note(progress, design, *outcomes)
        if len(progress._values) > steps:
            scored.append(max((value(design.solution(one)) for one in outcomes if one.meets_floors), default=0.0))

    monkeypatch.setattr(Progress, "note", note_and_score)
    solution = pb.get_scheme(name, **options).solve(channels, POWER, WEIGHTS, goal=goal)
    assert scored and solution.value_trace == pytest.approx([*np.maximum.accumulate(scored), value(solution)], rel=1e-6)
    assert len(solution.trace_seconds) == len(solution.value_trace)
    assert (np.diff(solution.trace_seconds, prepend=0) > 0).all()


def test_noma_in_groups_takes_no_credit_for_the_linear_precoders_that_it_starts_from():
    instance = rayleigh(0, [1] * 4, 4), 1000.0, np.ones(4)
    solution = pb.get_scheme("noma", groups=[[0, 1], [2, 3]]).solve(*instance)
    reached, linear = (
        pb.evaluate(instance[0], found, instance[2]).wsr for found in (solution, scheme("linear-opt").solve(*instance))
    )
    assert max(solution.value_trace) == pytest.approx(reached) and reached < 0.9 * linear


def test_the_robust_mode_has_no_trace():
    search = scheme("linear-opt", robust=True, samples=4)
    assert search.solve(rayleigh(0, [1, 1], 2), 10.0, np.ones(2), error_variance=np.full(2, 0.1)).value_trace is None
