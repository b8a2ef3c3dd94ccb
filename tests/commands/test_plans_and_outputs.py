import csv
import os
import shutil

import openpyxl
import pytest

from instances import load_grid, load_plan
from support.files import GRIDS
from wams import Costs, Plan

PLAN = """
installed = [10, 116]
forbidden = [49, 80]
critical = [26]
control_centre = 69
connect = [1, 2]
existing_fibre = [[8, 30]]
zero_injection = [5, 9]

[costs]
pmu = 40000
included_channels = 2
extra_channel = 4000
fibre_per_km = 4000
switch = 4000

[pmu_cost]
12 = 95000
"""
UNTIDY = {
    "[10, 116]": "[10.0, \u201c116\u201d]",
    "control_centre": "Control-Center",
    "12 =": "12.0 =",
    "[49, 80]": '"49, 80"',
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_every_key_of_an_untidy_plan(tmp_path, encoding):
    text = PLAN
    for old, new in UNTIDY.items():
        text = text.replace(old, new)
    (tmp_path / "plan.toml").write_text(text, encoding=encoding, newline="\r\n")
    assert load_plan(tmp_path / "plan.toml", load_grid("ieee118")) == Plan(
        installed=(10, 116),
        forbidden=(49, 80),
        critical=(26,),
        control_centre=69,
        connect=(1, 2),
        existing_fibre=((8, 30),),
        zero_injection=(5, 9),
        costs=Costs(40_000, 2, 4_000, 4_000, 4_000),
        pmu_cost={12: 95_000},
    )


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ("\ninstaled = [1]", "line 2: unknown plan key 'instaled'; did you mean installed"),
        ("forbidden = [15]", "line 1: forbidden: unknown bus 15"),
        ("existing_fibre = [1, 2]", "pairs of buses"),
        ("existing_fibre = [[1, 3]]", "unknown corridor 1-3"),
        ("installed = [1]\nforbidden = [1]", "both installed and forbidden"),
        ("[costs]\npmu = -1", "costs.pmu must be a number"),
        ("[costs]\npmu = nan", "costs.pmu must be a number"),
        ("[costs]\ncritical = [1]", "move 'critical' above [costs]"),
        ("[pmu_cost]\n1 = 'dear'", "price at bus 1"),
        ("installed = [1", "not valid TOML"),
        ("critical = true", "not a bus"),
    ],
)
def test_faulty_plans(wams, tmp_path, plan, message):
    (tmp_path / "plan.toml").write_text(plan)
    done = wams("solve", "ieee14", "--plan", tmp_path / "plan.toml")
    assert (done.status, done.err.count("\n")) == (2, 1)
    assert message in done.err


def test_prices_may_be_given_twice_only_if_they_agree(wams, tmp_path):
    (tmp_path / "plan.toml").write_text(PLAN)
    statuses = [
        wams("solve", "ieee118", "--costs", name, "--plan", tmp_path / "plan.toml").status for name in "BA"
    ]
    assert statuses == [0, 2]


def test_an_impossible_plan_names_the_buses_and_why(wams, tmp_path):
    (tmp_path / "plan.toml").write_text("forbidden = [7, 8]")
    done = wams("solve", "ieee14", "--plan", tmp_path / "plan.toml", "--json")
    assert (done.status, done.json["status"]) == (1, "infeasible")
    assert "bus 8 unobserved. The plan forbids a PMU at 7, 8" in done.json["message"]


def test_the_bill_of_materials_adds_up(wams, tmp_path):
    (tmp_path / "plan.toml").write_text(PLAN)
    outputs = ("--out", tmp_path / "parts.csv", "--out", tmp_path / "parts.xlsx")
    done = wams(
        "solve", "ieee118", "--zib", "sequential", "--plan", tmp_path / "plan.toml", "--json", *outputs
    )
    rows = list(csv.DictReader((tmp_path / "parts.csv").read_text().splitlines()))
    assert sum(float(row["cost"]) for row in rows) == pytest.approx(done.json["objective"])
    assert [int(row["bus"]) for row in rows if row["note"] == "installed"] == [10, 116]
    assert sum(row["item"] == "switch" for row in rows) == done.json["switches"]
    cells = list(openpyxl.load_workbook(tmp_path / "parts.xlsx")["Bill of materials"].values)[1:]
    assert sum(row[7] for row in cells) == pytest.approx(done.json["objective"])


def test_names_stay_text_in_spreadsheets(wams, tmp_path):
    (tmp_path / "grid.csv").write_text("from,to,km\nÅre,=1+1,1\n=1+1,@b,1\n", encoding="utf-8")
    wams("solve", tmp_path / "grid.csv", "--out", tmp_path / "parts.csv", "--out", tmp_path / "parts.xlsx")
    assert "PMU,'=1+1," in (tmp_path / "parts.csv").read_text()
    cell = openpyxl.load_workbook(tmp_path / "parts.xlsx")["Bill of materials"]["B2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")


def test_an_output_never_replaces_an_input(wams, tmp_path):
    folder = shutil.copytree(GRIDS / "tables", tmp_path / "tables")
    for grid in (folder, folder / "branch.csv"):
        assert "replace part of the input" in wams("solve", grid, "--out", folder / "branch.csv").err


def test_a_full_disk_keeps_the_old_file_and_still_shows_the_design(wams, tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "design.json").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    done = wams("solve", "ieee14", "--out", tmp_path / "design.json")
    assert (done.status, "No space left" in done.err, "4 PMUs" in done.out) == (2, True, True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
