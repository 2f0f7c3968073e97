"""Figures and tables of time and convergence, from stored runs whose traces and times the tests choose."""

import numpy as np
import pytest

import precodebench as pb
from precodebench.execution import provenance
from precodebench.output import figures
from precodebench.output.comparison import compare
from precodebench.output.spreadsheets import draw_lines
from precodebench.output.style import assign_styles
from precodebench.results import tables
from precodebench.results.store import open_store

from ..made_up_runs import made_up_run
from ..support import needs_octave, write, write_plugin
from ..users_code import run, write_rzf

HOME = "None, None"  # what a made-up run has for its machine
AT_HOME = {"machine": HOME, "calibration": 1e-4, "batch": 1, "language": "Python"}
OWN = {"bundled": False}


def packed(*numbers):
    return np.array(numbers, "<f8").tobytes()


def drawn(results, kind):
    """The first panel's axes, the x and y of each of its curves, and the notes below the figure."""
    figure = figures._draw(results, results.experiments[0], kind, assign_styles(results))
    curves = [np.array(bars.lines[0].get_data(), float) for bars in figure.axes[0].containers]
    return figure.axes[0], curves, " ".join(figure.legends[0].get_title().get_text().split()) if figure.legends else ""


def change(results, draws, **fields):
    """Return the results with these fields changed in some of the first row's solves."""
    with open_store(results.folder, write=True) as store:
        for name, value in fields.items():
            for draw in draws:
                query = f"UPDATE solves SET {name} = ? WHERE series = ? AND draw = ?"
                store._execute(query, (value, results.rows[0].series, draw))
        store.commit()
    return pb.Results(results.folder)


def one_scheme(goal=None, traits=OWN, settings=None, **fields):
    """Three draws with a sum rate of 8, and so a weighted sum rate of 4."""
    return made_up_run({10: {"a": [8.0] * 3}}, {"a": traits}, {"a": AT_HOME | fields}, goal, **(settings or {}))


@pytest.mark.parametrize("length", [3, 250, 20_000])
def test_convergence_reaches_the_end_of_any_trace(length):
    axes, [(x, y)], _ = drawn(one_scheme(trace=packed(*np.linspace(1, 4, length))), "convergence")
    assert (x[0], x[-1]) == (1, length) and len(x) <= 1000
    assert y == pytest.approx(2 + 6 * (x - 1) / (length - 1))
    assert axes.get_xscale() == ("linear" if length == 3 else "log")


@pytest.mark.slow
def test_a_scenario_chooses_the_iterations_shown():
    write_rzf("a", result="pb.Solution(np.hsplit(P, 3), trace=np.linspace(0, 1, 500))")
    with pytest.warns(UserWarning, match="trace does not end"):
        axes, [(x, _)], notes = drawn(run(["a"], shown_iterations=200), "convergence")
    assert x.tolist() == list(range(1, 201)) and axes.get_xscale() == "linear"
    assert "The trace of a does not end at the value of its precoders" in notes


@pytest.mark.parametrize(
    "goal, fields, label, expected",
    [
        (pb.Goal("max-min"), {"value_trace": packed(1, 3), "trace": packed(2, 4)}, "least rate", [1, 3]),
        (pb.Goal("max-min"), {"trace": packed(1, 3)}, "least rate", [1, 3]),
        (pb.Goal("energy-efficiency", circuit_power=1), {"value_trace": packed(2, 3)}, "energy efficiency", [2, 3]),
        (pb.Goal("min-power", min_rates=1), {"value_trace": packed(0.5, 3)}, "power sent", [9.5, 7]),
    ],
)
def test_convergence_follows_the_goal(goal, fields, label, expected):
    results = one_scheme(goal, value=3.0, **fields)
    axes, [(_, y)], notes = drawn(results, "convergence")
    assert y == pytest.approx(expected) and y[-1] == pytest.approx(results.rows[0].shown("value").mean)
    assert label in axes.get_ylabel() and "trace" not in notes


@pytest.mark.parametrize(
    "value, traits, settings, is_drawn, words",
    [
        (3.0, OWN, {}, False, "Left out: a, whose trace is not of the least rate"),
        (4.0, {"bundled": True}, {}, False, "Left out: a, whose trace is not of the least rate"),
        (4.0, OWN, {"csi_error": {"variance": 0.1}}, False, "return it as value_trace"),
        (4.0, OWN, {}, True, "read as the least rate, though it ends at the weighted sum rate too"),
    ],
)
def test_a_trace_of_the_weighted_sum_rate_never_passes_silently_for_another_value(
    value, traits, settings, is_drawn, words
):
    results = one_scheme(pb.Goal("max-min"), traits, settings, trace=packed(2, 4), value=value)
    _, curves, notes = drawn(results, "convergence")
    assert bool(curves) == is_drawn and words in notes


def test_a_draw_that_ends_early_keeps_its_value_and_its_time():
    results = one_scheme(trace=packed(1, 2, 3, 4), seconds=8.0)
    results = change(change(results, [0], trace=packed(1, 4), seconds=6.0), [1], seconds=4.0)
    axes, [(x, y)], notes = drawn(results, "convergence_time")
    # The draws' times are 3 6 6 6, 1 2 3 4 and 2 4 6 8.
    assert x == pytest.approx([2, 4, 6, 6]) and x[-1] == results.rows[0].median_seconds
    assert y == pytest.approx([2, 16 / 3, 20 / 3, 8])
    assert axes.get_xscale() == "log" and "Times of a are estimates" in notes


@pytest.mark.parametrize(
    "own, batch, expected, words",
    [
        ((0.7, 1.0), 1, [0.7, 1], "measured within the solve"),
        ((0.05, 0.1), 1, [0.95, 1], "cover only part of a solve"),
        ((7, 10), 10, [0.7, 1], "shared among its draws"),
        ((700, 800), 1, [0.5, 1], "Ignored: trace_seconds of a"),
        ((0.7, 0.1), 1, [0.5, 1], "Ignored: trace_seconds of a"),
        ((0.7,), 1, [0.5, 1], "Ignored: trace_seconds of a"),
    ],
)
def test_a_schemes_own_seconds_are_used_if_they_can_be_right(own, batch, expected, words):
    results = one_scheme(trace=packed(2, 4), trace_seconds=packed(*own), seconds=1.0, batch=batch)
    _, [(x, _)], notes = drawn(results, "convergence_time")
    assert x == pytest.approx(expected) and words in notes


def test_a_curve_on_estimates_comes_with_the_referees_value():
    results = one_scheme(settings={"csi_error": {"variance": 0.1}}, trace=packed(5, 7), seconds=2.0)
    _, [(_, believed), ([time], [true])], notes = drawn(results, "convergence_time")
    assert (believed[-1], time, true) == (14, 2, 8) and "scored on the true channels" in notes


def test_a_search_in_a_users_scheme_is_not_shown_as_iterations():
    results = one_scheme(value_trace=packed(3, 4), details='{"search_steps": 2}')
    assert "whole local search" in drawn(results, "convergence")[2]


@pytest.mark.parametrize("first", [0.999, 0.4, 0.06, 0.03, 0.001])
def test_a_time_axis_has_a_few_labels_and_its_curve_ends_in_a_marker(first):
    results = one_scheme(trace=packed(2, 3, 4), trace_seconds=packed(first / 100, 0.01, 0.01), seconds=0.01)
    axes = drawn(results, "convergence_time")[0]
    low, high = axes.get_xlim()
    assert 2 <= sum(low <= tick <= high for tick in axes.get_xticks()) <= 6
    assert not any(label.get_text() for label in axes.get_xticklabels(minor=True))
    assert axes.containers[0].lines[0].get_markevery()[-1]


def test_a_sweep_of_the_limit_on_iterations_is_a_curve_of_whole_solves():
    write_plugin("a", "private[0] = private[0] / self.max_iter", members="max_iter: int = 1")
    results = run(["a"], sweep={"a.max_iter": [9, 1, 3]}, objective="max-min")
    rows = [results.rows[place] for place in (1, 2, 0)]
    _, [(x, y)], _ = drawn(results, "convergence")
    assert x.tolist() == [1, 3, 9] and y.tolist() == [row.value.mean for row in rows] and len(set(y)) == 3
    _, [(x, y)], _ = drawn(results, "convergence_time")
    assert x.tolist() == [row.median_seconds for row in rows] and y.tolist() == [row.value.mean for row in rows]


def two_languages():
    fields = {"ours": AT_HOME | {"language": "Python + Numba"}, "$net": AT_HOME | {"batch": 3, "seconds": 0.02}}
    return made_up_run({snr: {"ours": [8.0] * 3, "$net": [7.0] * 3} for snr in (20, 0)}, {"$net": OWN}, fields)


def test_times_along_the_axis_are_medians_on_a_logarithmic_scale():
    results = change(change(two_languages(), [0], seconds=5e-3), [1], seconds=9.0)
    axes, [ours, net], notes = drawn(results, "time_along_axis")
    assert ours.tolist() == [[0, 20], [1e-3, 5e-3]] and net[1].tolist() == [0.02, 0.02]
    assert axes.get_yscale() == "log" and axes.get_ylabel() == "Median solve time (s)"
    assert r"ours: Python + Numba, not batched; \$net: Python, batched" in notes and "compiled" in notes


def test_the_table_names_languages_and_batches():
    table = tables.solve_times(two_languages().experiments[0])
    assert table.cells == [
        ["ours", "Python + Numba", "no", "1 ms", "1 ms"],
        ["$net", "Python", "yes", "20 ms", "20 ms"],
    ]
    assert "The bundled schemes are compiled" in table.notes[0]


def test_a_finding_on_time_names_languages_that_differ():
    assert "20 times as long (20 ms against 1 ms; batched Python against Python + Numba)" in repr(two_languages())


def test_seconds_of_another_machine_appear_nowhere():
    # It is 700 times as slow, on the workload too.
    results = change(two_languages(), [0, 1], machine="other", seconds=0.7, calibration=0.07)
    experiment = results.experiments[0]
    assert tables.solve_times(experiment).cells[0][3:] == ["10.0 ×", "10.0 ×"]
    assert "calibrated time" in tables.details(experiment).headers
    assert (results.summary[0]["median_seconds"], results.summary[0]["calibrated_time"]) == pytest.approx((1e-3, 10))
    headings, *lines = draw_lines(results)
    assert [line[headings.index("seconds")] for line in lines[:3]] == [None, None, 1e-3]
    for kind, axis in (("time_along_axis", 1), ("time", 0), ("convergence_time", 0)):
        axes, [ours, net], notes = drawn(results, kind)
        assert ours[axis] == pytest.approx(10) and net[axis] == pytest.approx(200)
        assert "(calibrated)" in (axes.get_xlabel(), axes.get_ylabel())[axis] and "another machine" in notes


def test_times_of_another_machine_without_a_calibration_are_left_out():
    results = change(two_languages(), [0, 1, 2], machine="other", seconds=0.7, calibration=None)
    table = tables.solve_times(results.experiments[0])
    assert table.cells[0][3:] == ["unknown", "1 ms"]
    assert "Left out: times of ours from another machine" in " ".join(table.notes)


@pytest.mark.slow
def test_a_run_that_is_resumed_on_another_machine_gives_calibrated_times(monkeypatch):
    write_rzf("a")
    first = run(["a"]).rows[0]
    monkeypatch.setattr("precodebench.execution.provenance.machine_name", lambda: "another")
    results = run(["a"])
    assert np.isnan(results.rows[0].median_seconds) and first.median_seconds > 0
    assert results.summary[0]["calibrated_time"] == first.timing.calibrated.median
    assert " ms" not in repr(results) and "×" in repr(results)


@needs_octave
def test_a_matlab_function_is_timed_inside_the_interpreter():
    write(
        "schemes/a.m",
        """\
        function [P, info] = a(H, P_T, weights)
        began = tic;
        P = vertcat(H{:})';
        P = sqrt(P_T) * P / norm(P, 'fro');
        info = struct('trace_seconds', toc(began));
        end
        """,
    )
    results = run(["a"], sampling={"draws": 21})
    (row,) = results.rows
    seconds, bridge, warm_up = (results.values(row, name) for name in ("seconds", "bridge_seconds", "warm_up"))
    own = np.concatenate([np.frombuffer(packed) for (packed,) in results.solves(row, "trace_seconds")])
    assert (own <= seconds).all() and row.median_seconds < np.median(bridge)
    assert warm_up[0] and row.median_seconds == np.median(seconds[warm_up == 0])
    assert tables.solve_times(results.experiments[0]).cells[0][:3] == ["a", "Octave", "no"]


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", ["time", "time_along_axis", "convergence_time"])
@pytest.mark.parametrize("seconds", [None, 0.0])
def test_a_figure_of_time_is_drawn_even_where_none_is_known(kind, seconds):
    results = one_scheme(trace=packed(2, 4), seconds=seconds)
    svg = figures.render(results, results.experiments[0], kind, assign_styles(results), ["svg"])["svg"]
    assert (b"<!-- a -->" in svg) == (seconds is not None)  # Its name in the legend.


def test_two_kinds_of_arm_processor_are_two_machines(monkeypatch):
    monkeypatch.setattr("platform.machine", lambda: "aarch64")
    monkeypatch.setattr("platform.system", lambda: "Linux")
    names = set()
    for part in ("0xd0c", "0xd40"):
        monkeypatch.setattr(provenance, "_CPU_INFO", write("cpuinfo", f"processor\t: 0\nCPU part\t: {part}\n"))
        names.add(provenance.machine_name.__wrapped__())
    assert len(names) == 2


def test_runs_of_two_machines_are_compared_by_their_calibrated_times():
    def on(machine, seconds, calibration):
        results = one_scheme(machine=machine, seconds=seconds, calibration=calibration)
        with open_store(results.folder, write=True) as store:
            store.set_provenance(1, results.provenance | {"home": machine})
            store.commit()
        return pb.Results(results.folder)

    assert not compare(on("fast", 1.0, 0.1), on("slow", 3.0, 0.3)).times.cells
    (line,) = compare(on("fast", 1.0, 0.1), on("slow", 1.0, 0.5)).times.cells
    assert line[3:] == ["10.0 ×", "2.00 ×", "0.20"]


def test_one_given_channel_has_no_average_and_no_note_on_draws():
    results = made_up_run({0: {"a": [8.0]}}, goal=pb.Goal(min_rates=1), channel={"model": "fixed"})
    axes, _, notes = drawn(results, "sum_rate")
    assert axes.get_ylabel() == "Sum rate (bit/channel use)" and not notes


def test_convergence_names_a_scheme_that_it_leaves_out_for_having_no_trace():
    fields = {"a": AT_HOME | {"trace": packed(2, 4)}, "b": AT_HOME}
    results = made_up_run({10: {"a": [8.0] * 3, "b": [7.0] * 3}}, {"a": OWN, "b": OWN}, fields)
    assert "Left out: b, with no trace." in drawn(results, "convergence")[2]
    assert "Left out" not in drawn(results, "convergence_time")[2]


@pytest.mark.slow
def test_the_limit_of_a_bundled_search_is_not_shown_as_all_its_iterations():
    sweep = {"linear-opt.max_iterations": [1, 9]}
    assert "The limit of linear-opt is on one stage" in drawn(run(["linear-opt", "mrt"], sweep=sweep), "convergence")[2]
    assert "one stage" not in drawn(run(["wmmse"], sweep={"wmmse.max_iterations": [1, 9]}), "convergence")[2]


@pytest.mark.slow
@pytest.mark.parametrize(
    "goal",
    [
        {"objective": "max-min"},
        {"objective": "energy-efficiency", "circuit_power_dbm": 20},
        {"objective": "min-power", "min_rates": 2},
    ],
)
def test_a_bundled_search_has_a_curve_under_every_goal_with_times_that_leave_out_compiling(goal):
    results = run(["rsma-opt"], **goal)
    (row,) = results.rows
    _, [(x, y)], notes = drawn(results, "convergence_time")
    assert len(x) > 1 and y[-1] == pytest.approx(row.shown("value").mean) and x[-1] == pytest.approx(row.median_seconds)
    assert "a whole local search" in notes and "measured within" in notes and "Ignored" not in notes


def test_times_that_include_infeasible_draws_say_so():
    results = two_languages()
    assert "infeasible" not in drawn(results, "time_along_axis")[2]
    results = change(results, [0, 1], feasible=False, value=0.0, slots=0, seconds=1e-6)
    words = "Times of ours include infeasible draws"
    assert words in drawn(results, "time_along_axis")[2]
    assert words in " ".join(tables.solve_times(results.experiments[0]).notes)
