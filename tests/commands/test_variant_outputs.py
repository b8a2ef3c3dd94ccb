"""What the commands show and store for meters, channel limits, redundancy and alternatives."""

import csv
import json
from pathlib import Path

import openpyxl
import pytest

from experiments.report.scores import Scores
from experiments.store import Run
from instances.instance import Instance

OWN_METHODS = """
from wams import Design, Result

def fixed(problem, limits):
    if problem.channels:
        raise NotImplementedError("no channels here")
    return Result(status="optimal", design=Design([2, 8, 10, 13]))

def hopeless(problem, limits):
    return Result(status="unknown")
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def table(name):
    return list(csv.DictReader(Path(name).read_text().splitlines()))


def test_all_optimal_placements(wams):
    files = ("--out", "all.json", "--out", "all.csv", "--out", "all.xlsx")
    found = wams("solve", "ieee14", "--alternatives", "all", "--json", *files).json
    assert (found["optimal_placements"], found["complete"], found["in_all"]) == (5, True, [2])
    assert found["in_none"] == [1, 3, 4, 5, 12, 14]
    expected = [[2, 6, 7, 9], [2, 6, 8, 9], [2, 7, 10, 13], [2, 7, 11, 13], [2, 8, 10, 13]]
    assert sorted(json.loads(Path("all.json").read_text())["placements"]) == expected
    assert sorted(json.loads(f"[{row['pmus']}]") for row in table("all.csv")) == expected
    assert openpyxl.load_workbook("all.xlsx")["Alternatives"].max_row == 6


def test_a_list_that_is_cut_short_says_so(wams):
    options = ("solve", "ieee300", "--alternatives", "all", "--time-limit", 0.1)
    assert "The list is incomplete" in wams(*options).out
    assert wams(*options, "--json").json["complete"] is False


def test_the_cheapest_alternatives(wams):
    found = wams("solve", "ieee14", "--costs", "B", "--alternatives", 3, "--json", "--out", "list.csv").json
    costs = [each["objective"] for each in found["alternatives"]]
    assert (len(costs), round(costs[0]), costs, found["complete"]) == (3, 1_055_971, sorted(costs), True)
    assert [float(row["objective"]) for row in table("list.csv")] == pytest.approx(costs, rel=1e-11)
    for each in found["alternatives"]:
        Path("each.json").write_text(json.dumps(each))
        checked = wams("check", "ieee14", "--costs", "B", "--design", "each.json", "--json")
        assert (checked.status, checked.json["objective"]) == (0, each["objective"])


def test_channels_are_stored_read_back_and_billed(wams):
    Path("grid.csv").write_text("from,to,km\n" + "".join(f"{leaf},9,1\n" for leaf in range(2, 7)))
    Path("plan.toml").write_text("[costs]\npmu = 100\nincluded_channels = 2\nextra_channel = 7")
    problem = ("grid.csv", "--plan", "plan.toml", "--channels", 3, "--pmus-per-bus", 2)
    assert "2 at 1 bus: 9 (2 PMUs)" in wams("solve", *problem, "--out", "design.json").out
    design = json.loads(Path("design.json").read_text())
    assert [design[key] for key in ("format", "pmus", "devices", "sori", "objective")] == [2, [9], 2, 6, 207]
    assert wams("check", *problem, "--design", "design.json", "--out", "parts.csv").status == 0
    assert [(row["item"], row["to_bus"], row["quantity"], row["cost"]) for row in table("parts.csv")] == [
        ("PMU", "", "2", "200.0"),
        ("extra channel", "", "1", "7.0"),
        *(("measured corridor", leaf, "1", "0.0") for leaf in "23456"),
    ]
    assert wams("check", *problem, "--pmus", 9, "--json").json["channels"] == design["channels"]
    Path("design.json").write_text(json.dumps(design | {"channels": design["channels"][:-1]}))
    assert wams("check", *problem, "--design", "design.json", "--json").json["unobserved"] == [6]
    Path("design.json").write_text(json.dumps(design | {"channels": 3}))
    assert "'channels' must be a list of pairs" in wams("check", *problem, "--design", "design.json").err


def test_the_map_of_a_failed_check_shows_meters_and_channels(wams):
    problem = ("ieee14", "--plan", "ieee14-meters", "--channels", 4)
    assert wams("check", *problem, "--pmus", "2,6,7", "--out", "map.html").status == 1
    page = Path("map.html").read_text()
    for text in ("FAILS the check", "flow meter", "injection meter", "Not observed", "measured corridor"):
        assert text in page


def test_zibs_without_a_rule_get_a_warning(wams):
    assert "--zibs has no effect" in wams("solve", "ieee14", "--zibs", 7).err
    assert wams("solve", "ieee14", "--zibs", 7, "--zib", "sequential").err == ""


@pytest.mark.slow
def test_a_sweep_skips_refusals_and_judges_the_sori(wams):
    Path("own_variants.py").write_text(OWN_METHODS)
    options = ("channels = 2", 'prefer = "redundancy"')
    Path("suite.toml").write_text("".join(f'[[instance]]\ngrid = "ieee14"\n{each}\n' for each in options))
    methods = "own_variants:fixed,own_variants:hopeless"
    done = wams("run", "--suite", "suite.toml", "--out", "out", "--seeds", 1, "--methods", methods)
    assert (done.status, "no channels here" in done.out) == (0, True)
    assert [(row["status"], row["sori"], row["fault"]) for row in table("out/results.csv")] == [
        ("unknown", "", ""),
        ("feasible", "14", "false claim"),
        ("unknown", "", ""),
    ]


def scores_of(*runs):
    instance = Instance("grid.csv", prefer="redundancy")
    common = {"instance": instance, "buses": 9, "problem": "", "seed": 0, "objective": 4, "bound": 4}
    common |= {"limits": {}, "versions": {}, "hardware": {}}
    return Scores([Run(method=method, status=status, sori=sori, **common) for method, status, sori in runs])


def test_a_hit_needs_a_sori_that_is_proved():
    proved = scores_of(("exact", "optimal", 19), ("vns", "feasible", 19), ("vns", "feasible", 18))
    assert [proved.is_hit(run) for run in proved.runs] == [True, True, False]
    unproved = scores_of(("exact", "feasible", 19), ("mine:solve", "optimal", 19))
    assert [(unproved.is_hit(run), run.status) for run in unproved.runs] == [(False, "feasible")] * 2
    assert not proved.contradictions
    assert "SORI of 20" in scores_of(("exact", "optimal", 19), ("vns", "feasible", 20)).contradictions[0]
