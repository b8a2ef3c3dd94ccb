"""Kernels give the same answers as plain Python, and are compiled once that pays."""

import itertools
import os
import subprocess
import sys
from types import SimpleNamespace

import numba
import numpy as np
import pytest

from experiments.methods import solve, warm_up
from heuristics.pacing import batches
from support.naive import CONTINGENCIES, RULES, random_case
from wams import Evaluator, Limits, Problem, load_grid
from wams.jit import cache_files, decorators
from wams.jit.decorators import Kernel, inner, kernel
from wams.solving.search import Search

needs_numba = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")


def choose_forms(monkeypatch, *compiled):
    """The calls of kernels take these forms in turn."""
    turns = itertools.cycle(compiled)
    monkeypatch.setattr(Kernel, "_is_worth_compiling", lambda self: self._always or next(turns))


@pytest.fixture
def new_process(monkeypatch):
    monkeypatch.setattr(decorators, "_seconds_interpreted", 0.0)
    monkeypatch.setattr(decorators, "_seconds_before_compiling", 5.0)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("contingency", CONTINGENCIES)
def test_plain_python_against_every_placement_and_tree(monkeypatch, rule, contingency):
    choose_forms(monkeypatch, False)
    for seed, prices in enumerate((None, "B")):
        case = random_case(seed, rule, contingency, prices, with_plan=seed)
        result, optimum = solve(case.problem()), case.optimum()
        assert result.status == ("infeasible" if optimum is None else "optimal")
        assert result.objective == pytest.approx(optimum)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("exact", {"costs": None, "zib": "simultaneous", "contingency": "branch-outage"}),
        ("exact", {"contingency": "pmu-loss"}),
        ("exact", {"fibre": "ring"}),
        ("vns", {"contingency": "pmu-loss"}),
        ("vns", {"channels": 2}),
        ("vns", {"budget": 1e6}),
        ("vns-paper", {"contingency": "pmu-loss"}),
    ],
)
def test_each_form_and_a_mixture_give_the_same_design(monkeypatch, method, options):
    problem = Problem(load_grid("ieee30"), **{"costs": "B", "zib": "sequential"} | options)
    outcomes = []
    for forms in ([True], [False], [True, False, False]):
        choose_forms(monkeypatch, *forms)
        result = solve(problem, method, iterations=10, seed=3)
        outcomes.append((result.design, result.objective, result.bound, result.status))
    assert outcomes[0] == outcomes[1] == outcomes[2]
    assert outcomes[0][0].pmus


@inner
def _ratio(values):
    return values[0] / values[1]


def _look_at(values):
    return _ratio(values), values[0] > 0, values[0]


@needs_numba
@pytest.mark.filterwarnings("error")
@pytest.mark.usefixtures("new_process")
def test_a_kernel_is_compiled_late_loaded_early_and_returns_the_same(monkeypatch, tmp_path):
    monkeypatch.setattr(cache_files, "_cache_folder", lambda: tmp_path)
    monkeypatch.setattr(decorators, "time", SimpleNamespace(perf_counter=itertools.count().__next__))

    def calls_before_the_switch(marked):
        decorators._seconds_interpreted = 0.0
        for _ in range(7):  # each takes a second as plain Python
            assert repr(marked(np.array([3, 0]))) == "(inf, True, 3)"
        return decorators._seconds_interpreted

    assert calls_before_the_switch(kernel(_look_at)) == 5
    assert calls_before_the_switch(kernel(_look_at)) == 2
    assert calls_before_the_switch(kernel(always=True)(_look_at)) == 0


@pytest.mark.usefixtures("new_process")
@pytest.mark.parametrize(
    ("start", "seconds"),
    [
        (lambda problem: Search(problem, Limits()), 5),
        (lambda problem: Search(problem, Limits(time_limit=10)), 2),
        (lambda problem: Search(problem, Limits(time_limit=1)), 0),
        (lambda problem: Search(problem, Limits(threads=2)), 0),
        (lambda _: Search(Problem(load_grid("case_ACTIVSg500")), Limits()), 0),
        (lambda problem: warm_up("vns-paper", problem), 0),
        (Evaluator, 0),
    ],
)
def test_how_long_kernels_may_run_as_plain_python(start, seconds):
    start(Problem(load_grid("ieee14")))
    assert decorators._seconds_before_compiling == seconds


@pytest.mark.usefixtures("new_process")
def test_a_heuristic_that_runs_to_its_time_limit_is_compiled():
    assert next(batches(Search(Problem(load_grid("ieee14")), Limits(time_limit=100)), 1))
    assert decorators._seconds_before_compiling == 0


SMALL_SOLVE = """
import sys
from wams_app.cli.app import exit_status
assert exit_status(["solve", "ieee118", "--costs", "B"]) == 0
print(*sys.modules, file=sys.stderr)
"""


def test_a_small_solve_imports_nothing_that_it_does_not_use(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run(
        [sys.executable, "-c", SMALL_SOLVE], env=environment, capture_output=True, text=True
    )
    assert "optimal" in done.stdout and "9,263,853" in done.stdout, done.stderr
    imported = set(done.stderr.split())
    assert "highspy" in imported
    assert not imported & {"numba", "scipy", "pandas", "networkx", "matplotlib", "pyomo", "rich.live"}
    assert not imported & {"instances.readers.matpower", "instances.readers.raw", "heuristics.evaluator"}
