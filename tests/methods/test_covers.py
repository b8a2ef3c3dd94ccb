"""The solvers of covers, against every solution of small ones."""

import math

import numpy as np
import pytest

from experiments import solve
from heuristics.row_weighting import improve_cover
from models.exact.cover import Cover
from models.exact.placement import Part, PlacementSolver
from models.exact.primal import Primal
from models.exact.small_parts import solve_small_parts
from models.mip import branching
from models.mip.constraints import Constraints
from models.mip.relaxation import Relaxation, fixed_by_reduced_cost
from models.scaling import Scale
from support.covers import meshed_case, random_covers
from wams import Limits
from wams.jit.bits import WORD
from wams.jit.random import random_state
from wams.rows.direct import direct_rows
from wams.rows.table import Row, Rows
from wams.solving.search import Search


@pytest.fixture(scope="module")
def covers():
    return list(random_covers(120))


def test_the_reductions_keep_an_optimum_and_admit_no_false_solution(covers):
    placed = dropped = 0
    for rows, price, solutions in covers:
        everywhere = np.ones(len(price), dtype=bool)
        cover = Cover(price, everywhere, ~everywhere, rows)
        cover.reduce()
        kept = (solutions == cover.placed)[:, ~cover.is_open].all(axis=1)
        assert (solutions[kept] @ price).min() == pytest.approx((solutions @ price).min(), rel=1e-12)
        chosen = np.zeros(len(price), dtype=bool)
        assert solve_small_parts(cover.rows, np.array([0, cover.rows.size]), price, chosen).all()
        assert (rows.held(chosen | cover.placed) >= rows.need).all()
        placed += cover.placed.sum()
        dropped += (~cover.placed & ~cover.is_open).sum()
    assert min(placed, dropped) > 30


def test_small_parts_are_solved_side_by_side(covers):
    rows = Rows.stack(*(rows._replace(column=rows.column + 12 * p) for p, (rows, _, _) in enumerate(covers)))
    first_row = np.cumsum([0, *(rows.size for rows, _, _ in covers)])
    price = np.concatenate([price for _, price, _ in covers])
    chosen = np.zeros(len(price), dtype=bool)
    assert solve_small_parts(rows, first_row, price, chosen).all()
    assert (rows.held(chosen) >= rows.need).all()
    optima = [(solutions @ price).min() for _, price, solutions in covers]
    assert (price * chosen).reshape(-1, 12).sum(axis=1) == pytest.approx(optima, rel=1e-12)


@pytest.mark.parametrize(("n", "fits"), [(WORD, True), (WORD + 1, False)])
def test_a_small_part_may_fill_a_word(n, fits):
    rows, chosen = Rows.of([Row(range(n), n)]), np.zeros(n, dtype=bool)
    assert solve_small_parts(rows, np.array([0, 1]), np.ones(n), chosen).tolist() == [fits]
    assert chosen.sum() == n * fits


def test_row_weighting_finds_the_optima(covers):
    found = 0
    for rows, price, solutions in covers:
        best, _ = improve_cover(rows, price, np.ones(len(price), dtype=bool), 0, 50_000, random_state(0))
        assert (rows.held(best) >= rows.need).all()
        found += price[best].sum() == pytest.approx((solutions @ price).min(), rel=1e-9)
    assert found >= 0.95 * len(covers)


def test_fixing_by_reduced_cost_keeps_every_solution_below_the_cutoff(covers):
    rng, fixed = np.random.default_rng(0), 0
    for rows, price, solutions in covers:
        lp = Relaxation(price, Constraints.covering(rows, np.arange(len(price))), lambda: math.inf, offset=5)
        costs = solutions @ price + 5
        cutoff = costs.min() + rng.uniform(0, 3)
        for solution in (lp.solve(iterations=2), lp.solve()):  # an LP that is cut short also gives a bound
            low, high = fixed_by_reduced_cost(solution, cutoff, lp.low, lp.high)
            assert solution.bound <= costs.min() * (1 + 1e-12)
            assert ((low <= solutions) & (solutions <= high))[costs <= cutoff].all()
        fixed += (low == high).sum()
    assert fixed > 100


class HalfLazyCover:
    """Every other row is lazy. There is no heuristic, so the tree itself must reach the optimum."""

    def __init__(self, rows, price, ceiling):
        self.rows, self.price = Constraints.covering(rows, np.arange(len(price))), price
        self.lp = Relaxation(price, self.rows.take(np.arange(0, rows.size, 2)), lambda: math.inf)
        self.cost, self.bound = ceiling, 0

    @property
    def cutoff(self):
        return self.cost - 1e-5

    def separate(self, values, thorough):
        return self.rows.violated_by(values) if thorough else Constraints.of()

    def round(self, values):
        if np.allclose(values, values.round()) and not self.rows.violated_by(values.round()).size:
            self.cost = min(self.cost, values.round() @ self.price)

    def prove(self, bound):
        self.bound = max(self.bound, min(bound, self.cost))


@pytest.mark.parametrize("with_cuts", [True, False])
def test_branch_and_cut(covers, with_cuts, monkeypatch):
    monkeypatch.setattr(branching, "_TAIL_ROUNDS", 1)  # or the cuts would leave nothing to branch on
    monkeypatch.setattr(branching, "_TAIL_SHARE", 1)
    if not with_cuts:
        monkeypatch.setattr(branching, "zero_half_cuts", lambda *_: Constraints.of())
    nodes = 0
    for rows, price, solutions in covers:
        optimum = (solutions @ price).min()
        for ceiling in (price.sum() + 1, optimum + 0.01, optimum - 0.01):
            model = HalfLazyCover(rows, price, ceiling)
            tree = branching.BranchAndCut(model.lp, model)
            tree.solve_root()
            tree.branch()
            assert (model.cost, model.bound) == pytest.approx((min(optimum, ceiling),) * 2, abs=2e-5)
            nodes += tree.nodes > 1
    assert nodes > (0 if with_cuts else 50)


def test_rounding_a_feasible_solution_makes_it_no_dearer():
    """The local search can undercut it with a solution that violates a lazy row, and is dear to repair."""
    for seed in range(8):
        problem = meshed_case(seed, 90, "sequential", "none", "pmus-only").problem()
        optimum, search = solve(problem), Search(problem, Limits())
        cover = Cover.of(problem, direct_rows(problem))
        part = Part(PlacementSolver(search, Scale(), cover, Primal(search)), cover.rows, np.arange(90))
        part.round(problem.grid.mask(optimum.design.pmus).astype(float))
        assert part.cost == pytest.approx(optimum.objective)
