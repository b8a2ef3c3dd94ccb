"""`ilp-cbc`: a second opinion, in PuLP on CBC.

It shares no code with the Pyomo model. Its tree hangs from an artificial root, and all its rows come
from the pool.
"""

import math
import re
import tempfile
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pulp

from models.goals import Goal
from models.textbook.rounds import Answer, Solver, solve_in_rounds
from wams.designs.design import IndexedDesign
from wams.errors import InputError
from wams.problems.problem import Problem
from wams.rows.pool import RowPool
from wams.rows.table import Row
from wams.solving.result import Limits, Result
from wams.solving.running import run_search
from wams.solving.search import Search

_PRINTED_ROUNDING = 5e-6  # the log gives the bound of the relaxation to six digits


def solve_ilp_cbc(problem: Problem, limits: Limits | None = None) -> Result:
    """Solve the problem with a separately written model, with PuLP on CBC.

    Args:
        problem: What to solve.
        limits: When to stop. At a time limit, the design and bound reached are returned.

    Returns:
        A checked design with its bound, or the status "infeasible" with the reason.
    """
    return run_search("ilp-cbc", _minimise, problem, limits)


def _minimise(search: Search) -> None:
    solve_in_rounds(search, _build)


def _build(goal: Goal, pool: RowPool) -> Solver:
    search, scale, problem = goal.search, goal.scale, goal.search.problem
    model = pulp.LpProblem("wams", pulp.LpMinimize)
    pmu = [
        model.add_variable(f"pmu{v}", int(problem.installed[v]), int(problem.allowed[v]), "Integer")
        for v in range(problem.grid.size)
    ]
    terms = list(zip(problem.pmu_price.tolist(), pmu, strict=True))
    arcs: list[tuple[Any, Any]] = []
    if problem.has_fibre:
        arcs, tree_terms = _arborescence(model, problem, pmu, list(pool.rows.each()))
        terms += tree_terms
    terms = [(float(scale.prices(np.array(price))), variable) for price, variable in terms]
    model += pulp.lpSum(price * variable for price, variable in terms)

    def solve(rows: Sequence[Row]) -> Answer:
        for row in rows:
            model.addConstraint(pulp.lpSum(pmu[v] for v in row.columns) >= row.need)
        log = _run_cbc(model, search)
        search.figures.note_size(model.numConstraints(), model.numVariables())
        if nodes := re.search(r"^Enumerated nodes:\s+(\d+)", log, re.MULTILINE):
            search.figures.count_nodes(int(nodes[1]))
        if relaxed := re.search(r"^Continuous objective value is (\d[-+.\de]*)", log, re.MULTILINE):
            goal.note_relaxation(float(relaxed[1]) * (1 - _PRINTED_ROUNDING))
        solved = re.search(r"^Objective value:|^Optimal - objective", log, re.MULTILINE)
        if not solved or "No feasible" in log:
            return Answer(_printed_bound(log))
        proved = re.search(r"^Result - Optimal solution found", log, re.MULTILINE)
        cost = sum(price for price, variable in terms if _chosen(variable))
        pmus = np.array([_chosen(variable) for variable in pmu]) | problem.installed
        links = problem.stations.no_links()
        links[[e for e, pair in enumerate(arcs) if any(map(_chosen, pair))]] = True
        return Answer(cost if proved else _printed_bound(log), IndexedDesign(pmus, links))

    return solve


def _arborescence(
    model: Any, problem: Problem, pmu: list[Any], rows: list[Row]
) -> tuple[list[tuple[Any, Any]], list[tuple[float, Any]]]:
    """Add the tree. Returns the two arcs of each corridor, and the priced variables."""
    grid = problem.grid
    nodes = range(grid.size)
    capacity = np.bincount(grid.island)[grid.island].tolist()
    on_tree = [model.add_variable(f"on{v}", int(problem.must_reach[v]), 1, "Integer") for v in nodes]
    entering: list[list[Any]] = [[] for _ in nodes]
    net_flow: list[list[Any]] = [[] for _ in nodes]

    def arc(name: str, tail: int | None, head: int) -> Any:
        used = model.add_variable(f"arc{name}", 0, 1, "Integer")
        flow = model.add_variable(f"flow{name}", 0)
        model.addConstraint(flow <= capacity[head] * used)
        entering[head].append(used)
        net_flow[head].append(flow)
        if tail is not None:
            net_flow[tail].append(-flow)
        return used

    arcs = [(arc(f"{u}_{v}", u, v), arc(f"{v}_{u}", v, u)) for u, v in grid.ends.tolist()]
    for ends, (forth, back) in zip(grid.ends.tolist(), arcs, strict=True):
        for v in ends:
            model.addConstraint(forth + back <= on_tree[v])
    # Each island's tree holds a bus of its shortest row, and is entered there.
    shortest = {
        grid.island[row.columns[0]]: row.columns for row in sorted(rows, key=lambda row: -len(row.columns))
    }
    for island in range(grid.n_islands):
        gates = shortest.get(island) or np.flatnonzero(grid.island == island).tolist()
        model.addConstraint(pulp.lpSum(arc(f"root_{v}", None, v) for v in gates) == 1)
    for v in nodes:
        model.addConstraint(pmu[v] <= on_tree[v])
        model.addConstraint(pulp.lpSum(entering[v]) == on_tree[v])
        model.addConstraint(pulp.lpSum(net_flow[v]) == on_tree[v])
    priced_pairs = zip(problem.link_price.tolist(), arcs, strict=True)
    terms = [(price, used) for price, pair in priced_pairs for used in pair]
    return arcs, terms + list(zip(problem.switch_price.tolist(), on_tree, strict=True))


def _run_cbc(model: Any, search: Search) -> str:
    """Returns CBC's log. The outcome is read from there, as PuLP 3 calls a time-out with a design optimal."""
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder) / "cbc.log"
        options = {
            "msg": False,
            "logPath": str(log),
            "gapRel": 0,
            "gapAbs": 0,
            # Its heuristics make the CBC that PuLP 4 installs abort on some models. By default it ignores
            # solutions that gain less than 1e-5.
            "options": ["heuristics off", "increment 1e-7"],
            "timeLimit": max(search.remaining, 0.01) if search.remaining < math.inf else None,
        }
        solver = pulp.COIN_CMD(**options)
        if not solver.available() and hasattr(pulp, "PULP_CBC_CMD"):  # PuLP 3 bundles a CBC; PuLP 4 does not
            with warnings.catch_warnings(action="ignore"):
                solver = pulp.PULP_CBC_CMD(**options)
        if not solver.available():
            raise InputError('ilp-cbc cannot find CBC: pip install "pulp[cbc]"')
        try:
            model.solve(solver)
        except pulp.PulpSolverError:
            if not search.deadline.interrupted:  # Ctrl-C reaches CBC too
                raise
            return ""
        return log.read_text(errors="replace")


def _printed_bound(log: str) -> float | None:
    """CBC rounds the bound that it prints, so take off one in its last digit. Newer ones write 1.5e+06."""
    found = re.search(r"^Lower bound:\s+(\d+(?:\.(\d+))?(?:e([-+]\d+))?)\s*$", log, re.MULTILINE)
    return float(found[1]) - 10.0 ** (int(found[3] or 0) - len(found[2] or "")) if found else None


def _chosen(variable: Any) -> bool:
    return (variable.value() or 0) > 0.5
