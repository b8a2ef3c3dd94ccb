"""The rank of the measurement model, against a dense SVD and against the topological rules."""

import random
from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import null_space

from experiments import solve
from instances import load_grid
from instances.bundled import BUNDLED, bundled_draft
from instances.readers.build import build_grid
from instances.readers.draft import Branch, Draft
from wams import Design, Grid, InputError, Plan, Problem, check
from wams.checker.rank import Rank, measurement_rank


def rank(problem, pmus):
    return measurement_rank(problem, Design(pmus)).rank


def jittered(grid):
    return replace(grid, admittance=grid.admittance * (1 + 0.001 * np.arange(len(grid.ends))))


def grid_of(*branches, stars=()):
    buses = {end: "" for ends, *_ in branches for end in ends if end not in stars}
    return build_grid(Draft("grid", buses, [Branch(*each) for each in branches], dict.fromkeys(stars)))


@pytest.mark.parametrize("name", BUNDLED)
@pytest.mark.parametrize("rule", ["none", "propagation", "sequential", "simultaneous"])
def test_observable_means_full_rank(name, rule):
    grid = load_grid(name)
    twins = (name, rule) == ("ieee39", "simultaneous")  # see the next test
    problem = Problem(jittered(grid) if twins else grid, zib=rule)
    pmus = solve(problem).design.pmus
    assert measurement_rank(problem, Design(pmus)) == Rank(grid.size, grid.size, ())
    if rule in ("none", "simultaneous"):  # these use all that the equations hold, so no PMU is spare
        assert rank(problem, pmus[1:]) < grid.size


def test_twin_branches_can_defeat_the_simultaneous_rule():
    """Branches 10-11 and 10-13 have one impedance, and so have 12-11 and 12-13: two equations coincide."""
    problem, design = (
        Problem(load_grid("ieee39"), zib="simultaneous"),
        Design([4, 6, 16, 18, 20, 23, 25, 29, 39]),
    )
    assert check(problem, design).feasible
    assert measurement_rank(problem, design) == Rank(38, 39, (10, 12, 32))
    assert rank(problem.replace(grid=jittered(problem.grid)), design.pmus) == 39


@pytest.mark.parametrize("rule", ["propagation", "sequential", "simultaneous"])
def test_the_rank_stays_full_in_every_contingency(rule):
    problem = Problem(load_grid("ieee57"), zib=rule)
    pmus = set(solve(problem.replace(contingency="pmu-loss")).design.pmus)
    assert {rank(problem, pmus - {lost}) for lost in pmus} == {57}
    pmus, draft = solve(problem.replace(contingency="branch-outage")).design.pmus, bundled_draft("ieee57")
    for lost in range(80):
        grid = build_grid(replace(draft, branches=draft.branches[:lost] + draft.branches[lost + 1 :]))
        assert rank(problem.replace(grid=grid), pmus) == 57


@pytest.mark.parametrize("seed", range(150))
def test_a_dense_svd_agrees(seed):
    """The few impedances make equations coincide. Node 0 is a star point."""
    draw = random.Random(seed)
    pairs = [(1, 0), (2, 0), (3, 0), *(tuple(draw.sample(range(1, 10), 2)) for _ in range(11))]
    branches = [(pair, draw.choice([0.1j, 0.3j, 0.01 + 0.2j])) for pair in pairs]
    grid = grid_of(*branches, stars=[0])
    pmus, zibs, metered = draw.sample(grid.buses, 2), draw.sample(grid.buses, 4), draw.choice(pairs[3:])
    channels = [(a, b) for a, b in {*pairs, *(pair[::-1] for pair in pairs)} if a in pmus and (a + b) % 2]
    unit = np.eye(grid.size, dtype=complex)
    rows, leaving = [unit[grid.node(bus)] for bus in pmus], np.zeros_like(unit)
    for (a, b), impedance in branches:
        current = (unit[grid.node(a)] - unit[grid.node(b)]) / impedance
        leaving[grid.node(a)] += current
        leaving[grid.node(b)] -= current
        rows += [current] * bool({(a, b), (b, a)} & {*channels, metered})
    rows += [leaving[grid.node(bus)] for bus in (0, *zibs)]
    free, n = null_space(np.array(rows), 1e-11)[grid.is_bus], len(grid.buses)
    nullity = np.linalg.matrix_rank(free, 1e-9) if free.size else 0
    expected = Rank(n - nullity, n, grid.ids(np.flatnonzero(np.abs(free).sum(axis=1) > 1e-9)))
    problem = Problem(grid, zib="sequential", zibs=zibs, plan=Plan(flow_meters=[metered]))
    assert measurement_rank(problem, Design(pmus, channels=channels)) == expected


def test_proportional_impedances_coincide_too():
    grid = grid_of(((1, 2), 1j), ((1, 3), 1j), ((2, 4), 0.1j), ((2, 5), 0.3j), ((3, 4), 0.7j), ((3, 5), 2.1j))
    assert measurement_rank(Problem(grid, zib="simultaneous", zibs=[2, 3]), Design([1])) == Rank(4, 5, (4, 5))


@pytest.mark.parametrize("tie", [(None, None, "switch"), (0j,)])
def test_a_closed_switch_shares_its_voltage_but_hides_its_current(tie):
    problem = Problem(grid_of(((1, 2), 1j), ((2, 3), *tie), ((3, 4), 1j)), zib="sequential", zibs=[2])
    assert measurement_rank(problem, Design([1])) == Rank(3, 4, (4,))
    assert rank(problem.replace(zibs=[2, 3]), [1]) == 4


def test_parallel_circuits_add():
    assert grid_of(((1, 2), 0.5j), ((2, 1), 0.25j)).admittance.tolist() == [-6j]
    assert rank(Problem(grid_of(((1, 2), 0.5j), ((2, 1), -0.5j))), [1]) == 1


def test_missing_impedances_are_refused():
    with pytest.raises(InputError, match="has none"):
        rank(Problem(Grid.from_branches([(1, 2)])), [1])
    with pytest.raises(InputError, match="2 corridors: 2-3, 3-4"):
        rank(Problem(grid_of(((1, 2), 1j), ((2, 3),), ((3, 4), 0j, None, "transformer"))), [1])
