"""A plan's requirements as input: plan files, selectors and the names of substations."""

import re
from dataclasses import replace

import pytest

from experiments.stored_problem import as_data, from_data
from wams import Grid, InputError, Plan, Problem, load_grid, load_plan, solve
from wams.problems.fingerprint import fingerprint

GRID = replace(
    Grid.from_branches(
        [(1, 2), (2, 3), (3, 4), (4, 5)],
        [1, 2, 3, 4],
        bus_names={5: "Dale"},
        substations={1: "North Hill", 2: "North Hill", 4: "Dale", 5: "Dale"},
    ),
    kv={1: 380, 2: 220, 3: 220, 4: 110, 5: 110},
    areas={1: 1, 2: 1, 3: 2, 4: 2, 5: "South"},
    load_mw={1: 0, 2: 0.1 + 0.7, 3: 50, 4: 10, 5: 0},
    generation_mw={1: 500, 2: 0, 3: 0, 4: 20},
    bus_columns={"Owner": {1: "TSO", 2: "TSO", 5: "Railway"}, "key site": {3: "yes"}},
)


@pytest.fixture
def planned(tmp_path):
    def problem(text):
        (tmp_path / "plan.toml").write_text(text.replace("; ", "\n"))
        return Problem(GRID, costs="B", plan=load_plan(tmp_path / "plan.toml", GRID))

    return problem


@pytest.mark.parametrize(
    ("written", "buses"),
    [
        ("{min_kv = 220}", (1, 2, 3)),
        ("{min_kv = 110, max_kV = 220, area = 2}", (3, 4)),
        ('{area = [1, "south"]}', (1, 2, 5)),
        ("{min_load_mw = 0.8}", (2, 3, 4)),
        ("{min_generation_mw = 20, area = [1, 2]}", (1, 4)),
        ('{column = "owner", equals = "tso"}', (1, 2)),
        ('{column = "key site", equals = true}', (3,)),
        ('"North Hill"', (1, 2)),
        ('["north hill", 2, {max_kv = 110}]', (1, 2, 4, 5)),
        ('["Dale"]', (5,)),
        ('["Own"]; [substations]; Own = {area = 2}', (3, 4)),
    ],
)
@pytest.mark.parametrize("key", ["observe", "forbidden"])
def test_what_a_list_of_buses_takes(planned, key, written, buses):
    assert getattr(planned(f"{key} = {written}").plan, key) == buses


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("observe = {min_kv = 400}", "chooses no bus of grid; the base voltage runs from 110 to 380"),
        ("observe = {zone = 1}", "needs each bus's zone"),
        ("observe = {area = [1, 7]}", "has 7 as its area; there are 1, 2, South"),
        ("required = {min_generation_mw = 20}", "generating capacity of bus 5"),
        ("observe = {minkv = 220}", "did you mean min_kv"),
        ('observe = {min_kv = "220 kV"}', "a number without a unit"),
        ("observe = {}", "needs a condition"),
        ('observe = {column = "owner"}', "go together"),
        ('observe = {column = "ownr", equals = 1}', "did you mean Owner"),
        ('observe = "min_kv = 220"', "in braces"),
        ("observe = []", "observe is empty"),
        ('control_centre = "North Hill"', "give one of its buses: 1, 2"),
        ("[observe]; min_kv = 220; required = [1]", "move 'required' above [observe]"),
        ("[[limit]]; buses = [1]; at_most = 1; years = 3", "move 'years' above [[limit]]"),
        ("[[scenario]]; out = [[1, 2]]; control_center = 1", "move 'control_center' above [[scenario]]"),
        ("[backhaul]; 1 = 0; no_fibre = [[1, 2]]", "move 'no_fibre' above [backhaul]"),
        ("[yearly_costs]; pmu = 1; years = 3", "move 'years' above [yearly_costs]"),
        ("backhaul = 5", "goes under [costs]"),
        ("[[scenario]]; out = [[1, 2]]; [[scenario]]; out = [[1, 3]]", "number 2: unknown corridor 1-3"),
        ("[[link]]; ends = [1, 5]", "a link needs price"),
        ("[[link]]; ends = [1, 2, 3]; price = 1", "is no pair"),
        ("[[limit]]; buses = [1]", "needs at_least or at_most"),
        ("years = 1; discount_rate = 5", "line 2: discount_rate"),
    ],
)
def test_a_faulty_plan(planned, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        planned(text)


def test_selectors_in_python_are_counted_and_survive_copies():
    plan = Plan(observe={"min_kv": 220}, measure="ties", limit=[{"buses": {"area": [1, 2]}, "at_most": 3}])
    problem = Problem(GRID, plan=replace(plan, required=["North Hill"])).replace(costs="B")
    assert problem.selections == (
        ("observe", "min_kv = 220", 3),
        ("measure", "ties", 2),
        ("limit", "area = [1, 2]", 4),
    )
    assert problem.plan.measure == ((2, 3), (4, 5))
    assert fingerprint(from_data(as_data(problem))) == fingerprint(problem)


def test_a_dict_by_bus_is_no_selector():
    assert Plan(installed={2: "old", 3: "new"}).installed == (2, 3)


def test_a_tie_through_a_three_winding_transformer():
    grid = Grid.from_branches([(1, "s"), (2, "s"), (3, "s")], star_points=["s"])
    problem = Problem(replace(grid, areas={1: 1, 2: 1, 3: 2}), plan=Plan(measure="ties"))
    assert solve(problem.replace(zibs=[], zib="sequential")).design.pmus[-1] == 3
    assert problem.plan.measure == ((3, "s"),)


def test_ties_need_areas():
    with pytest.raises(InputError, match="chooses no corridor of ieee14, which has 1 area"):
        Problem(load_grid("ieee14"), plan=Plan(measure="ties"))


@pytest.mark.parametrize("costs", [None, "B"])
def test_an_empty_scope_or_scenario(costs):
    assert solve(Problem(GRID, costs=costs, plan=Plan(observe=[]))).objective == 0
    assert solve(Problem(GRID, costs=costs, plan=Plan(observe=[], required=[3]))).design.pmus == (3,)
    plain = Problem(GRID, costs=costs)
    assert solve(plain.replace(plan=Plan(scenario=[{"out": []}]))).objective == solve(plain).objective
