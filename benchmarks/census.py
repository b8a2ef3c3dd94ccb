"""The census: 96 problems on twelve grids of 500 to 13,659 buses; and 40 variants on four smaller grids.

With WAMS_RELEASE set to a checkout of another version, that version solves the 96 too, in the same run.
"""

import csv
import json
import os
import subprocess
import sys
from pathlib import Path
from statistics import geometric_mean
from typing import Any, NamedTuple

from experiments import solve
from instances import load_grid
from wams import Plan, Problem
from wams.writing.formatting import gap_percent, number, percent, seconds
from wams.writing.tables import Table

_SHORT, _LONG = 10, 30
_GAP_OF_A_PROOF = 1e-5  # in a geometric mean, which cannot take 0
_IN_A_CHECKOUT = """
import functools, json, sys
from experiments.methods import solve, warm_up
from instances import load_grid
from wams import Problem
load = functools.cache(load_grid)
for options in json.load(sys.stdin):
    problem = Problem(load(options.pop("grid")), **options)
    warm_up("exact", problem)
    result = solve(problem, time_limit=float(sys.argv[1]))
    print(json.dumps([result.objective, result.bound, result.gap, result.seconds]))
"""


class _Run(NamedTuple):
    objective: float
    bound: float
    gap: float
    seconds: float


def _solve_in(folder: str | Path, problems: list[dict[str, Any]], limit: float) -> list[_Run]:
    done = subprocess.run(
        [sys.executable, "-c", _IN_A_CHECKOUT, str(limit)],
        cwd=folder,
        input=json.dumps(problems),
        stdout=subprocess.PIPE,
        text=True,
        check=True,
    )
    return [_Run(*json.loads(line)) for line in done.stdout.splitlines()]


def census_problems() -> list[dict[str, Any]]:
    with Path(__file__).with_suffix(".csv").open(newline="") as file:
        return [{key: value or None for key, value in row.items()} for row in csv.DictReader(file)]


def census() -> Table:
    here, problems = Path(__file__).parents[1], census_problems()
    short = _solve_in(here, problems, _SHORT)
    again = iter(_solve_in(here, [each for each, run in zip(problems, short, strict=True) if run.gap], _LONG))
    long = [next(again) if run.gap else run for run in short]
    folder = os.environ.get("WAMS_RELEASE")
    other = _solve_in(folder, problems, _LONG) if folder else None
    notes = [
        f"Proved: {sum(not run.gap for run in short)} of {len(short)} in {_SHORT} s, "
        f"and {sum(not run.gap for run in long)} in {_LONG} s."
    ]
    rows = []
    for i, problem in enumerate(problems):
        if short[i].gap or (other and other[i].seconds > _SHORT):
            name = " ".join(value for value in problem.values() if value not in (None, "none"))
            outcomes = [_outcome(runs[i]) for runs in (short, long, other) if runs]
            rows.append([name, number(long[i].objective), *outcomes])
    header = ["problem", "best", f"{_SHORT} s", f"{_LONG} s"]
    if other:
        header.append(f"the other version, {_LONG} s")
        notes.append(_against(long, other))
    return Table("The census", header, rows, notes=notes)


def _outcome(run: _Run) -> str:
    return gap_percent(run.gap, 3) if run.gap else f"proved in {seconds(run.seconds)} s"


def _against(ours: list[_Run], others: list[_Run]) -> str:
    pairs = list(zip(ours, others, strict=True))
    for a, b in pairs:
        assert a.bound <= b.objective * (1 + 1e-9) and b.bound <= a.objective * (1 + 1e-9), (a, b)
    quick = [b.seconds / a.seconds for a, b in pairs if not b.gap and b.seconds <= _SHORT]
    gaps = [b.gap / max(a.gap, _GAP_OF_A_PROOF) for a, b in pairs if b.gap]
    return (
        f"The other version proves {len(quick)} within {_SHORT} s, where this one is "
        f"{geometric_mean(quick):.2f} times as fast. It leaves {len(gaps)} open, where the gaps of this one "
        f"are {geometric_mean(gaps or [1]):.0f} times smaller."
    )


def variants() -> Table:
    """A budget is a share of the least cost of observing everything. The centre has the most corridors."""
    rows, count = [], 0
    for name in ("ieee118", "ieee300", "case_ACTIVSg500", "case1354pegase"):
        grid = load_grid(name)
        centre = Plan(control_centre=grid.buses[int(grid.degree.argmax())])
        priced = Problem(grid, costs="B")
        counted, both = Problem(grid, zib="sequential"), priced.replace(zib="sequential")
        for problem, share in (
            (priced, 0.5),
            (priced.replace(plan=centre), 0.25),
            (both.replace(plan=centre), 0.5),
            (counted, 0.5),
            (counted.replace(channels=2), None),
            (Problem(grid, channels=3, contingency="pmu-loss"), None),
            (priced.replace(channels=3), None),
            (both.replace(channels=4), None),
            (both.replace(contingency="n-1", fibre="ring"), None),
            (both.replace(contingency="n-1", substations="transformers"), None),
        ):
            if share:
                problem = problem.replace(budget=share * (solve(problem).objective or 0))
            result, count = solve(problem, time_limit=_SHORT), count + 1
            if result.status in ("feasible", "unknown"):
                rows.append([problem.describe(), number(result.objective), percent(result.gap, 3)])
    note = f"Settled: {count - len(rows)} of {count}."
    return Table(f"Variants left open after {_SHORT} s", ["problem", "cost", "gap"], rows, notes=[note])
