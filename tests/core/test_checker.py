import pytest

from wams import Design, Grid, InputError, Limits, Problem, check
from wams.designs.design import IndexedDesign
from wams.solving.running import run_search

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


def test_the_weight_of_a_design_that_fails_badly_counts_the_contingencies():
    problem = Problem(Grid.from_branches([(v, v + 1) for v in range(300)]), contingency="pmu-loss")
    assert check(problem, Design([1, 2])).observed_weight == 2
