"""Where the tests' files are, how to write more, and how grids read from them are compared."""

import os
from pathlib import Path

import numpy as np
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


def assert_same_grid(grid, other):
    """They agree in all but their names and notes."""
    assert (grid.buses, grid.star_points) == (other.buses, other.star_points)
    assert list(corridors(grid).items()) == list(corridors(other).items())
    for field in ("zero_injection", "bus_names", "coordinates", "substations", "length_source"):
        assert getattr(grid, field) == getattr(other, field), field
    assert (set(grid.transformers), set(grid.couplers)) == (set(other.transformers), set(other.couplers))
    assert (grid.plan.installed, grid.plan.forbidden) == (other.plan.installed, other.plan.forbidden)
    assert (
        grid.corridor_mask(grid.plan.existing_fibre) == grid.corridor_mask(other.plan.existing_fibre)
    ).all()
    assert (grid.admittance is None) == (other.admittance is None)
    if grid.admittance is not None:
        finite = np.isfinite(grid.admittance)
        assert np.allclose(grid.admittance[finite], other.admittance[finite])
        assert np.allclose(abs(grid.admittance), abs(other.admittance), equal_nan=True)
