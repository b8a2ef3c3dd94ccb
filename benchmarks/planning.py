"""Substations, rings, budgets and channels on grids of a utility's size."""

import os
import random
from pathlib import Path
from typing import Any

from experiments import solve
from instances import load_grid
from wams import Grid, Plan, Problem
from wams.writing.formatting import number, percent, seconds
from wams.writing.tables import Table

_LIMIT = 20


def _national_grids() -> list[Grid]:
    """PyPSA's example grid scigrid-de is included if the folder WAMS_PUBLIC_GRIDS holds it."""
    german = Path(os.environ.get("WAMS_PUBLIC_GRIDS", "")) / "scigrid-de"
    return [load_grid(german), load_grid("case2383wp")] if german.is_dir() else [load_grid("case2383wp")]


def large_plans() -> Table:
    problems = []
    for grid in _national_grids():
        plain = Problem(grid, costs="B")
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


def requirements() -> Table:
    rows = []
    for grid in _national_grids():
        plans = _random_requirements(grid)
        plans["all together"] = {key: value for plan in plans.values() for key, value in plan.items()}
        centre = grid.buses[int(grid.degree.argmax())]
        for name, keys in plans.items():
            problem = Problem(grid, costs="B", plan=Plan(control_centre=centre, **keys))
            result = solve(problem, time_limit=30)
            gap = "proved" if result.status == "optimal" else percent(result.gap)
            rows.append([grid.name, name, number(result.objective), gap, seconds(result.seconds)])
    header = ["grid", "requirement", "cost", "gap", "s"]
    return Table("Price list B, at most 30 s", header, rows, text_columns=2)


def _random_requirements(grid: Grid) -> dict[str, dict[str, Any]]:
    rng, buses = random.Random(0), list(grid.buses)
    corridors = [grid.corridor_ids(e) for e in range(len(grid.ends))]
    capped, wanted = rng.sample(buses, len(buses) // 4), rng.sample(buses, 40)
    hops = [
        (v, rng.choice(grid.neighbours[rng.choice(grid.neighbours[v])]))
        for v in rng.sample(range(len(buses)), 60)
    ]
    return {
        "scope": {"observe": rng.sample(buses, len(buses) // 3)},
        "mandates": {"required": rng.sample(buses, 20), "measure": rng.sample(corridors, 30)},
        "limits": {
            "limit": [{"buses": capped, "at_most": len(capped) // 4}, {"buses": wanted, "at_least": 25}]
        },
        "scenarios": {"scenario": [{"out": rng.sample(corridors, 4)} for _ in range(30)]},
        "telecom": {
            "no_fibre": rng.sample(corridors, len(corridors) // 20),
            "link": [{"ends": grid.ids([u, v]), "price": 60_000} for u, v in hops if u != v],
            "backhaul": {
                bus: rng.choice([0, 100_000, 250_000]) for bus in rng.sample(buses, len(buses) // 10)
            },
        },
    }
