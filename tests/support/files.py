"""Where the tests' files are, how to write more, and how grids read from them are compared."""

import os
from pathlib import Path

import openpyxl

TESTS = Path(__file__).parents[1]
ROOT = TESTS.parent
GRIDS = TESTS / "grids"
STORED = TESTS / "stored" / "format1"
PUBLIC = Path(os.environ.get("WAMS_PUBLIC_GRIDS") or "no such folder")
FILES = ["five.m", "five.raw", "five30.raw", "five35.raw", "five_cdf.txt", "five.json", "five.csv", "tables"]


def corridors(grid):
    km = [None] * len(grid.ends) if grid.km is None else grid.km.round(6).tolist()
    return {grid.corridor_ids(e): (int(grid.circuits[e]), km[e]) for e in range(len(km))}


def counts(grid):
    """The numbers of buses, branches and corridors."""
    return len(grid.buses), int(grid.circuits.sum()), len(grid.ends)


def summary(grid):
    """The buses, the number of branches, and the ZIBs."""
    return grid.buses, int(grid.circuits.sum()), grid.zero_injection


def folder(path, **tables):
    for name, content in tables.items():
        (path / f"{name}.csv").write_text(content, encoding="utf-8")
    return path


def workbook(path, **tables):
    book = openpyxl.Workbook()
    for name, content in tables.items():
        sheet = book.create_sheet(name)
        for line in content.splitlines():
            sheet.append(line.split(","))
    book.save(path / "grid.xlsx")
    return path / "grid.xlsx"


def edited(tmp_path, name, old, new):
    text = (GRIDS / name).read_text(encoding="utf-8")
    assert old in text
    (tmp_path / name).write_text(text.replace(old, new), encoding="utf-8")
    return tmp_path / name
