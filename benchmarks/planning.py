"""Substations, rings, budgets and channels on grids of a utility's size."""

import os
from pathlib import Path

from experiments import solve
from instances import load_grid
from wams import Plan, Problem
from wams.writing.formatting import number, percent, seconds
from wams.writing.tables import Table

_LIMIT = 20


def large_plans() -> Table:
    """PyPSA's example grid scigrid-de is included if the folder WAMS_PUBLIC_GRIDS holds it."""
    german = Path(os.environ.get("WAMS_PUBLIC_GRIDS", "")) / "scigrid-de"
    problems = []
    for source in [german, "case2383wp"] if german.is_dir() else ["case2383wp"]:
        plain = Problem(load_grid(source), costs="B")
        problems += [
            ("substations", plain.replace(substations="file" if plain.grid.substations else "transformers")),
            ("ring", plain.replace(fibre="ring")),
            ("half the budget", plain.replace(budget=(solve(plain).objective or 0) / 2)),
        ]
    dense = Problem(load_grid("case89pegase"), costs="B", channels=3)
    centre = Plan(control_centre=dense.grid.buses[int(dense.grid.degree.argmax())])
    problems += [("3 channels", dense), ("3 channels, a centre", dense.replace(plan=centre))]
    rows = []
    for name, problem in problems:
        result = solve(problem, time_limit=_LIMIT)
        gap = "proved" if result.status == "optimal" else percent(result.gap)
        figures = [number(result.objective), number(result.observed_weight), gap, seconds(result.seconds)]
        rows.append([problem.grid.name, name, *figures])
    header = ["grid", "problem", "cost", "buses observed", "gap", "s"]
    return Table(f"Price list B, at most {_LIMIT} s", header, rows, text_columns=2)
