from functools import cache

import numpy as np
import pytest

from experiments import solve
from instances import load_grid
from instances.bundled import BUNDLED, bundled_draft
from wams import Design, Grid, InputError, Limits, Problem, check
from wams.design import IndexedDesign
from wams.search import run_search

RING = Grid.from_branches([(1, 2), (2, 3), (3, 4), (4, 1), (1, 3)], [1, 2, 3, 4, 5])
NO_LINKS = RING.corridor_mask([])


def test_case_b_by_hand():
    bill = check(Problem(RING, costs="B"), Design((1, 3), ((1, 2), (3, 2)))).bill
    assert (bill.pmu_cost, bill.channel_cost, bill.fibre_cost, bill.switch_cost) == (
        80_000,
        8_000,
        12_000,
        12_000,
    )
    assert (bill.switches, bill.fibre_km, bill.total) == (3, 3, 112_000)


@pytest.mark.parametrize(
    ("links", "buses", "reason"),
    [(((1, 2),), (3,), "not joined"), (((1, 2), (2, 3), (1, 3)), (1, 2, 3), "loop")],
)
def test_fibre_must_be_one_tree(links, buses, reason):
    (violation,) = check(Problem(RING, costs="A"), Design((1, 3), links)).violations
    assert violation.buses == buses
    assert reason in violation.reason


def test_a_link_must_follow_a_corridor():
    with pytest.raises(InputError, match="corridor 2-4"):
        check(Problem(RING, costs="A"), Design((2, 4), ((2, 4),)))


def test_a_star_point_needs_a_winding():
    with pytest.raises(InputError, match="no winding"):
        Grid.from_branches([(1, 2)], star_points=["star"])


def test_a_method_cannot_report_a_design_that_fails():
    with pytest.raises(RuntimeError, match="bus 4 unobserved"):
        run_search(
            "wrong",
            lambda search: search.offer(IndexedDesign(RING.mask([2]), NO_LINKS)),
            Problem(RING),
            Limits(),
        )


def test_optimal_needs_the_bound_to_meet_the_objective():
    def status(shortfall):
        def body(search):
            search.offer(IndexedDesign(RING.mask([1]), NO_LINKS))
            search.prove(40_000 * (1 - shortfall))

        grid = Grid.from_branches(RING.ends + 1, RING.km + 1e-5)
        return run_search("", body, Problem(grid, costs="A"), Limits()).status

    assert (status(1e-10), status(1e-8)) == ("optimal", "feasible")


@cache
def grid_and_branches(name):
    return load_grid(name), bundled_draft(name).branches


def measurement_rank(name, pmus, rule, lost=None, jitter=0):
    """The rank of the phasor measurements and the ZIBs' current laws, in the bus voltages."""
    grid, branches = grid_and_branches(name)
    identity = np.eye(grid.size, dtype=complex)
    rows, leaving = [identity[grid.node(bus)] for bus in pmus], np.zeros_like(identity)
    for i, branch in enumerate(branches):
        u, v = map(grid.node, branch.ends)
        current = (identity[u] - identity[v]) / (branch.impedance * (1 + jitter * i)) * (i != lost)
        leaving[u] += current
        leaving[v] -= current
        rows += [current for end in branch.ends if end in pmus]
    rows += [leaving[grid.node(bus)] for bus in grid.zero_injection if rule != "none"]
    return np.linalg.matrix_rank(np.array([row / np.abs(row).max() for row in rows if row.any()]))


@pytest.mark.parametrize("name", BUNDLED)
@pytest.mark.parametrize("rule", ["none", "propagation", "sequential", "simultaneous"])
def test_observable_means_full_rank(name, rule):
    grid = load_grid(name)
    pmus = set(solve(Problem(grid, zib=rule)).design.pmus)
    twins = (name, rule) == ("ieee39", "simultaneous")  # see the next test
    assert measurement_rank(name, pmus, rule, jitter=0.001 * twins) == grid.size
    if rule in ("none", "simultaneous"):  # these use all that the equations hold, so no PMU is spare
        assert measurement_rank(name, pmus - {min(pmus)}, rule) < grid.size


def test_twin_branches_can_defeat_the_simultaneous_rule():
    """Branches 10-11 and 10-13 have one impedance, and so have 12-11 and 12-13: two equations coincide."""
    pmus = (4, 6, 16, 18, 20, 23, 25, 29, 39)
    assert check(Problem(load_grid("ieee39"), zib="simultaneous"), Design(pmus)).feasible
    assert measurement_rank("ieee39", pmus, "simultaneous") == 38
    assert measurement_rank("ieee39", pmus, "simultaneous", jitter=0.001) == 39


@pytest.mark.parametrize("rule", ["propagation", "sequential", "simultaneous"])
def test_the_rank_stays_full_in_every_contingency(rule):
    grid = load_grid("ieee57")
    pmus = set(solve(Problem(grid, zib=rule, contingency="pmu-loss")).design.pmus)
    assert {measurement_rank("ieee57", pmus - {lost}, rule) for lost in pmus} == {57}
    pmus = set(solve(Problem(grid, zib=rule, contingency="branch-outage")).design.pmus)
    assert {measurement_rank("ieee57", pmus, rule, lost) for lost in range(80)} == {57}
