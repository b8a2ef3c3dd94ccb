"""Time limits on extreme shapes. The clock is a count of the work done, so no test depends on the machine."""

import sys

import pytest

from benchmarks.shapes import complete, mesh, path, star
from experiments import solve
from heuristics import pacing
from heuristics.vns import search as vns
from models.exact import model
from models.exact.solve import compile_exact
from wams import Grid, Limits, Plan, Problem, check, load_grid
from wams.designs.design import IndexedDesign
from wams.rows import scanner
from wams.solving import deadline
from wams.solving.search import Search

LIMIT = 0.5


@pytest.fixture
def work_clock(monkeypatch):
    """A second is 400,000 Python calls or VNS iterations, or 20,000,000 units of the kernels' work."""
    for variant in ("plain", "channels", "budget", "fibre='ring'"):
        compile_exact(variant)
    calls, counters, new_equations, run = [0], [], scanner.new_equations, vns.Improver.run

    def counted_equations(problem):
        equations = new_equations(problem)
        counters.append(equations.work)
        return equations

    def counted_run(improver, iterations, *patience):
        calls[0] += iterations
        return run(improver, iterations, *patience)

    def count(_frame, event, _argument):
        calls[0] += event in ("call", "c_call")

    def now():
        return calls[0] / 4e5 + sum([int(work[0]) for work in counters]) / 2e7

    monkeypatch.setattr(scanner, "new_equations", counted_equations)
    monkeypatch.setattr(vns.Improver, "run", counted_run)
    for module in (deadline, pacing):
        monkeypatch.setattr(module, "now", now)
    sys.setprofile(count)
    yield
    sys.setprofile(None)


@pytest.mark.parametrize("method", ["exact", "vns"])
@pytest.mark.parametrize(
    ("shape", "size", "options"),
    [
        (mesh, 30, {"zib": "sequential", "contingency": "branch-outage"}),
        (mesh, 30, {"zib": "simultaneous", "contingency": "pmu-loss", "costs": "B"}),
        (star, 1_500, {"zib": "sequential", "contingency": "branch-outage"}),
        (star, 1_500, {"contingency": "branch-outage", "costs": "B"}),
        (path, 3_000, {"zib": "sequential", "contingency": "branch-outage"}),
        (path, 3_000, {"zib": "propagation", "costs": "B"}),
        (complete, 90, {"contingency": "pmu-loss", "costs": "B"}),
        (complete, 90, {"zib": "sequential", "contingency": "branch-outage"}),
    ],
)
def test_the_limit_holds(work_clock, method, shape, size, options):
    result = solve(Problem(shape(size), **options), method, time_limit=LIMIT)
    assert result.design is not None
    assert result.seconds <= LIMIT + 2


def test_a_design_that_cannot_be_checked_in_time_is_not_reported(monkeypatch, caplog):
    problem = Problem(path(600), zib="sequential", contingency="branch-outage")
    running, links = Search(problem, Limits(time_limit=1e6)), problem.grid.corridor_mask([])
    running.offer(IndexedDesign(problem.allowed, links))
    running.offer(IndexedDesign(problem.grid.mask([0, 599]), links))
    assert running.result("test").objective == 2
    monkeypatch.setattr(running.deadline, "too_late", lambda: True)
    result = running.result("test")
    assert (result.objective, check(problem, result.design).feasible) == (600, True)
    assert "could not be checked" in caplog.text


@pytest.mark.parametrize("method", ["exact", "ilp", "ilp-cbc", "vns"])
def test_the_rows_of_a_hub_are_found_though_they_are_not_listed(method):
    """The hub takes no PMU, so it needs one at each of two neighbours. Each neighbour has a twin circuit."""
    spokes = [(0, v) for v in range(1, 71)]
    rim = [pair for v in range(1, 71) for pair in [(v, "far")] * 2]
    grid = Grid.from_branches(spokes + rim)
    problem = Problem(grid, contingency="branch-outage", plan=Plan(forbidden=[0]))
    assert solve(problem, method).objective == 3


def test_no_model_is_built_once_time_is_up(monkeypatch):
    """The reductions' bound is kept, though."""
    problem, is_late = Problem(load_grid("ieee118"), costs="A"), []
    shrink = model.shrink
    monkeypatch.setattr(model, "shrink", lambda network: (shrink(network), is_late.append(network.offset)))
    monkeypatch.setattr(model, "Fibre", lambda *_: pytest.fail("the model was built"))
    with deadline.stopping_when(lambda: bool(is_late)):
        result = solve(problem)
    assert result.status == "feasible"
    assert 0 < is_late[0] * (1 - 1e-9) <= result.bound < 19_784_767 <= round(result.objective)
