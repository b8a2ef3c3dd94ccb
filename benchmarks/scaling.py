"""How reading, checking and memory grow with the grid, and how soon a command answers."""

import os
import resource
import subprocess
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path
from statistics import median

from experiments import solve
from instances import load_grid
from wams import Problem, check
from wams.writing.tables import Table

_SETTINGS = (("none", "none"), ("sequential", "pmu-loss"), ("simultaneous", "branch-outage"))
_COMMANDS = (
    "ieee14",
    "ieee118",
    "ieee118 --costs B --zib sequential",
    "ieee300",
    "ieee300 --costs B",
    "ieee300 --zib sequential --contingency pmu-loss",
    "ieee300 --costs B --zib sequential --contingency branch-outage",
    "ieee300 --costs B --zib simultaneous --contingency branch-outage",
)
_REPEATS = 3
_FILL_CACHE = "import benchmarks, wams_app.cli; wams_app.cli.main()"  # `benchmarks` compiles from the start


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


def _cpu_seconds(checkout: Path, arguments: list[str], cache: Path) -> float:
    """Of a new Python process. Its bytecode is kept beside `cache`, as an installed package has some."""
    settings = {"PYTHONPATH": checkout, "NUMBA_CACHE_DIR": cache, "PYTHONPYCACHEPREFIX": cache.parent / "pyc"}
    environment = os.environ | {name: str(path) for name, path in settings.items()}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(
        [sys.executable, *arguments], cwd=checkout, env=environment, capture_output=True, check=True
    )
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def first_answer() -> Table:
    """With WAMS_RELEASE set to a checkout of commit 5bc2200, that release runs each command too."""
    ours, release = Path(__file__).resolve().parents[1], os.environ.get("WAMS_RELEASE")
    rows = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for command in _COMMANDS:
            arguments = ["solve", *command.split()]
            _cpu_seconds(ours, ["-c", _FILL_CACHE, *arguments], folder / "filled")
            timed = ["-m", "experiments", *arguments]
            if release:
                _cpu_seconds(Path(release).resolve(), timed, folder / "release")
            runs = []
            for _ in range(_REPEATS):
                caches = [(ours, Path(tempfile.mkdtemp(dir=folder))), (ours, folder / "filled")]
                caches += [(Path(release).resolve(), folder / "release")] if release else []
                runs.append([_cpu_seconds(checkout, timed, cache) for checkout, cache in caches])
            empty, filled, *old = map(median, zip(*runs, strict=True))
            against = (
                [f"{old[0]:.2f}", f"{old[0] / empty:.1f}", f"{old[0] / filled:.1f}"] if old else ["-"] * 3
            )
            rows.append([command, f"{empty:.2f}", f"{filled:.2f}", *against])
    header = ["wams solve", "empty cache, s", "filled cache, s", "release, filled cache, s"]
    return Table("The whole command", [*header, "times faster, empty", "times faster, filled"], rows)
