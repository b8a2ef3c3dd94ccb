import shutil

import openpyxl
import pytest

from instances import load_grid
from instances.readers.tabular import layouts
from instances.readers.tabular.own_outputs import is_own_output
from support.files import GRIDS, STORED, assert_same_grid
from wams.errors import InputError

SOLVE = ("--zib", "sequential", "--costs", "B", "--json")


@pytest.fixture
def grid(tmp_path):
    return shutil.copytree(GRIDS / "own_output", tmp_path / "grid")


def test_a_solve_is_not_changed_by_its_own_workbook(wams, grid):
    for _ in range(2):
        assert wams("solve", grid, *SOLVE, "--out", grid / "design.xlsx").json["objective"] == 44_000


@pytest.mark.parametrize(
    "options", [("--stages", "2", "--why"), ("--alternatives", "2"), ("--budget", "50000,90000")]
)
def test_the_files_of_a_solve_are_no_part_of_the_grid(wams, grid, options, monkeypatch):
    monkeypatch.setattr(layouts, "_MAX_BYTES_WITHOUT_ROLE", 10)  # however large they are
    outputs = [grid / f"wind farms.{ending}" for ending in ("csv", "xlsx", "json")]
    done = wams("solve", grid, *SOLVE, *options, *(part for path in outputs for part in ("--out", path)))
    assert (done.status, list(map(is_own_output, outputs[:2]))) == (0, [True, True])
    assert_same_grid(load_grid(grid), load_grid(GRIDS / "own_output"))
    for path in outputs[:2]:
        with pytest.raises(InputError, match="is a result that wams wrote"):
            load_grid(path)


def test_nor_are_those_of_an_audit_or_a_sweep(wams, grid, tmp_path):
    (tmp_path / "paper.csv").write_text("grid,pmus\ngrid,B D\n")
    wams("audit", tmp_path / "paper.csv", "--out", tmp_path / "a.csv", "--out", tmp_path / "a.xlsx")
    sweep = shutil.copytree(STORED / "sweep", grid / "sweep.csv")
    assert wams("report", sweep).status == 0
    for path in (tmp_path / "a.csv", tmp_path / "a.xlsx", sweep / "results.csv", sweep / "summary.csv"):
        assert is_own_output(path)
        shutil.copy(path, grid)
    assert_same_grid(load_grid(grid), load_grid(GRIDS / "own_output"))


def test_a_sheet_that_the_user_adds_to_our_workbook_is_judged(wams, grid):
    wams("solve", grid, *SOLVE, "--out", grid / "design.xlsx")
    book = openpyxl.load_workbook(grid / "design.xlsx")
    sheet = book.create_sheet("Wind")
    for row in (["bus", "MW"], ["C", 30]):
        sheet.append(row)
    book.save(grid / "design.xlsx")
    assert (is_own_output(grid / "design.xlsx"), load_grid(grid).zero_injection) == (False, ("B", "D"))


@pytest.mark.parametrize("mark", ",;")
def test_the_first_releases_bill_under_any_name(grid, mark):
    bill = "item,bus,bus_name,to_bus,to_bus_name,quantity,unit,cost,note\nPMU,B,,,,1,,40000,\n"
    (grid / "loads.csv").write_text(bill.replace(",", mark))
    assert load_grid(grid).zero_injection == ("B", "C", "D")
