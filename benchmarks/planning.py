"""Substations, rings and budgets on grids of a utility's size."""

import os
from pathlib import Path

from experiments import solve
from instances import load_grid
from wams import Problem
from wams.writing.formatting import number, percent, seconds
from wams.writing.tables import Table

_LIMIT = 60


def large_plans() -> Table:
    """PyPSA's example grid scigrid-de is included if the folder WAMS_PUBLIC_GRIDS holds it."""
    german = Path(os.environ.get("WAMS_PUBLIC_GRIDS", "")) / "scigrid-de"
    rows = []
    for source in [german] * german.is_dir() + ["case2383wp"]:
        plain = Problem(load_grid(source), costs="B")
        for name, problem in {
            "substations": plain.replace(substations="file" if plain.grid.substations else "transformers"),
            "ring": plain.replace(fibre="ring"),
            "half the budget": plain.replace(budget=(solve(plain).objective or 0) / 2),
        }.items():
            result = solve(problem, time_limit=_LIMIT)
            gap = "proved" if result.status == "optimal" else percent(result.gap)
            figures = [number(result.objective), number(result.observed_weight), gap, seconds(result.seconds)]
            rows.append([plain.grid.name, name, *figures])
    header = ["grid", "problem", "cost", "buses observed", "gap", "s"]
    return Table(f"Price list B, at most {_LIMIT} s", header, rows, text_columns=2)
