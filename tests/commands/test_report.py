"""The report's figures, against values that are worked out here without pandas or SciPy."""

import csv
import itertools
import math
import random
import shutil
import subprocess

import numpy as np
import pytest

from experiments.report.comparison import marked_runs, overview, paper_table
from experiments.report.findings import findings
from experiments.report.frame import load_results, per_instance, results_frame
from experiments.report.plots import plots
from experiments.report.ranks import holm, rank_methods
from experiments.report.scores import Scores
from experiments.report.write import write_report
from experiments.store import Run, Step, Store, Sweep
from instances.instance import Instance
from wams import InputError, Progress


def run(instance, method, cost, **more):
    status = "unknown" if cost is None else "feasible"
    usual = {"buses": 9, "problem": "", "seed": 0, "seconds": 1.0, "status": status, "objective": cost}
    usual |= {"limits": {"time_limit": 4, "iterations": 5000}, "versions": {}}
    usual |= {"hardware": {"processor": "any", "cores": 1, "system": "any"}}
    instance = instance if isinstance(instance, Instance) else Instance("grid.csv", label=instance)
    return Run(instance=instance, method=method, **usual | more)


def proof(instance, cost, **more):
    return run(instance, "exact", cost, status="optimal", bound=cost, **more)


def scores_of(costs):
    """From each method's cost on each instance."""
    return Scores([run(f"i{i}", method, cost) for method in costs for i, cost in enumerate(costs[method])])


def frame_of(costs):
    return results_frame(scores_of(costs))


def midranks(values):
    return [sum(other < each for other in values) + (values.count(each) + 1) / 2 for each in values]


def wilcoxon_by_enumeration(differences):
    differences = [each for each in differences if each]
    ranks = midranks([abs(each) for each in differences])
    seen = abs(sum(map(math.copysign, ranks, differences)))
    sums = list(map(sum, itertools.product(*[(rank, -rank) for rank in ranks])))
    return sum(abs(each) >= seen for each in sums) / len(sums)


@pytest.mark.parametrize("seed", range(3))
def test_ranks_and_tests_against_their_definitions(seed):
    draw = random.Random(seed)
    rows = [[100, 100 + draw.randrange(3), 100 + draw.randrange(6)] for _ in range(10)]
    rows = [row if draw.random() < 0.8 else row[::-1] for row in rows]
    costs = dict(zip("abc", zip(*rows, strict=True), strict=True))
    ranking = rank_methods(frame_of(costs))
    ranks = list(map(midranks, rows))
    sums = list(map(sum, zip(*ranks, strict=True)))
    assert [ranking.mean_ranks[method] for method in "abc"] == pytest.approx([each / 10 for each in sums])
    # Conover's form of the statistic, which allows for ties. With 2 degrees of freedom, p is exp(-x / 2).
    statistic = 2 * sum((each - 20) ** 2 for each in sums) / sum((r - 2) ** 2 for row in ranks for r in row)
    assert ranking.friedman == pytest.approx((statistic, math.exp(-statistic / 2)))
    assert len(ranking.pairs) == 3
    for pair in ranking.pairs:
        leads = [b - a for a, b in zip(costs[pair.first], costs[pair.second], strict=True)]
        assert pair.p == pytest.approx(wilcoxon_by_enumeration(leads))
        assert (pair.wins, pair.ties) == (sum(lead > 0 for lead in leads), leads.count(0))


def test_holm():
    assert holm(np.array([0.01, 0.04, 0.03, 0.005])) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    assert list(holm(np.array([0.6, 0.7]))) == [1, 1]


def test_a_clear_loser_is_named():
    results = results_frame(scores := scores_of({"slack": range(101, 111), "a": [100] * 10, "b": [100] * 10}))
    assert findings(scores, results, rank_methods(results))[-1] == (
        "Over 10 instances, slack finds worse designs than a and b (Wilcoxon's test with Holm's correction, "
        f"largest p = {3 * 2 / 2**10:.2g}). No other pair differs significantly."
    )


def test_many_ties_do_not_make_a_few_differences_significant():
    (pair,) = rank_methods(frame_of({"a": [9] * 60, "b": [9] * 55 + [10, 11, 12, 13, 14]})).pairs
    assert pair.p == 2 / 2**5


def test_methods_that_always_tie():
    results = results_frame(scores := scores_of(dict.fromkeys("abc", range(10))))
    ranking = rank_methods(results)
    assert (ranking.friedman, {pair.p_holm for pair in ranking.pairs}) == (None, {1})
    assert "no method finds significantly better" in findings(scores, results, ranking)[-1]


def test_a_method_without_a_design_comes_last():
    ranking = rank_methods(frame_of({"a": [None] * 10, "b": [5] * 10, "c": [None] * 5 + [900] * 5}))
    assert ranking.mean_ranks == {"b": 1, "c": 2.25, "a": 2.75}


def test_a_method_that_always_fails_is_said_to_and_is_listed_once():
    failures = [run(f"i{i}", "mine", None, fault="error", message="KeyError: 1") for i in range(10)]
    results = results_frame(scores := Scores([*(proof(f"i{i}", 5) for i in range(10)), *failures]))
    sentences = findings(scores, results, rank_methods(results))
    assert "It failed in 10 runs" in sentences[1]
    assert sentences[-1].endswith("The test counts mine as worst where a run gave no valid design.")
    assert marked_runs(results).rows == [["i0, i1 and 8 more", "mine", "0", "error: KeyError: 1"]]


def test_too_few_instances_are_explained():
    assert "this sweep has 9" in rank_methods(frame_of({"a": [1] * 12, "b": [2] * 9}))
    assert "this sweep has 0" in rank_methods(frame_of({"a": [None], "b": [None]}))
    assert "only one method" in rank_methods(frame_of({"a": [1] * 12}))


def test_statistics_over_seeds_leave_out_a_marked_run():
    runs = [run("i", "m", 100, seconds=2), run("i", "m", 120), run("i", "m", 500, fault="overrun", seconds=9)]
    row = per_instance(results_frame(Scores([proof("i", 100), *runs]))).iloc[1]
    columns = ["best", "mean", "spread", "gap", "hits", "runs", "marked", "seconds", "seconds_to_optimum"]
    assert list(row[columns]) == pytest.approx([100, 110, 10 / 110, 0.1, 1, 3, 1, 4, 2])


def test_instances_of_one_name_stay_apart():
    runs = [proof(Instance("grid.csv", total_km=km), km) for km in (5, 7)]
    summary = per_instance(results_frame(Scores(runs)))
    assert list(zip(summary["instance"], summary["mean"], strict=True)) == [
        ("grid.csv", 5),
        ("grid.csv #2", 7),
    ]


def test_under_a_budget_more_weight_is_better():
    budget = Instance("grid.csv", budget="9")
    weights = [("exact", 10), ("m", 6), ("m", 8)]
    scores = Scores([run(budget, method, weight, observed_weight=weight) for method, weight in weights])
    assert list(per_instance(results_frame(scores))["best"]) == [10, 8]
    assert r"& \textbf{10} & 7 \\" in paper_table(scores, results_frame(scores), "")


MIXED = [
    proof("easy", 100, seconds=3.9),
    run("easy", "vns", 100),
    proof("50% & <b>_x", 199558.65600000002),
    run("50% & <b>_x", "vns", 199558.65600000002 * 1.1, seconds=3.99),
]


def test_the_findings_rest_on_the_records_and_not_on_their_messages():
    completed = run(
        "i", "mine", 6, completion_note="wams added fibre", has_cut_off_pmus=True, status="optimal"
    )
    talkative = run("j", "other", 5, message="no PMU cannot reach the control centre")
    scores = Scores([proof("i", 5), completed, talkative])  # the false claim replaces the message
    assert findings(scores, results_frame(scores), "")[3:5] == [
        "In 1 run of mine, wams added fibre.",
        "Some PMUs cannot reach the control centre on i.",
    ]


def test_the_overview_and_the_findings_mark_a_run_cut_short():
    scores = Scores(MIXED)
    results = results_frame(scores)
    assert overview("", scores, results).rows == [
        ["easy", "100", "0% 3.900s", "0% 1.000s"],
        ["50% & <b>_x", "199,559", "0% 1.000s", "T 10.00% 3.990s"],
    ]
    assert findings(scores, results, "")[:3] == [
        "exact proved its answer on both instances, in 2.45 s on average and 3.90 s at most.",
        "vns reached the optimum in 1 of 2 runs, in 2.50 s on average and 3.99 s at most. "
        "Its mean gap is 5.00%, and its worst is 10.00%, on 50% & <b>_x.",
        "The limit of 4 s cut short 1 run of vns, on 50% & <b>_x.",
    ]
    (axes,) = plots(scores)["gaps"].axes
    assert [label.get_text() for label in axes.get_yticklabels()] == ["50% & <b>_x"]


@pytest.mark.parametrize(
    ("method", "iterations", "is_cut_short"),
    [
        ("vns", 5000, True),
        ("vns", None, False),
        ("vns", 10**9, False),
        ("mine", 5000, False),
        ("ilp", None, True),
    ],
)
def test_a_heuristic_that_was_meant_to_use_its_time_is_not_cut_short(method, iterations, is_cut_short):
    runs = [run("i", method, 100, seconds=4, limits={"time_limit": 4, "iterations": iterations})]
    assert list(results_frame(Scores(runs))["cut_short"]) == [is_cut_short]


OVER_TIME = [
    proof("i", 100, found_after=1),
    run("i", "steps", 100.5, seconds=4, found_after=3, earlier=(Step(1, 900), Step(2, 150))),
    run("i", "numbers", 100, seconds=2, found_after=2, trace=(Progress(0.1, 100, None),)),
    run("i", "older", 100, seconds=2, trace=(Progress(0.1, 100, None),)),
    run("i", "none", None),
]


def test_only_checked_designs_count_over_time():
    scores = Scores(OVER_TIME)
    results = results_frame(scores)
    assert list(results["primal_integral"]) == pytest.approx([0.25, (1 + 1 + 0.5 + 0.005) / 4, 0.5, 0.5, 1])
    assert list(results["seconds_to_optimum"].dropna()) == [1, 2, 2]
    at_best, within_one = (
        [[np.interp(at, *line.get_data()) for at in (0.5, 2.5, 3.5)] for line in axes.lines]
        for axes in plots(scores)["targets"].axes
    )
    assert at_best == [[0, 1, 1], [0, 0, 0], [0, 1, 1], [0, 1, 1], [0, 0, 0]]
    assert within_one[1] == [0, 0, 1]
    assert overview("", scores, results).highlighted == {(0, 3), (0, 6)}


def test_the_table_for_a_paper_with_more_figures():
    scores = Scores([proof("i", 100), run("i", "m", 100, seconds=2), run("i", "m", 120)])
    table = paper_table(scores, results_frame(scores), "", ["gap", "spread", "time"])
    assert r"\multicolumn{3}{c}{exact} & \multicolumn{3}{c}{m}" in table
    assert r"i & 100 & \textbf{0\%} & - & 1.00 & 10.00\% & 9.09\% & 1.50 \\" in table


def test_long_names_stay_apart_in_plots():
    scores = Scores(
        [each for end in "ab" for each in (proof("x" * 60 + end, 1), run("x" * 60 + end, "m", 2))]
    )
    assert [label.get_text()[-1] for label in plots(scores)["gaps"].axes[0].get_yticklabels()] == ["a", "b"]


def test_the_files(tmp_path, capfd, caplog):
    store, sweep = (
        Store(tmp_path),
        Sweep("s", False, [(str(i), each.instance) for i, each in enumerate(MIXED)]),
    )
    store.create()
    store.save_sweep(sweep)
    with pytest.raises(InputError, match="holds no finished runs"):
        load_results(tmp_path)
    for i, each in enumerate(MIXED):
        store.save(str(i), each)
    assert (write_report(store, sweep, quiet=True), capfd.readouterr().out) == (0, "")
    assert caplog.messages == [f"Tables, plots and report.html are in {tmp_path}"]
    rows = list(csv.DictReader((tmp_path / "results.csv").read_text().splitlines()))
    assert (rows[2]["objective"], rows[3]["gap"], rows[3]["cut_short"]) == ("199558.656", "0.1", "True")
    results = load_results(str(tmp_path))
    assert (list(results), list(results["hit"])) == (list(rows[0]), [True, True, True, False])
    assert [str(results[column].dtype) for column in ("seed", "pmus", "gap")] == ["int64", "Int64", "float64"]
    page = (tmp_path / "report.html").read_text()
    assert page.index("on 50% &amp; &lt;b&gt;_x.") < page.index("<table>")
    table = (tmp_path / "comparison.tex").read_text()
    assert r"easy & 100 & \textbf{100}\textsuperscript{?} & \textbf{100}\textsuperscript{?} \\" in table
    assert r"50\% \& \textless{}b\textgreater{}\_x & 199,559 & \textbf{199,559}" in table
    assert r"& 219,515\textsuperscript{T?}" in table
    if shutil.which("pdflatex"):
        paper = r"\documentclass[twocolumn]{article}\usepackage{booktabs}\begin{document}"
        paper += r"\begin{table}\input{comparison}\end{table}\end{document}"
        (tmp_path / "paper.tex").write_text(paper)
        subprocess.run(["pdflatex", "-halt-on-error", "paper"], cwd=tmp_path, check=True, capture_output=True)
