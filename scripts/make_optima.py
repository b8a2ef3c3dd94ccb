"""Solve every problem in the tables of docs/optima.md, and rewrite them: python scripts/make_optima.py"""

import math
import sys
from pathlib import Path

from experiments import solve
from instances.bundled import BUNDLED
from instances.instance import Instance
from wams.problems.problem import ZIB_RULES

PAGE = Path(__file__).parents[1] / "docs" / "optima.md"
SECONDS = 20
VARIANTS = [
    {},
    {"prefer": "redundancy"},
    *({"contingency": kind} for kind in ("pmu-loss", "branch-outage", "n-1")),
    *({"channels": count} for count in (1, 2, 3, 4)),
    *({"costs": name} for name in "AB"),
]
# By the title of each table, the options of its rows.
TABLES = {
    **{f"ZIB rule: {rule}": [{"zib": rule, **variant} for variant in VARIANTS] for rule in ZIB_RULES},
    "Power domination": [{"zib": "propagation", "zibs": "all"}],
}


def flags(options: dict) -> str:
    return "`" + " ".join(f"--{name} {value}" for name, value in options.items()) + "`"


def cell(grid: str, options: dict) -> str:
    """The optimum. Whatever is not proved is shown as a range, or with a sign."""
    result = solve(Instance(grid, **options).load(), time_limit=SECONDS)
    print(grid, flags(options), result.status, f"{result.seconds:.1f} s", file=sys.stderr)
    if result.objective is None:
        return "no design" if result.status == "infeasible" else "unknown"
    if result.gap != 0:
        return f"{math.floor(result.bound or 0):,} to {math.ceil(result.objective):,}"
    sori = f" ({'' if result.status == 'optimal' else '≥ '}{result.sori:,})" if "prefer" in options else ""
    return f"{result.objective:,.0f}{sori}"


def table(title: str, rows: list[dict]) -> str:
    lines = [f"## {title}", "", f"| Options | {' | '.join(BUNDLED)} |", "|---|" + "--:|" * len(BUNDLED)]
    lines += [f"| {flags(row)} | {' | '.join(cell(grid, row) for grid in BUNDLED)} |" for row in rows]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    tables = [table(title, rows) for title, rows in TABLES.items()]
    introduction = PAGE.read_text(encoding="utf-8").partition("\n## ")[0]
    PAGE.write_text("\n".join([introduction, *tables]), encoding="utf-8")
