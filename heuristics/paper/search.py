"""The VNS of Cruz et al. (2019), sections 3.3 and 4.2, as published."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from heuristics.pacing import batches
from heuristics.paper.centrality import betweenness, dominance
from heuristics.paper.stage_two import dijkstra_tree, stage_two
from wams.arrays import Floats, Ints, Mask
from wams.designs.design import IndexedDesign
from wams.grids.grid import Grid
from wams.jit.decorators import inner, kernel
from wams.jit.random import random_state, uniform
from wams.jit.structs import struct
from wams.problems.problem import Problem
from wams.rows.direct import in_no_equation, pmus_needed
from wams.rows.scanner import Scanner, new_scanner, toggle
from wams.rows.scenarios import fails_near, scan
from wams.solving.result import Limits, Result
from wams.solving.running import run_search
from wams.solving.search import Search

START_SHARE = 0.33
# The paper leaves the rest open; docs/methods.md says how they were chosen.
SHAKE_SHARE = 0.2  # far less gives dearer designs, and a half can miss the paper's count on ieee300
K_MAX = 10
DEFAULT_ITERATIONS = 5_000


@struct
class _Setting(NamedTuple):
    """The paper's "previous calculations"."""

    ranked: Ints  # buses that may take a PMU, from the highest dominance down
    removal_orders: Ints  # two rows, used in turn
    shake_size: int
    installed: Mask
    must_reach: Mask
    seen_at_least: Ints  # direct sightings that a bus needs whatever the equations give
    needs_scan: bool  # whether those counts alone do not settle observability
    pmu_price: Floats
    parent: Ints  # in Dijkstra's tree
    branch_price: Floats  # of a bus's switch and its link to its parent


@struct
class _State(NamedTuple):
    """Between iterations the scanner holds `best`. `counters` are the iteration number and k."""

    best: Mask
    best_cost: Floats
    counters: Ints
    random: Ints
    reached: Mask


def solve_vns_paper(problem: Problem, limits: Limits | None = None) -> Result:
    """Find a design with the heuristic of Cruz et al. (2019), as published.

    Args:
        problem: What to solve.
        limits: When to stop, and the seed. Without a limit it makes 5,000 iterations.

    Returns:
        A checked design with the status "feasible" and no bound, or the status "infeasible".
    """
    return solve_ranked(problem, limits, dominance)


def solve_ranked(problem: Problem, limits: Limits | None, centrality: Callable[[Grid], Floats]) -> Result:
    """The same, with any measure in the place of dominance."""
    return run_search("vns-paper", partial(_stages, centrality=centrality), problem, limits)


def _stages(search: Search, centrality: Callable[[Grid], Floats]) -> None:
    problem = search.problem
    score = centrality(problem.grid)
    setting = _prepare(search, score)
    scanner = new_scanner(problem)
    start = _initial_solution(problem, setting, scanner)
    counters = np.array([0, 1])
    state = _State(start, np.array([math.inf]), counters, random_state(search.limits.seed), start.copy())
    recorded = math.inf

    def with_stage_two(pmus: Mask) -> IndexedDesign:
        return IndexedDesign(pmus, stage_two(problem, pmus, setting.parent))

    for iterations in batches(search, DEFAULT_ITERATIONS):
        _iterate(setting, state, scanner, iterations)
        if state.best_cost[0] < recorded:
            recorded = float(state.best_cost[0])
            search.note_progress(recorded, partial(with_stage_two, state.best.copy()))
    search.offer(with_stage_two(state.best))


def _prepare(search: Search, score: Floats) -> _Setting:
    problem, grid = search.problem, search.problem.grid
    # Ties fall differently for each seed.
    sites = np.random.default_rng(search.limits.seed).permutation(np.flatnonzero(problem.allowed))
    rising = sites[np.argsort(score[sites], kind="stable")]
    second_order, parent, branch_price = rising[::-1], np.full(grid.size, -1), np.zeros(grid.size)
    if problem.has_fibre:
        central = betweenness(grid, problem.link_price, lambda: search.remaining < 3 * search.elapsed)
        second_order = sites[np.argsort(central[sites], kind="stable")]
        parent, branch_price = dijkstra_tree(problem, score), problem.switch_price.copy()
        for child, other in (grid.ends.T, grid.ends.T[::-1]):
            upward = parent[child] == other
            branch_price[child[upward]] += problem.link_price[upward]
    return _Setting(
        ranked=rising[::-1].copy(),
        removal_orders=np.array([rising, second_order]),
        shake_size=math.ceil(SHAKE_SHARE * len(grid.buses)),
        installed=problem.installed.copy(),
        must_reach=problem.must_reach.copy(),
        seen_at_least=np.where(
            problem.critical, 2, np.where(in_no_equation(problem), pmus_needed(problem), 0)
        ),
        needs_scan=bool(problem.in_equation.any() or problem.can_fail.any()),
        pmu_price=problem.pmu_price.copy(),
        parent=parent,
        branch_price=branch_price,
    )


def _initial_solution(problem: Problem, setting: _Setting, scanner: Scanner) -> Mask:
    """Sections 3.3.1 and 3.3.2. The scanner is left holding it."""
    grid = problem.grid
    if not problem.has_contingencies:
        pmus = problem.installed.copy()
        pmus[setting.ranked[: round(START_SHARE * len(grid.buses))]] = True
        pmus[grid.ends[grid.degree[grid.ends[:, ::-1]] == 1]] = True  # the neighbours of terminal buses
        pmus &= problem.allowed
        for v in range(len(grid.buses)):
            around = [w for w in (v, *grid.neighbours[v]) if problem.allowed[w]]
            needed = 2 if problem.critical[v] else 1
            for w in around:
                if pmus[around].sum() >= needed:
                    break
                pmus[w] = True
        if not scan(scanner, pmus):  # it can fail only where a plan forbids buses
            return pmus
    pmus = problem.allowed.copy()
    scan(scanner, pmus)
    return pmus


@kernel
def _iterate(setting: _Setting, state: _State, scanner: Scanner, iterations: int) -> None:
    for _ in range(iterations):
        iteration, k = state.counters[0], state.counters[1]
        if iteration > 0:
            _shake(setting, state, scanner, k)
        _local_search(setting, scanner, iteration % 2)
        cost = _stage_one_cost(setting, state, scanner.pmu)
        accepted = cost <= state.best_cost[0]
        if accepted:
            state.best_cost[0] = cost
        for v in range(len(state.best)):
            if accepted:
                state.best[v] = scanner.pmu[v]
            elif state.best[v] != scanner.pmu[v]:
                toggle(scanner, v)
        state.counters[0] = iteration + 1
        state.counters[1] = 1 if accepted else k % K_MAX + 1


@inner
def _shake(setting: _Setting, state: _State, scanner: Scanner, k: int) -> None:
    """Add PMUs: at k = 1 mostly at buses of high dominance, at K_MAX mostly at those of low."""
    if len(setting.ranked) == 0:
        return
    low_share = (k - 1) / (K_MAX - 1)
    for _ in range(setting.shake_size):
        position = min(uniform(state.random), uniform(state.random))
        rank = int(position * len(setting.ranked))
        bus = setting.ranked[-1 - rank if uniform(state.random) < low_share else rank]
        if not scanner.pmu[bus]:
            toggle(scanner, bus)


@inner
def _local_search(setting: _Setting, scanner: Scanner, turn: int) -> None:
    """Take PMUs away in this turn's order, wherever the grid stays observable."""
    sight = scanner.sight
    for i in range(setting.removal_orders.shape[1]):
        bus = setting.removal_orders[turn, i]
        if not scanner.pmu[bus] or setting.installed[bus]:
            continue
        spare = True
        for j in range(sight.start[bus], sight.start[bus + 1]):
            spare &= scanner.seen_by[sight.neighbour[j]] > setting.seen_at_least[sight.neighbour[j]]
        if spare:
            toggle(scanner, bus)
            if setting.needs_scan and fails_near(scanner, bus, len(scanner.pmu), False):
                toggle(scanner, bus)


@inner
def _stage_one_cost(setting: _Setting, state: _State, pmus: Mask) -> float:
    """The PMUs, and their paths in Dijkstra's tree."""
    cost = 0.0
    state.reached.fill(False)
    for bus in range(len(pmus)):
        if pmus[bus] or setting.must_reach[bus]:
            cost += setting.pmu_price[bus] if pmus[bus] else 0.0
            v = bus
            while v >= 0 and not state.reached[v]:
                state.reached[v] = True
                cost += setting.branch_price[v]
                v = setting.parent[v]
    return cost
