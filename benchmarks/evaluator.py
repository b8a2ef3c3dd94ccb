"""The evaluator against scoring a placement with `connect` and `check`.

With WAMS_RELEASE set to a checkout of version 0.1.0 (commit 264cde3), those two are that version's.
"""

import json
import os
import subprocess
import sys
import timeit
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from heuristics import Evaluator
from instances import load_grid
from wams import Problem
from wams.arrays import Mask
from wams.writing.formatting import percent
from wams.writing.tables import Table

POPULATION, ROUNDS, REPEATS = 100, 9, 2
OPTIONS: list[dict] = [
    {},
    {"zib": "sequential"},
    {"costs": "A"},
    {"costs": "B", "zib": "simultaneous"},
    {"costs": "B", "zib": "sequential", "contingency": "pmu-loss"},
    {"zib": "sequential", "contingency": "branch-outage"},
]
_CONNECT_AND_CHECK = """
import json, sys, timeit
from heuristics import connect
from instances import load_grid
from wams import Problem, check
for line in sys.stdin:
    grid, options, placements, repeats = json.loads(line)
    problem = Problem(load_grid(grid), **options)
    def verdicts():
        return [check(problem, connect(problem, pmus)) for pmus in placements]
    scores = [(verdict.objective, verdict.feasible) for verdict in verdicts()]
    print(json.dumps([min(timeit.repeat(verdicts, number=1, repeat=repeats)), scores]), flush=True)
"""


def _population(evaluator: Evaluator) -> Mask:
    """As in a genetic algorithm: half are feasible and lean, and half are mutations of those."""
    rng, n = np.random.default_rng(0), len(evaluator.problem.grid.buses)
    parents = evaluator.repair(rng.random((POPULATION // 2, n)) < 0.3, minimal=True)
    return np.vstack([parents, parents ^ (rng.random(parents.shape) < 0.03)])


def _one_at_a_time(evaluator: Evaluator, population: Mask) -> None:
    for x in population:
        evaluator.evaluate(x)


def _seconds(function: Callable[[], object]) -> float:
    return min(timeit.repeat(function, number=1, repeat=REPEATS))


def _row(grid: str, options: dict, baseline: subprocess.Popen) -> list[str]:
    assert baseline.stdin and baseline.stdout
    problem = Problem(load_grid(grid), **options)
    evaluator = Evaluator(problem)
    population = _population(evaluator)
    placements = [problem.grid.ids(np.flatnonzero(x).tolist()) for x in population]
    rounds = []
    for _ in range(ROUNDS):  # in turns, so that a slow spell of the machine does not fall on one side only
        print(json.dumps([grid, options, placements, REPEATS]), file=baseline.stdin, flush=True)
        taken, scores = json.loads(baseline.stdout.readline())
        ours = partial(_one_at_a_time, evaluator, population), partial(evaluator.evaluate, population)
        rounds.append([taken, _seconds(ours[0]), _seconds(ours[1])])
    slow, single, together = np.median(rounds, axis=0)
    objective, feasible = np.array(scores).T
    cost, violations = evaluator.evaluate(population)
    assert ((violations == 0) == feasible).all(), problem
    return [
        problem.describe(),
        *(f"{1e6 * taken / POPULATION:,.1f}" for taken in (slow, single, together)),
        *(f"{slow / taken:.0f}" for taken in (single, together)),
        percent(cost.sum() / objective.sum() - 1),
    ]


def against_connect_and_check() -> Table:
    release = os.environ.get("WAMS_RELEASE")
    command, folder = [sys.executable, "-c", _CONNECT_AND_CHECK], release or Path(__file__).parents[1]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, cwd=folder, stdin=pipe, stdout=pipe, text=True) as baseline:
        rows = [_row(grid, options, baseline) for grid in ("ieee118", "ieee300") for options in OPTIONS]
    header = [
        "problem",
        "connect and check, µs",
        "one vector, µs",
        "in a matrix, µs",
        "times faster, one vector",
        "times faster, in a matrix",
        "cost against connect's",
    ]
    version = "version 0.1.0" if release else "this version"
    note = f"Times are for each of {POPULATION} placements. `connect` and `check` are those of {version}."
    return Table("The evaluator", header, rows, notes=[note])
