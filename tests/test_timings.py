import json
import math
from pathlib import Path

from precodebench.cli import main
from precodebench.execution import provenance
from precodebench.timings.commands import default_machine
from precodebench.timings.measurements import regressions
from precodebench.timings.overview import render_overview


def test_slower_larger_worse_and_failing_are_regressions():
    before = {"S.time_a()": 1, "S.time_b()": 1, "S.peakmem_a()": 100, "R.track_wsr(x)": 10, "R.track_wsr(y)": 10}
    after = {"S.time_a()": 1.2, "S.time_b()": 1.4, "S.peakmem_a()": 200, "R.track_wsr(x)": 9.99, "R.track_wsr(y)": 20}
    before |= {"S.time_c()": 1, "S.time_d()": math.inf, "R.track_iterations()": 5}
    after |= {"S.time_c()": math.inf, "S.time_d()": math.inf, "R.track_iterations()": 50, "S.time_new()": 9}
    assert set(regressions(before, after, 1.3)) == {"S.time_b()", "S.peakmem_a()", "R.track_wsr(x)", "S.time_c()"}


def test_processors_that_share_a_name_get_histories_of_their_own(monkeypatch):
    monkeypatch.setattr(provenance, "_CPU_INFO", Path("cpuinfo"))
    for family in (25, 26):
        Path("cpuinfo").write_text(f"cpu family\t: {family}\nmodel\t\t: 1\nmodel name\t: AMD EPYC\n")
        assert default_machine().startswith(f"amd-epyc-family-{family}-model-1-")


def test_outside_a_clone_the_asv_option_is_refused_before_any_work(capsys):
    assert main(["quick", "--asv"]) == 2
    assert "git clone" in capsys.readouterr().err


def test_the_overview_follows_the_commits_and_marks_a_slowdown():
    Path("asv/box").mkdir(parents=True)
    Path("asv/box/machine.json").write_text("{}")
    for commit, times in (("bb", [0.001, None]), ("aa", [0.002, math.nan])):
        results = {"S.time_solve": [times, [["'bd'", "'zf'"]]]}
        data = {"commit_hash": commit, "result_columns": ["result", "params"], "results": results}
        Path(f"asv/box/{commit}-env.json").write_text(json.dumps(data))
    page = render_overview(Path("asv"), {"bb": "<first>", "aa": "second"})
    assert '<td>bd</td><td class="right ">1 ms</td><td class="right worse">2 ms</td>' in page
    assert ">failed<" in page and "&lt;first&gt;" in page
