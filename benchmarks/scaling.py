"""How reading, checking and memory grow with the grid, and what compilation takes."""

import os
import tempfile
import time
import tracemalloc
from unittest.mock import patch

from benchmarks.common import in_fresh_process
from experiments import solve
from instances import load_grid
from wams import Problem, check
from wams.writing.tables import Table

_SETTINGS = (("none", "none"), ("sequential", "pmu-loss"), ("simultaneous", "branch-outage"))


def growth() -> Table:
    load_grid("case14")  # imports
    rows = []
    for name in ("case_ACTIVSg2000", "case_ACTIVSg10k", "case_ACTIVSg25k", "case_ACTIVSg70k"):
        started = time.perf_counter()
        grid = load_grid(name)
        times = [time.perf_counter() - started]
        for zib, contingency in _SETTINGS:
            problem = Problem(grid, costs="B", zib=zib, contingency=contingency)
            design = solve(problem, "vns", iterations=grid.size // 100).design
            assert design is not None
            started = time.perf_counter()
            assert check(problem, design).feasible
            times.append(time.perf_counter() - started)
        assert design is not None
        tracemalloc.start()
        check(Problem(load_grid(name), costs="B", zib=zib, contingency=contingency), design)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        rows.append(
            [
                f"{grid.size:,}",
                *(f"{1e6 * t / grid.size:.1f}" for t in times),
                f"{peak / grid.size / 1e3:.1f}",
            ]
        )
    header = [
        "buses",
        "read",
        "check",
        "check sequential pmu-loss",
        "check simultaneous branch-outage",
        "peak kB",
    ]
    return Table("Microseconds and memory for each bus", header, rows, text_columns=0)


def _first_solves() -> float:
    started = time.perf_counter()
    for method in ("exact", "vns", "vns-paper"):
        solve(Problem(load_grid("ieee14")), method)
    return time.perf_counter() - started


def compilation() -> Table:
    with tempfile.TemporaryDirectory() as folder, patch.dict(os.environ, NUMBA_CACHE_DIR=folder):
        rows = [[cache, f"{in_fresh_process(_first_solves):.1f}"] for cache in ("empty", "filled")]
    return Table("The first solve with exact, vns and vns-paper", ["cache", "s"], rows)
