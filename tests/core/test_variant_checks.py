import random

import numpy as np
import pytest

from support.naive import subsets
from support.naive_variants import FEATURES, designs, random_variant
from wams import Design, Grid, InputError, Limits, Plan, Problem, check
from wams.checker.explanation import explain
from wams.designs.design import IndexedDesign
from wams.rows.columns import bought_columns
from wams.rows.pool import RowPool

PATH = Grid.from_branches([(1, 2), (2, 3), (3, 4)], star_points=[], zero_injection=[2])


def assert_explained(case, problem, design):
    pmus, graph = set(design.pmus), case.intact
    dark, sightings = case.unobserved(graph, pmus, design.channels), explain(problem, design)
    for each in sightings:
        assert set(each.pmus) == case.seen_from(graph, each.bus, pmus, design.channels)
        assert (str(each) == "unobserved") == (each.bus in dark)
        if each.meter == "flow":
            assert {each.bus, each.equation} in map(set, case.plan["flow_meters"])
        elif each.equation is not None:
            assert each.bus in case.equations(graph)[each.equation]
            assert (each.meter == "injection") == (each.equation in case.plan.get("injection_meters", ()))
    used = [each.equation for each in sightings if each.equation is not None and each.meter != "flow"]
    assert len(used) == len(set(used))


@pytest.mark.parametrize(
    "features", [("meters",), ("zibs", "n-1"), ("channels",), ("meters", "channels"), FEATURES], ids="+".join
)
@pytest.mark.parametrize("seed", range(6))
def test_the_checker_and_the_rows_agree_with_the_rules(features, seed):
    case, rng = random_variant(seed, features), random.Random(seed)
    problem, working = case.problem(), []
    pool = RowPool(problem)
    installed, forbidden = (set(case.plan.get(key, ())) for key in ("installed", "forbidden"))
    placements = [pmus for pmus in subsets(case.buses) if pmus >= installed and not pmus & forbidden]
    for pmus in rng.choices(placements, [1 + len(pmus) for pmus in placements], k=25):
        channels, cost = rng.choice(designs(case, pmus))
        design = Design(tuple(pmus), channels=channels)
        verdict = check(problem, design)
        faults = [each for each in verdict.violations if each.scenario != "fibre"]
        assert (not faults) == case.works(pmus, channels)
        assert set(verdict.unobserved) == case.unobserved(case.intact, pmus, channels)
        assert verdict.sori == case.sori(pmus, channels)
        assert verdict.bill.pmu_cost + verdict.bill.channel_cost == pytest.approx(cost)
        assert_explained(case, problem, design)
        bought = bought_columns(IndexedDesign.of(problem.grid, design))
        rows = pool.violated(bought)
        assert (not rows.size) == all(each.scenario == "plan" for each in faults)
        violated = rows.held(bought) < rows.need
        assert violated[rows.need == 1].all() and violated.any() == bool(rows.size)
        pool.add(rows)
        working += [] if faults else [bought]
    for bought in working:
        assert (pool.rows.held(bought) >= pool.rows.need).all()


@pytest.mark.parametrize(
    ("channels", "bus", "reason"),
    [
        ([(1, 2), (3, 2), (3, 4)], 3, "more corridors than the limit"),
        ([(1, 2), (3, 4), (2, 3)], 2, "without a PMU"),
        ([(3, 2), (4, 3)], 1, "channel of its installed PMU"),
    ],
)
def test_channels_that_cannot_be_built_fail(channels, bus, reason):
    problem = Problem(PATH, channels=1, plan=Plan(installed=[1]))
    (violation,) = check(problem, Design([1, 3, 4], channels=channels)).violations
    assert violation.buses == (bus,)
    assert reason in violation.reason


@pytest.mark.parametrize(
    ("options", "plan", "cause"),
    [
        *(({"channels": bad}, {}, "`channels` must be") for bad in (-1, 1.5, "2", True, 10**30)),
        *(({"channels": 1, "pmus_per_bus": bad}, {}, "`pmus_per_bus` must be") for bad in (0, None, "2")),
        ({"pmus_per_bus": 2}, {}, "goes with `channels`"),
        ({"prefer": "cheap"}, {}, "redundancy"),
        ({"prefer": True}, {}, "redundancy"),
        ({"zibs": [9]}, {}, "9"),
        ({"zibs": "some"}, {}, "some"),
        ({"zibs": 2}, {}, "zibs"),
        ({"zibs": [2]}, {"zero_injection": [3]}, "drop one"),
        ({"zib": "simultaneous"}, {"flow_meters": [(1, 2)]}, "flow meters"),
        ({}, {"flow_meters": [(1, 3)]}, "flow_meters.*1-3"),
        ({}, {"flow_meters": [1, 2]}, "flow_meters"),
        ({}, {"flow_meters": [(1, 2, 3)]}, "flow_meters"),
        ({}, {"injection_meters": [9]}, "injection_meters.*9"),
        ({}, {"injection_meters": 2}, "injection_meters"),
        ({}, {"installed": [2], "installed_channels": {2: [1]}}, "go with `channels`"),
        ({"channels": 1}, {"installed_channels": {2: [1]}}, "not among its installed"),
        ({"channels": 1}, {"installed": [2], "installed_channels": {2: [4]}}, "installed_channels.*2-4"),
        ({"channels": 1}, {"installed": [2], "installed_channels": {2: 1}}, "installed_channels"),
        ({"channels": 1}, {"installed": [2], "installed_channels": [2]}, "installed_channels"),
    ],
)
def test_bad_variants_are_refused_with_their_cause(options, plan, cause):
    with pytest.raises(InputError, match=cause):
        Problem(PATH, plan=Plan(**plan), **options)


@pytest.mark.parametrize("bad", [0, -1, 1.5, "3", "some", True, 10_001])
def test_bad_numbers_of_alternatives_are_refused(bad):
    with pytest.raises(InputError, match="`alternatives` must be"):
        Limits(alternatives=bad)


@pytest.mark.parametrize("two", [np.int64(2), 2.0])
def test_any_whole_number_of_alternatives_is_a_number(two):
    assert type(Limits(alternatives=two).alternatives) is int


def test_a_meter_that_is_listed_twice_counts_once():
    plan = Plan(flow_meters=[(1, 2), (2, 1)], injection_meters=[3, 3])
    assert Problem(PATH, plan=plan).describe().endswith("2 meters")
