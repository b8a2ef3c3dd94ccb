"""The suite that compares the formulations of the tree, and its part of the report."""

import csv
from pathlib import Path

import pytest

from experiments.report.formulations import formulation_findings, formulation_tables
from experiments.report.frame import results_frame
from experiments.report.scores import Scores
from experiments.store import Run
from instances.instance import Instance
from instances.suites.bundled import load_suite


def run(label, method, lp_bound, seconds=1.0, bound=100.0):
    return Run(
        instance=Instance("grid.csv", label=label),
        method=method,
        status="optimal" if bound == 100 else "feasible",
        **{"objective": 100.0, "bound": bound, "seconds": seconds, "lp_bound": lp_bound},
        **{"nodes": 3, "rows": 20, "columns": 10, "buses": 9, "problem": "", "seed": 0},
        **{"limits": {"time_limit": 4}, "versions": {}, "hardware": {}},
    )


def test_means_and_totals_are_over_the_instances_that_all_formulations_share():
    runs = [run("a", "ilp", 80.0), run("a", "ilp-mtz", 70.0, 0.5), run("b", "ilp", 90.0)]
    runs += [
        run("b", "ilp-mtz", 60.0, 4, bound=95.0),
        run("c", "ilp", 10.0),
        run("c", "ilp-mtz", None, 4, 0.0),
    ]
    results = results_frame(Scores(runs))
    gaps, _, efforts = formulation_findings(results)
    assert "the 2 instances" in gaps and gaps.endswith("flow 15.0%, MTZ 35.0%.")
    assert "the 1 instance " in efforts and efforts.endswith(
        "MTZ 0.50 s and 3 nodes, flow 1.00 s and 3 nodes."
    )
    (table,) = formulation_tables(results)
    assert table.rows[-1] == ["c", "MTZ", "100", "-", "20", "10", "3", "4.00 T"]


def test_other_sweeps_have_no_such_table():
    results = results_frame(Scores([run("a", "ilp", 80.0), run("a", "exact", 99.0)]))
    assert (formulation_tables(results), list(formulation_findings(results))) == ([], [])


@pytest.mark.slow
def test_a_sweep_stores_the_figures_and_writes_the_table(wams, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("suite.toml").write_text('[[instance]]\ngrid = "ieee14"\ncosts = "A"\n')
    methods = ",".join(load_suite("formulations").methods)
    done = wams("run", "--suite", "suite.toml", "--methods", methods, "--out", "out")
    rows = csv.DictReader(Path("out/results.csv").read_text(encoding="utf-8-sig").splitlines())
    bound = {row["method"]: float(row["lp_bound"]) for row in rows}
    assert max(bound["ilp"], bound["ilp-mtz"]) < bound["ilp-multiflow"] <= bound["exact"] < 2_189_929
    assert done.status == 0 and "Mean LP gap" in done.out
    assert "multiflow" in Path("out/formulations.tex").read_text()
