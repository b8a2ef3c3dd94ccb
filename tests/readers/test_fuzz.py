"""Damaged input gives a result or an InputError, and nothing else. WAMS_FUZZ sets the number of tries."""

import os
import random
import re
import shutil

import pytest

from instances import load_grid, load_plan
from instances.lists import parse_buses, parse_corridors
from instances.suites.bundled import load_suite
from support.files import FILES, GRIDS, STORED
from wams import InputError, Problem, check
from wams_app.output.documents import read_design

TRIES = int(os.environ.get("WAMS_FUZZ", 300))
NASTY = [
    *"'\"[](){},;:=/\\%#\n\t -.eQ0é²\0",
    *(
        "",
        "nan",
        "inf",
        "-inf",
        "1e999",
        "1e308",
        "-1",
        "1.5",
        "9" * 30,
        "9" * 5000,
        "null",
        "true",
        "[]",
        "{}",
        "...",
    ),
    *("[" * 300, "'" * 300, " " * 3000, "1," * 500, "end", "all", "1e9"),
]
OTHER_FORMATS = ["raw/substation_open_breaker.raw", "path.gml", "path.gr", "path_matrix.csv"]
STATEMENTS = "x = 2^3; mpc.bus(1:2, [PD QD]) = mpc.bus([1 2], [3 4]) * sqrt(x);\nmpc.branch(end, :) = [];\n"


def damaged(rng, text):
    pieces = re.findall(r"[\w.]+|.", text, re.DOTALL)
    for _ in range(rng.choice([1, 1, 2, 5])):
        at = rng.randrange(len(pieces) + 1)
        span = slice(at, at + rng.choice([0, 1, 1, 1, 2, 30, 10_000]))
        pieces[span] = [rng.choice(rng.choice([NASTY, NASTY, pieces or NASTY]))]
    return "".join(pieces)


def fuzz(path, text, read):
    rng = random.Random(path.name)
    outcomes = set()
    for _ in range(TRIES):
        path.write_text(damaged(rng, text), encoding="utf-8")
        try:
            read(path)
            outcomes.add("read")
        except InputError:
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}


@pytest.mark.parametrize(
    "name", [*FILES[:-1], *OTHER_FORMATS, "tables/bus.csv", "tables/branch.csv", "tables/gen.csv"]
)
def test_grid_readers(tmp_path, name):
    def read(path):
        for total_km in (None, 10):
            grid = load_grid(path.parent if name.startswith("tables/") else path, total_km=total_km)
            assert grid.km is None or (grid.km >= 0).all()

    shutil.copytree(GRIDS / "tables", tmp_path / "tables")
    (tmp_path / "raw").mkdir()
    fuzz(tmp_path / name, (GRIDS / name).read_text(encoding="utf-8") + STATEMENTS * (name == "five.m"), read)


def test_matlab_arithmetic(tmp_path):
    def read(path):
        (tmp_path / "case.m").write_bytes((GRIDS / "five.m").read_bytes() + path.read_bytes())
        load_grid(tmp_path / "case.m")

    fuzz(tmp_path / "statements", STATEMENTS, read)


def test_plans_suites_designs_and_lists(tmp_path):
    grid = load_grid("ieee14")
    readers = {
        "plan.toml": lambda path: Problem(grid, plan=load_plan(path, grid)),
        "suite.toml": lambda path: [each.load() for each in load_suite(str(path)).instances],
        "design.json": lambda path: check(Problem(grid, costs="A"), read_design(path)[0]),
    }
    for name, read in readers.items():
        fuzz(tmp_path / name, (STORED / name).read_text(), read)
        shutil.copy(STORED / "plan.toml", tmp_path)
    fuzz(
        tmp_path / "pmus",
        "{2, 6, 7 and 9}.",
        lambda path: parse_buses(grid, path.read_text(encoding="utf-8")),
    )
    fuzz(
        tmp_path / "outages", "2-4, 5-6", lambda path: parse_corridors(grid, path.read_text(encoding="utf-8"))
    )
