"""Only the kernels that are needed are compiled, and never on a method's clock."""

import subprocess
import sys
from types import SimpleNamespace

import numba
import pytest

from instances import load_grid
from wams import Limits, Problem
from wams.jit import clock, compiler
from wams.solving.search import Search

PRELUDE = """
import gc, pickle
from experiments.methods import solve, warm_up
from wams import Problem, load_grid
from wams.jit import compiler, decorators

decorators.compile_from_now()

def compiled():
    return {
        (kernel.py_func.__module__, kernel.__name__): len(kernel.signatures)
        for kernel in compiler._ours
        if kernel.signatures
    }
"""

# Each method comes before those whose kernels include its own, or their warm-up would hide a gap in its.
AFTER_THE_WARM_UP = """
grid = load_grid("ieee30")
plain = [
    Problem(grid, costs=costs, zib=zib, contingency=contingency)
    for contingency in ("none", "pmu-loss", "branch-outage")
    for costs, zib in ((None, "none"), ("B", "sequential"))
]
variants = [
    Problem(load_grid("ieee14"), costs="B", zib="sequential", **options)
    for options in ({"channels": 2}, {"budget": 1e5}, {"fibre": "ring"})
]
for method, problems in [
    ("ilp", [plain[0], *variants[:2]]),
    ("vns-paper", plain),
    ("vns", plain + variants[:2]),
    ("two-phase", plain),
    ("exact", plain + variants),
]:
    for problem in problems:
        warm_up(method, problem)
        before = compiled()
        solve(problem, method, iterations=50)
        solve(pickle.loads(pickle.dumps(problem)), method, iterations=5)
        assert compiled() == before, (method, problem, compiled().keys() - before.keys())
twice = {name for (_, name), signatures in compiled().items() if signatures > 1}
assert twice == {"_serve_rows"}, twice  # with channels and without
kernels = [each for each in gc.get_objects() if type(each) is decorators.Kernel]
left_out = {kernel.__module__ for kernel in kernels if not kernel.compiled.signatures}
assert all(module.startswith("heuristics.evaluator") for module in left_out), left_out
"""

ONLY_WHAT_IS_NEEDED = """
problem = Problem(load_grid("ieee14"))
solve(problem)
modules = {module for module, _ in compiled()}
assert modules and not modules & {"heuristics.vns.search", "wams.rows.scenarios"}, modules
warm_up("exact", problem)
modules = {module for module, _ in compiled()}
assert "heuristics.vns.search" in modules
assert not modules & {"heuristics.vns.budget_moves", "heuristics.channels", "heuristics.ring"}, modules
"""


@pytest.mark.slow
@pytest.mark.parametrize("script", [AFTER_THE_WARM_UP, ONLY_WHAT_IS_NEEDED], ids=["enough", "no more"])
def test_the_kernels_that_a_new_process_compiles(script):
    done = subprocess.run([sys.executable, "-c", PRELUDE + script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_the_clock_stands_still_while_a_kernel_compiles(monkeypatch):
    hours = [0]

    def take_an_hour(*_):
        hours[0] += 1

    problem = Problem(load_grid("ieee14"))
    monkeypatch.setattr(compiler._Announcer, "on_start", take_an_hour)
    monkeypatch.setattr(clock, "time", SimpleNamespace(perf_counter=lambda: 3600 * hours[0]))
    monkeypatch.setattr(clock, "_seconds_paused", 0.0)
    search = Search(problem, Limits(time_limit=1))
    assert numba.njit(lambda x: x + 1)(1) == 2
    assert hours[0] and search.elapsed == 0
    take_an_hour()
    assert search.elapsed == 3600
