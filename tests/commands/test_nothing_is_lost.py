"""No output replaces an input or a stranger's file, and a failure costs no more than it must."""

import csv
import json
import os
import shutil
import sys
import tempfile
from pathlib import Path

import pytest

import wams as library
from experiments.audit.findings import Auditor
from experiments.report.folder import require_own_files
from support.files import STORED
from wams_app.output import workbook

FILES = {
    "lines.csv": "from,to\n1,2\n2,3\n",
    "grid/lines.csv": "from,to\n1,2\n2,3\n",
    "grid/prices.csv": "item,price\ncable,3\n",
    "plan.toml": "installed = [2]\n",
    "design.json": '{"pmus": [2]}',
    "paper.csv": "grid,pmus,plan\nlines.csv,2,plan.toml\ngrid,1,\ngrid,3,\n",
    "suite.toml": "methods = ['exact']\n[[instance]]\ngrid = 'lines.csv'\n",
    "kept_method.py": "def solve(problem, limits):\n    return [2]\n",
}


def contents():
    files = (path for path in Path().rglob("*") if path.is_file() and path.suffix != ".pyc")
    return {path: path.read_bytes() for path in files}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path])
    sys.modules.pop("kept_method", None)
    Path("grid").mkdir()
    for name, text in FILES.items():
        Path(name).write_text(text)


@pytest.mark.parametrize("link", [os.symlink, os.link])
@pytest.mark.parametrize(
    ("command", "read", "written"),
    [
        ("solve lines.csv --out out.csv", "lines.csv", "out.csv"),
        ("solve grid --out out.csv", "grid/lines.csv", "out.csv"),
        ("solve grid --budget 1,2 --out out.csv", "grid/prices.csv", "out.csv"),
        ("solve grid --plan plan.toml --out out.json", "plan.toml", "out.json"),
        ("check grid --design design.json --out out.svg", "design.json", "out.svg"),
        ("export lines.csv --out out.lp", "lines.csv", "out.lp"),
        ("audit paper.csv --out out.md", "plan.toml", "out.md"),
        ("audit paper.csv --out out.csv", "grid/prices.csv", "out.csv"),
        ("run --suite suite.toml --out .", "suite.toml", "sweep.json"),
        ("run --suite suite.toml --out .", "lines.csv", "results.csv"),
        ("run --suite suite.toml --out . --methods kept_method:solve", "kept_method.py", "results.md"),
    ],
)
def test_an_input_is_not_replaced_through_a_link(wams, link, command, read, written):
    link(read, written)
    before = contents()
    done = wams(*command.split())
    assert (done.status, "would replace part of the input" in done.err) == (2, True)
    assert contents() == before


def test_a_grids_folder_keeps_its_tables_and_gains_none(wams):
    Path("grid/lines.csv").unlink()
    Path("grid/lines.csv").symlink_to("../lines.csv")
    before = contents()
    for path in ("grid/prices.csv", "grid/loads.csv", "lines.csv"):
        assert wams("solve", "grid", "--out", path).status == 2
    assert contents() == before


@pytest.mark.parametrize("name", ["design.json", "design.csv", "design.xlsx"])
def test_a_result_in_the_grids_folder_can_be_written_again(wams, name):
    for _ in range(2):
        done = wams("solve", "grid", "--json", "--out", f"grid/{name}")
        assert (done.status, done.json["pmus"]) == (0, [2])


def test_a_design_that_an_earlier_command_read_can_be_replaced(wams):
    assert wams("check", "grid", "--design", "design.json").status == 0
    assert wams("solve", "grid", "--out", "design.json").status == 0


def test_save_replaces_no_input(monkeypatch):
    grid = library.load_grid("grid")
    problem = library.Problem(grid, plan=library.load_plan("plan.toml", grid))
    Path("plan.json").symlink_to("plan.toml")
    monkeypatch.chdir("grid")
    for path in ("lines.csv", "prices.csv", "../plan.json"):
        before = Path(path).read_text()
        with pytest.raises(library.InputError, match="would replace"):
            library.save(problem, library.Design([2]), path)
        assert Path(path).read_text() == before


@pytest.mark.parametrize("name", ["results.csv", "report.html", "sweep.json", "plots/gaps.pdf"])
def test_a_sweep_replaces_no_file_that_it_did_not_write(wams, name):
    Path("plots").mkdir()
    Path(name).write_text("%PDF of my own")
    before = contents()
    done = wams("run", "--suite", "suite.toml", "--out", ".")
    assert (done.status, name in done.err, contents()) == (2, True, before)


@pytest.mark.slow
def test_a_report_replaces_its_own_files_and_no_others(wams):
    shutil.copytree(STORED / "sweep", "old")
    assert wams("report", "old").status == 0
    require_own_files(Path("old"))
    for path in [*Path("old").glob("*.*"), *Path("old").glob("plots/*")]:
        ours = path.read_bytes()
        path.write_text("my own")
        with pytest.raises(library.InputError, match=path.name):
            require_own_files(Path("old"))
        path.write_bytes(ours)
    Path("old/summary.csv").write_text("my own summary")
    before = contents()
    done = wams("report", "old")
    assert (done.status, "summary.csv" in done.err, contents()) == (2, True, before)


@pytest.mark.parametrize("command", ["solve grid", "solve grid --budget 1,2", "audit paper.csv"])
def test_one_failed_output_does_not_cost_the_others(wams, monkeypatch, command):
    def fail_once(_):
        monkeypatch.setattr(os, "fsync", lambda _: None)
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", fail_once)
    done = wams(*command.split(), "--json", "--out", "a.csv", "--out", "b.json")
    assert (done.status, done.err) == (2, "error: cannot write a.csv: No space left on device\n")
    assert json.loads(Path("b.json").read_text()) == done.json
    assert not [*Path().glob("a.csv"), *Path().glob(".*partial")]


def test_a_solver_without_room_for_its_files_gives_one_line(wams, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(tempfile, "tempdir", None)
        patch.setattr(tempfile, "_candidate_tempdir_list", list)
        done = wams("solve", "ieee14", "--method", "ilp-cbc")
    assert (done.status, "error: cannot write a file: No usable temporary" in done.err) == (2, True)


def test_a_fault_in_making_one_output_does_not_cost_the_others(wams, monkeypatch):
    monkeypatch.setattr(workbook, "workbook_bytes", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        wams("solve", "grid", "--out", "a.xlsx", "--out", "b.json")
    assert json.loads(Path("b.json").read_text())["pmus"] == [2]


def test_ctrl_c_keeps_the_finished_rows_of_an_audit(wams, monkeypatch):
    def audit(self, reading):
        if reading.pmus == (3,):
            raise KeyboardInterrupt
        return usual(self, reading)

    usual = Auditor.audit
    monkeypatch.setattr(Auditor, "audit", audit)
    done = wams("audit", "paper.csv", "--json", "--out", "a.csv", "--out", "a.md")
    assert (done.status, done.json["interrupted"]) == (130, True)
    assert [row["pmus"] for row in done.json["rows"]] == [[2], [1]]
    assert {row["row"] for row in csv.DictReader(Path("a.csv").read_text().splitlines())} == {"1", "2"}
    for text in (done.err, Path("a.csv").read_text(), Path("a.md").read_text()):
        assert "after 2 of 3 rows" in text
