"""`exact` against what a user could write instead: compact models on general solvers, each on one thread."""

import time
from collections.abc import Callable
from dataclasses import replace
from itertools import combinations
from statistics import geometric_mean

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array

from benchmarks.common import in_fresh_process
from instances import load_grid
from wams.problems.problem import Problem
from wams.rows.pool import RowPool
from wams.writing.tables import Table

_PLAIN_GRIDS = (
    "ieee118 ieee300 case1354pegase case2383wp case2869pegase case6515rte case9241pegase case_ACTIVSg70k"
)
_ZIB_GRIDS = "ieee300 case1354pegase case2383wp case6515rte case9241pegase"
_RULES = ("propagation", "sequential", "simultaneous")
_LIMIT = 10  # seconds. A peer that needs more is counted at this time.

# "At least `lower` of the sum of these columns times their signs".
_Constraint = tuple[list[int], int, int]  # columns, their common sign, lower


def _best_of_three(run: Callable[[], float | None]) -> tuple[float, float | None]:
    times = []
    for _ in range(3):
        started, outcome = time.perf_counter(), run()
        times.append(time.perf_counter() - started)
    return min(times), outcome


def _exact(problem: Problem) -> tuple[float, float | None]:
    """From a copy of the grid, so that nothing derived from it is reused."""
    from experiments import solve

    solve(Problem(load_grid("ieee14")))
    return _best_of_three(lambda: solve(problem.replace(grid=replace(problem.grid))).objective)


def plain_counts() -> Table:
    def with_scipy() -> float:
        (u, v), nodes = grid.ends.T, np.arange(grid.size)
        matrix = csr_array((np.ones(2 * len(u) + grid.size), (np.r_[u, v, nodes], np.r_[v, u, nodes])))
        ones, rows = np.ones(grid.size), LinearConstraint(matrix, need)
        return round(
            milp(
                ones, constraints=rows, integrality=ones, bounds=Bounds(0, 1), options={"mip_rel_gap": 0}
            ).fun
        )

    rows = []
    for name in _PLAIN_GRIDS.split():
        grid, row = load_grid(name), [name]
        for need, contingency in ((1, "none"), (2, "pmu-loss")):  # noqa: B007
            (ours, optimum), (theirs, count) = (
                _exact(Problem(grid, contingency=contingency)),
                _best_of_three(with_scipy),
            )
            assert optimum == count
            row += [f"{1e3 * ours:.1f}", f"{1e3 * theirs:.1f}", f"{theirs / ours:.1f}"]
        rows.append(row)
    header = ["grid", "exact, ms", "milp, ms", "ratio", "pmu-loss: exact, ms", "milp, ms", "ratio"]
    return Table("Counts without ZIBs, against scipy.optimize.milp", header, rows)


def _assignment_model(problem: Problem) -> tuple[int, list[_Constraint]]:
    """A column for each PMU, and one for each bus that an equation may give. An equation gives at most one
    bus.

    That is exact under `simultaneous`. Under the other rules, two equations also give at most one of any two
    buses that both hold, and violated rows are added in rounds.
    """
    grid = problem.grid
    around = [{v, *near} for v, near in enumerate(grid.neighbours)]
    zibs = np.flatnonzero(problem.has_equation).tolist()
    pairs = [(z, v) for z in zibs for v in sorted(around[z]) if v != z or problem.zib != "propagation"]
    gives = {pair: grid.size + i for i, pair in enumerate(pairs)}
    rows = [
        ([*around[v], *(gives[z, v] for z in around[v] if (z, v) in gives)], 1, 1) for v in range(grid.size)
    ]
    rows += [([gives[z, v] for v in around[z] if (z, v) in gives], -1, -1) for z in zibs]
    if problem.zib != "simultaneous":
        meeting = {
            pair
            for near in around
            for pair in combinations(sorted(z for z in near if problem.has_equation[z]), 2)
        }
        for y, z in sorted(meeting):
            if len(shared := around[y] & around[z]) > 1:
                rows.append(([gives[w, v] for w in (y, z) for v in shared if (w, v) in gives], -1, -1))
    return grid.size + len(pairs), rows


def _highs(n: int, width: int, rows: list[_Constraint], seconds: float) -> list[float] | None:
    entries = [(sign, r, j) for r, (columns, sign, _) in enumerate(rows) for j in columns]
    values, *places = np.array(entries).T
    matrix = LinearConstraint(csr_array((values, places), shape=(len(rows), width)), [row[2] for row in rows])
    options = {"mip_rel_gap": 0, "time_limit": seconds}
    found = milp(
        1.0 * (np.arange(width) < n),
        constraints=matrix,
        integrality=np.ones(width),
        bounds=Bounds(0, 1),
        options=options,
    )
    return list(found.x[:n]) if found.status == 0 else None


def _scip(n: int, width: int, rows: list[_Constraint], seconds: float) -> list[float] | None:
    from pyscipopt import Model, quicksum

    model = Model()
    model.hideOutput()
    model.setParam("limits/time", seconds)
    x = [model.addVar(vtype="B", obj=float(j < n)) for j in range(width)]
    for columns, sign, lower in rows:
        model.addCons(sign * quicksum(x[j] for j in columns) >= lower)
    model.optimize()
    return [model.getVal(pmu) for pmu in x[:n]] if model.getStatus() == "optimal" else None


def _cp_sat(n: int, width: int, rows: list[_Constraint], seconds: float) -> list[float] | None:
    from ortools.sat.python import cp_model

    model, solver = cp_model.CpModel(), cp_model.CpSolver()
    x = [model.new_bool_var("") for _ in range(width)]
    for columns, sign, lower in rows:
        model.add(sign * sum(x[j] for j in columns) >= lower)
    model.minimize(sum(x[:n]))
    solver.parameters.num_workers, solver.parameters.max_time_in_seconds = 1, seconds
    solver.parameters.linearization_level = 2  # on one thread it needs the full LP to prove a cover
    return [solver.value(pmu) for pmu in x[:n]] if solver.solve(model) == cp_model.OPTIMAL else None


_PEERS = {"HiGHS": _highs, "SCIP": _scip, "CP-SAT": _cp_sat}


def _with_peer(peer: str, problems: list[Problem], limits: list[float]) -> list[tuple[float, int | None]]:
    """The seconds and the count for each problem. Our own kernel finds the violated rows for the peer."""
    _PEERS[peer](1, 1, [([0], 1, 1)], 1)
    outcomes: list[tuple[float, int | None]] = []
    for problem, limit in zip(problems, limits, strict=True):
        pool, started, count = RowPool(problem), time.perf_counter(), None
        width, rows = _assignment_model(problem)
        while count is None and (left := limit - (time.perf_counter() - started)) > 0:
            if (values := _PEERS[peer](problem.grid.size, width, rows, left)) is None:
                break
            found = [pool.violated(np.array(values) > 0.5) for _ in range(5)]
            violated = {row for each in found if each is not None for row in each.each()}
            rows += [(list(row.columns), 1, row.need) for row in sorted(violated)]
            count = None if violated else round(sum(values))
        outcomes.append((time.perf_counter() - started if count else limit, count))
    return outcomes


def counts_with_zibs() -> Table:
    problems = [Problem(grid, zib=rule) for grid in map(load_grid, _ZIB_GRIDS.split()) for rule in _RULES]
    ours = [_exact(problem) for problem in problems]
    cells: list[list[str]] = [[] for _ in problems]
    fastest = [float(_LIMIT)] * len(problems)
    for peer in _PEERS:
        # OR-Tools and highspy cannot share a process. A peer is stopped once it cannot be the fastest.
        for i, (taken, count) in enumerate(in_fresh_process(_with_peer, peer, problems, fastest)):
            assert count in (None, ours[i][1])
            cells[i].append(f"{taken:.2f}" if count else f"over {taken:.2f}")
            fastest[i] = min(fastest[i], taken)
    ratios = [best / own for best, (own, _) in zip(fastest, ours, strict=True)]
    rows = [
        [f"{problem.grid.name} {problem.zib}", f"{ours[i][0]:.3f}", *cells[i], f"{ratios[i]:.1f}"]
        for i, problem in enumerate(problems)
    ]
    note = f"Geometric mean of the ratios: {geometric_mean(ratios):.1f}."
    return Table("Counts with ZIBs, in seconds", ["problem", "exact", *_PEERS, "ratio"], rows, notes=[note])
