"""Make and check a certificate for each figure of docs/optima.md that can have one.

python scripts/certify_optima.py FOLDER
"""

import re
import sys
from pathlib import Path

from make_optima import PAGE, TABLES, flags

from instances.bundled import BUNDLED
from instances.instance import Instance
from wams import certify, verify


def printed_figures(options: dict) -> list[str]:
    line = next(
        line for line in PAGE.read_text(encoding="utf-8").splitlines() if f"| {flags(options)} |" in line
    )
    return [cell.strip() for cell in line.split("|")[2:-1]]


def is_certified(grid: str, options: dict, printed: str, folder: Path) -> bool:
    path = folder / (re.sub(r"\W+", "-", " ".join([grid, *map(str, options.values())])) + ".vipr.gz")
    problem = Instance(grid, **options).load()
    found = certify(problem, path)
    found = verify(path, problem) if found.valid else found
    agrees = found.optimal and f"{found.objective:,.0f}" == printed
    print(path.name, printed, "certified" if agrees else f"NOT certified: {found.reason or found.objective}")
    return agrees


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    (folder := Path(sys.argv[1])).mkdir(parents=True, exist_ok=True)
    outcomes = [
        is_certified(grid, options, printed, folder)
        for rows in TABLES.values()
        for options in rows
        if not {"channels", "prefer"} & options.keys()
        for grid, printed in zip(BUNDLED, printed_figures(options), strict=True)
    ]
    print(f"{sum(outcomes)} of {len(outcomes)} are certified.")
    sys.exit(0 if all(outcomes) else 1)
