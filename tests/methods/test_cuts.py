"""No cut removes a feasible point, and the solver proves the same optimum with its cuts and without."""

import copy
import itertools
import math

import numpy as np
import pytest

from experiments import solve
from models.exact.ascent import ascend, new_ascent
from models.exact.cover import Cover
from models.exact.digraph import NONE, ROOT
from models.exact.formulation import Formulation
from models.exact.network import Network
from models.exact.separation import new_flows, separate
from models.exact.solve import solve_with_effort
from models.mip import zero_half
from models.mip.constraints import Constraints, new_cuts, take_cuts
from models.mip.relaxation import Relaxation
from support.covers import binary_points, every_part_on_an_lp, meshed_case, random_covers, satisfied
from support.naive import CONTINGENCIES, RULES, random_case
from wams.rows.pool import RowPool
from wams.rows.table import Row, Rows


def rounds_of_half_cuts(lp, feasible):
    """Cuts also come from earlier cuts. Returns how many there were."""
    buffer, rng, count = new_cuts(len(lp.cost)), np.random.default_rng(0), 0
    for _ in range(5):
        values = lp.solve().values
        cuts = zero_half.zero_half_cuts(lp.rows, values, buffer, rng)
        assert satisfied(cuts, feasible).all()
        assert (cuts.slack(values) < 0).all()
        lp.add(cuts)
        count += cuts.size
    return count


@pytest.mark.parametrize("block", [1_200, 7])
def test_half_cuts_of_covers(block, monkeypatch):
    monkeypatch.setattr(zero_half, "_BLOCK", block)
    count = 0
    for rows, price, solutions in random_covers(60):
        lp = Relaxation(price, Constraints.covering(rows, np.arange(len(price))), lambda: math.inf)
        count += rounds_of_half_cuts(lp, solutions)
    assert count > 50


def test_half_cuts_of_rows_with_any_coefficients():
    rng, points, count = np.random.default_rng(0), binary_points(10), 0
    for _ in range(80):
        point, rows = points[rng.integers(len(points))], []
        for _ in range(12):
            columns, values = (
                rng.choice(10, 4, replace=False),
                rng.choice([-3, -2, -1, -1, 1, 1, 2, 3, 1.5], 4),
            )
            lower = values @ point[columns] - rng.choice([0, 1, 1, 2, 0.5])
            rows.append((dict(zip(columns, values, strict=True)), lower))
        lp = Relaxation(rng.normal(size=10), Constraints.of(rows), lambda: math.inf)
        count += rounds_of_half_cuts(lp, points[satisfied(lp.rows, points)])
    assert count > 100


def integer_points(model):
    """Every tree that grows from the root, with every placement that the model's rows allow on it."""
    graph, trees = model.graph, []
    first, tail = graph.first_in.tolist(), graph.tail.tolist()
    choices = [
        [*range(first[v], first[v + 1]), *[None] * int(graph.node_column[v] != NONE)]
        for v in range(1, len(model.nodes))
    ]
    for arcs in itertools.product(*choices):
        arc_into, reached = {v: arc for v, arc in enumerate(arcs, 1) if arc is not None}, {ROOT}
        for _ in arc_into:
            reached |= {v for v, arc in arc_into.items() if tail[arc] in reached}
        if reached >= arc_into.keys():
            nodes = [column for column in graph.node_column[list(arc_into)] if column != NONE]
            trees.append(np.isin(np.arange(len(model.cost)), [*arc_into.values(), *nodes]))
    placements = np.zeros((2 ** len(model.site), len(model.cost)))
    placements[:, list(model.site.values())] = binary_points(len(model.site))
    points = (np.array(trees)[:, None] + placements).reshape(-1, len(model.cost))
    equations = model.equations
    from_above = equations._replace(value=-equations.value, lower=-equations.lower)
    return points[satisfied(Constraints.stack(model.rows, equations, from_above), points)]


@pytest.fixture(scope="module")
def tree_models():
    found = []
    for seed, (rule, contingency) in enumerate(list(itertools.product(RULES, CONTINGENCIES)) * 3):
        case = random_case(seed, rule, contingency, "B", size=6, with_plan=seed % 3 == 0)
        if case.works(frozenset(case.buses) - set(case.plan.get("forbidden", ()))):
            problem = case.problem()
            model = Formulation(Network(problem, Cover.of(problem, RowPool(problem).rows)))
            found.append((model, integer_points(model)))
    return found


def test_directed_cuts(tree_models):
    rng, count = np.random.default_rng(0), 0
    for model, points in tree_models:
        buffer, flows = new_cuts(len(model.cost)), new_flows(model.graph)
        for _ in range(10):
            values = rng.random(len(model.cost)) * rng.choice([0, 0.5, 1], len(model.cost))
            separate(model.graph, model.groups, values, flows, buffer, 3, lambda: False)
            cuts = take_cuts(buffer)
            assert len(points) and satisfied(cuts, points).all()
            count += cuts.size
    assert count > 500


def test_cuts_of_groups_that_hold_only_on_demand(tree_models):
    """A further column may be 1 wherever a PMU is at one of two sites."""
    rng, count = np.random.default_rng(0), 0
    for model, points in tree_models:
        if len(model.site) >= 2:
            model, n = copy.deepcopy(model), len(model.cost)
            sites = sorted(rng.choice(list(model.site), 2, replace=False).tolist())
            model.add_groups(Rows.of([Row(tuple(sites), 1)]), np.array([n]))
            points = np.column_stack([points, points[:, model.site_column[sites]].max(axis=1)])
            buffer, flows = new_cuts(n + 1), new_flows(model.graph)
            for _ in range(10):
                separate(model.graph, model.groups, rng.random(n + 1) ** 2, flows, buffer, 3, lambda: False)
                cuts = take_cuts(buffer)
                assert satisfied(cuts, points).all()
                count += (cuts.column == n).sum()
    assert count > 20


def test_dual_ascent(tree_models):
    count = tight = 0
    for model, points in tree_models:
        buffer, state = new_cuts(len(model.cost)), new_ascent(model.graph, model.groups, model.cost)
        bound, optimum = ascend(model.graph, model.groups, state, buffer, 10_000), (points @ model.cost).min()
        cuts = take_cuts(buffer)
        assert satisfied(cuts, points).all()
        assert bound <= optimum + 1e-6
        count += cuts.size
        tight += bound > 0.9 * optimum
    assert count > 50 and tight > 5


@pytest.mark.parametrize("prices", [None, "pmus-only", "B"])
def test_the_solver_proves_the_same_with_its_cuts_and_without(prices):
    """The VNS gives no help, so that a wrong cut cannot hide behind a start that is already optimal."""
    settings, fired = list(itertools.product(RULES, CONTINGENCIES)), 0
    for seed, (rule, contingency) in enumerate(settings):
        # Without the cuts, prices and outages make the larger grids slow.
        size = 50 if prices else {"none": 150, "pmu-loss": 100}.get(contingency, 60)
        problem = meshed_case(seed, size, rule, contingency, prices, sparse=prices == "B").problem()
        with every_part_on_an_lp(with_cuts=False):
            plain = solve_with_effort(problem, None, 0)
        with every_part_on_an_lp(with_cuts=True) as counts:
            cut = solve_with_effort(problem, None, 0)
        fired += sum(counts) > 0
        for result in (cut, solve(problem)):
            assert (plain.status, result.status) == ("optimal", "optimal"), (rule, contingency)
            assert result.objective == pytest.approx(plain.objective, rel=1e-9), (rule, contingency)
    assert fired >= len(settings) / 2
