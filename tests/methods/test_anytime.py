import os
import signal
import subprocess
import sys

import pytest

from experiments.methods import method_function
from heuristics import repair
from instances import load_grid
from support.naive import CONTINGENCIES, RULES, random_case
from wams import Limits, Problem, check
from wams.designs.design import IndexedDesign
from wams.rows import pool as rows
from wams.rows.pool import RowPool
from wams.solving.search import Search

OPTIMUM = 72_076_216


@pytest.fixture(scope="module")
def problem():
    return Problem(load_grid("ieee300"), costs="B", zib="sequential", contingency="pmu-loss")


@pytest.mark.parametrize("method", ["exact", "two-phase", "ilp", "vns", "vns-paper"])
@pytest.mark.parametrize("seconds", [1e-6, 0.03, 0.1])
def test_any_time_limit_leaves_a_design_and_a_valid_bound(problem, method, seconds):
    result = method_function(method)(problem, Limits(time_limit=seconds))
    assert check(problem, result.design).feasible
    assert result.objective + 1 >= OPTIMUM
    if method in ("exact", "ilp"):
        assert 0 <= result.bound <= OPTIMUM + 1
        assert result.bound > 0 or method == "ilp"
    else:
        assert result.bound is None


def test_the_trace_closes_in_from_both_sides(problem):
    trace = method_function("exact")(problem, Limits()).trace
    objectives, bounds = [at.objective for at in trace], [at.bound or 0 for at in trace]
    assert objectives == sorted(objectives, reverse=True)
    assert bounds == pytest.approx(sorted(bounds))
    assert round(objectives[-1]) == round(bounds[-1]) == OPTIMUM


def test_ctrl_c_returns_the_design_and_bound_reached(problem, ctrl_c):
    def press_once(at):
        if (at.bound or 0) > 0.9 * OPTIMUM and not pressed:
            pressed.append(True)
            signal.raise_signal(signal.SIGINT)

    pressed = []
    result = method_function("exact")(problem, Limits(on_progress=press_once))
    assert (result.interrupted, result.status) == (True, "feasible")
    assert 0.9 * OPTIMUM < result.bound < OPTIMUM <= result.objective + 1
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


KERNEL = """
import pathlib, sys
if sys.argv[1] == "read-only":
    def refuse(*args, **options):
        raise PermissionError
    pathlib.Path.touch = refuse
from heuristics.paper.centrality import betweenness
from instances import load_grid
from wams.jit.decorators import compile_from_now
compile_from_now()
grid = load_grid("ieee14")
print(betweenness(grid, grid.km).argmax())
"""


@pytest.mark.slow
def test_compilation_is_announced_and_cached_and_needs_no_writable_folder(tmp_path):
    def run(mode):
        environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
        done = subprocess.run(
            [sys.executable, "-c", KERNEL, mode], env=environment, capture_output=True, text=True
        )
        return done.stdout.strip(), "Compiling" in done.stderr

    assert [run("read-only"), run("writable"), run("writable")] == [("3", True), ("3", True), ("3", False)]


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("contingency", CONTINGENCIES)
def test_the_design_made_in_a_hurry_works(rule, contingency, monkeypatch):
    monkeypatch.setattr(rows, "_LATE_WORK", 0)
    for seed in range(6):
        case = random_case(seed, rule, contingency, "B", with_plan=True)
        result = method_function("exact")(case.problem(), Limits(time_limit=1e-9))
        assert case.works(frozenset(result.design.pmus)) if case.placements else result.status == "infeasible"


def test_a_good_placement_that_arrives_at_the_limit_is_kept():
    problem = Problem(load_grid("ieee300"), zib="sequential")
    best = problem.grid.mask(method_function("exact")(problem, Limits()).design.pmus)
    late = RowPool(problem, out_of_time=lambda: True)
    assert (repair.complete_placement(problem, late, best) == best).all()


@pytest.mark.parametrize(("bound", "gives_up"), [(3, True), (4, False)])
def test_a_search_gives_up_early_only_with_a_wide_gap(bound, gives_up):
    grid = load_grid("ieee14")
    search = Search(Problem(grid), Limits(time_limit=1e6))
    search.offer(IndexedDesign(grid.mask([2, 6, 7, 9]), grid.corridor_mask([])))
    search.prove(bound)
    with search.cut_short(share=0, gap=0.2):
        assert search.out_of_time() == gives_up
        search.prove(4)
        assert search.out_of_time() == gives_up
    assert not search.out_of_time()
