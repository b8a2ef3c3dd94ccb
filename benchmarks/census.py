"""The census: 96 problems on twelve grids of 500 to 13,659 buses, 30 s each.

`census.csv` holds what version 0.1.0 (commit 264cde3) reached. With WAMS_RELEASE set to a checkout of that
commit, the problems that it proved are timed again, so that both times come from one run.
"""

import csv
import json
import os
import subprocess
import sys
from pathlib import Path
from statistics import geometric_mean

from benchmarks.common import instance
from experiments import solve
from instances.instance import Instance
from wams.writing.formatting import number, percent, seconds
from wams.writing.tables import Table

LIMIT = 30
_IN_THE_RELEASE = """
import functools, json, sys
from experiments import solve
from instances import load_grid
from wams import Problem
load = functools.cache(load_grid)
for grid, options in json.load(sys.stdin):
    print(solve(Problem(load(grid), **options), time_limit=30).seconds)
"""


def _baseline() -> dict[Instance, dict[str, float]]:
    with Path(__file__).with_suffix(".csv").open(newline="") as file:
        return {
            instance(row["grid"], row["costs"] or None, row["zib"], row["contingency"]): {
                key: float(row[key]) for key in ("objective", "bound", "seconds")
            }
            for row in csv.DictReader(file)
        }


def _time_release(folder: str, instances: list[Instance]) -> list[float]:
    tasks = [
        (each.grid, {key: getattr(each, key) for key in ("costs", "zib", "contingency")})
        for each in instances
    ]
    command = [sys.executable, "-c", _IN_THE_RELEASE]
    done = subprocess.run(
        command, cwd=folder, input=json.dumps(tasks), stdout=subprocess.PIPE, text=True, check=True
    )
    return [float(line) for line in done.stdout.split()]


def census() -> Table:
    baseline = _baseline()
    if folder := os.environ.get("WAMS_RELEASE"):
        proved = [each for each, old in baseline.items() if old["bound"] == old["objective"]]
        for each, taken in zip(proved, _time_release(folder, proved), strict=True):
            baseline[each]["seconds"] = taken
    rows, ratios = [], {}
    for each, old in baseline.items():
        problem = each.load()
        result = solve(problem, time_limit=LIMIT)
        assert result.objective is not None and result.bound is not None
        assert result.bound <= old["objective"] + 0.51 and result.objective >= old["bound"] - 0.51, each
        ratios[each] = old["seconds"] / result.seconds
        print(each.name, result.status, result.objective, seconds(result.seconds), file=sys.stderr)
        if result.status != "optimal":
            heuristic = solve(problem, "vns", time_limit=LIMIT / 4).objective
            assert heuristic is not None
            against = percent(result.objective / heuristic - 1, 3)
            rows.append([each.name, number(result.objective), percent(result.gap), against])
    counts = geometric_mean(ratio for each, ratio in ratios.items() if not each.costs)
    costs = geometric_mean(ratio for each, ratio in ratios.items() if each.costs)
    summary = (
        f"Proved: {len(baseline) - len(rows)} of {len(baseline)}. "
        f"Times faster than version 0.1.0, in the geometric mean: {geometric_mean(ratios.values()):.1f} "
        f"({counts:.1f} on counts, {costs:.1f} on costs)."
    )
    header = ["problem left open", "best", "gap", "against vns in a quarter of the time"]
    return Table("The census", header, rows, notes=[summary])
