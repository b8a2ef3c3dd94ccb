"""Substations, budgets and rings in the outputs; today's coverage; and `compare`."""

import csv
import json

import openpyxl
import pytest

from support.files import ROOT, STORED
from wams import Costs, Design, Grid, Plan, Problem
from wams_app.output.reach import longest_path

SITES = """control_centre = 4
costs = {pmu = 5000, extra_channel = 1000, fibre_per_km = 4000, switch = 4000, site = 60000}"""


def written(path, text):
    path.write_text(text)
    return path


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_new_fibre_is_told_from_existing_fibre_and_a_site_is_booked_at_its_pmu(wams, tmp_path):
    files = [tmp_path / f"design.{suffix}" for suffix in ("csv", "xlsx", "html")]
    outs = [word for path in files for word in ("--out", path)]
    done = wams("solve", ROOT / "examples/valley", "--plan", ROOT / "examples/valley.toml", *outs)
    bill = rows_of(files[0])
    new = [row for row in bill if row["item"] == "fibre" and row["note"] != "existing"]
    assert sum(float(row["quantity"]) for row in new) == pytest.approx(127.2)
    assert "254.0 km, of which 127.2 km is new" in done.out
    assert ("Of that, new fibre", pytest.approx(127.2)) in openpyxl.load_workbook(files[1])["Summary"].values
    assert "254 km of fibre (127 km new)" in files[2].read_text(encoding="utf-8")
    sites, pmus = ({row["bus"] for row in bill if row["item"] == item} for item in ("site", "PMU"))
    assert len(sites) == 5 and sites <= pmus


@pytest.mark.parametrize("option", ["--budget", "--stages"])
def test_thousands_commas_are_not_read_as_several_budgets(wams, option):
    done = wams("solve", "ieee14", "--costs", "A", option, "9000000,000")
    assert done.status == 2 and "commas separate budgets" in done.err


@pytest.mark.parametrize(
    ("plan", "hint"),
    [
        ("[costs]\npmu = 25,000", "without commas"),
        ("[weights]\nNorth 33 = 2", "a name with spaces in quotes"),
        ('control_centre = "Ashby"\nforbidden = ["Garth", "Kelder"]', "choose from 1, 2"),
    ],
)
def test_a_mistake_in_a_plan_gets_its_hint_once(wams, tmp_path, plan, hint):
    done = wams("solve", "ieee14", "--plan", written(tmp_path / "plan.toml", plan))
    assert done.status == 2 and done.err.count(hint) == 1


def test_substations_are_counted(wams):
    assert "Objective  2 substations" in wams("solve", "ieee14", "--substations", "transformers").out


def test_the_bill_has_a_site_and_a_switch_for_each_substation(wams, tmp_path):
    options = ("--substations", "transformers", "--plan", written(tmp_path / "p.toml", SITES))
    result = wams("solve", "ieee14", *options, "--json", "--out", tmp_path / "b.csv").json
    rows = rows_of(tmp_path / "b.csv")
    assert [sum(row["item"] == item for row in rows) for item in ("site", "switch")] == [2, 2]
    assert result["breakdown"]["sites"] == 120_000
    for costs in (result["breakdown"].values(), [float(row["cost"]) for row in rows]):
        assert sum(costs) == pytest.approx(220_144, abs=0.51)
    assert result["longest_path"] == {"km": pytest.approx(result["fibre_km"]), "switches": 2}


def test_a_budget_says_what_is_observed(wams):
    result = wams("solve", "ieee14", "--budget", 2, "--json").json
    assert (result["observed_weight"], result["weight_bound"], len(result["unobserved"])) == (10, 10, 4)
    assert "10 of 14 buses (71.4%)" in wams("solve", "ieee14", "--budget", 2).out


def test_weights_without_a_budget_get_a_warning(wams, tmp_path):
    plan = written(tmp_path / "p.toml", "[weights]\n8 = 5")
    assert "[weights] has no effect" in wams("solve", "ieee14", "--plan", plan).err
    assert wams("solve", "ieee14", "--plan", plan, "--budget", 1).err == ""


def test_an_exposed_link_is_in_every_output(wams, tmp_path):
    design = written(tmp_path / "d.json", '{"pmus": [4, 8], "links": [[4, 7], [7, 9], [4, 9], [7, 8]]}')
    command = ("check", "ieee14", "--costs", "A", "--fibre", "ring", "--design", design)
    done = wams(*command, "--json", "--out", tmp_path / "b.csv", "--out", tmp_path / "m.html")
    assert done.json["exposed_links"] == [[7, 8]]
    assert [row["to_bus"] for row in rows_of(tmp_path / "b.csv") if row["note"] == "exposed"] == ["8"]
    assert "exposed link" in (tmp_path / "m.html").read_text()
    assert "1 link with no other route in the grid: 7-8" in wams(*command).out


def test_the_longest_path_takes_each_pmus_shortest_way():
    links = [(1, 2), (2, 3), (3, 4), (1, 4)]
    grid, costs = Grid.from_branches(links, km=[1, 2, 4, 20]), Costs(fibre_per_km=1)
    ring = Problem(grid, costs=costs, plan=Plan(control_centre=1), fibre="ring")
    assert longest_path(ring, Design([2, 4], links)) == (7, 4)
    grouped = Problem(grid, costs=costs, plan=Plan(control_centre=1, substations={"S": [2, 3]}))
    assert longest_path(grouped, Design([4], [(1, 2), (3, 4)])) == (5, 3)


def test_what_is_installed_today(wams, tmp_path):
    command = ("check", "ieee14", "--plan", written(tmp_path / "p.toml", "installed = [1, 8]\n" + SITES))
    done = wams(*command, "--json")
    assert (done.status, done.json["observable_islands"]) == (1, [[1, 2, 5], [7, 8]])
    assert (done.json["observed_share"], done.json["objective"], done.json["links"]) == (5 / 14, 0, [])
    assert "5 of 14 buses (35.7%), in 2 observable islands" in wams(*command).out
    assert wams("check", "ieee14").status == 2


def test_several_budgets(wams, tmp_path):
    files = ("--out", tmp_path / "c.csv", "--out", tmp_path / "c.svg")
    found = wams("solve", "ieee14", "--budget", "9,1,2", "--json", *files).json["budgets"]
    assert [(each["objective"], each["observed_weight"]) for each in found] == [(1, 6), (2, 10), (4, 14)]
    assert [float(row["observed_share"]) for row in rows_of(tmp_path / "c.csv")] == pytest.approx(
        [6 / 14, 10 / 14, 1]
    )
    assert "buses observed" in (tmp_path / "c.svg").read_text()
    assert "71.4%" in wams("solve", "ieee14", "--budget", "1,2").out


@pytest.mark.parametrize("budget", ["1,000,000", "1,x", "1,", "2,-1"])
def test_bad_budgets(wams, budget):
    assert wams("solve", "ieee14", "--budget", budget).status == 2


def test_compare_stored_designs(wams):
    files = (STORED / "design.json", STORED.with_name("format2") / "design.json")
    found = wams("compare", *files, "--json").json
    assert (found["same_grid"], found["pmus"]) == (True, {"added": [5], "removed": [2]})
    assert found["links"] == {"added": [], "removed": [[1, 2], [1, 5], [6, 12]]}
    extras = [each["extra"] for each in found["breakdown"].values()]
    assert [round(each) for each in extras] == [-15_000, -12_000, 0, -447_666, -12_000]
    assert found["objective"]["extra"] == pytest.approx(sum(extras))
    assert "-486,666" in wams("compare", *files).out


def test_compare_says_what_cannot_be_compared(wams, tmp_path):
    wams("solve", "ieee30", "--out", tmp_path / "b.json")
    done = wams("compare", STORED / "design.json", tmp_path / "b.json", "--json")
    assert (done.json["same_grid"], done.json["objective"]["extra"]) == (False, None)
    assert "different grids, ieee14 and ieee30" in done.err
    for wrong in ({"objective": "much"}, {"status": "infeasible"}):
        bad = written(tmp_path / "bad.json", json.dumps({"pmus": [], **wrong}))
        assert wams("compare", bad, tmp_path / "b.json").status == 2
