from dataclasses import fields
from itertools import pairwise

import pytest

from instances.plan_writer import buses_text, plan_text
from instances.plans import typed_buses
from wams import Costs, Grid, InputError, Plan, load_grid, load_plan

NAMES = ['a "b"', "7.5", "007", "x = y", "Łódź, north", "back\\slash", "all", 8]
GRID = Grid.from_branches(pairwise(NAMES))


def read_back(plan, grid, tmp_path):
    (tmp_path / "plan.toml").write_text(plan_text(plan), encoding="utf-8")
    return load_plan(tmp_path / "plan.toml", grid)


def test_every_key_reads_back_whatever_the_buses_are_called(tmp_path):
    lists = ["installed", "forbidden", "critical", "connect", "injection_meters", "observe", "required"]
    pairs = list(pairwise(NAMES))
    keys = {
        **dict.fromkeys([*lists, "existing_switches"], NAMES),
        **dict.fromkeys(["existing_fibre", "flow_meters", "measure", "no_fibre"], pairs),
        **{key: dict.fromkeys(NAMES, 0.1 + 0.2) for key in ("pmu_cost", "weights", "backhaul")},
        "control_centre": "x = y",
        "zero_injection": [],
        "costs": Costs(pmu=1e12, fibre_per_km=1 / 3, backhaul=0),
        "installed_channels": {"7.5": ["007"], 8: []},
        "substations": {"North [1]": NAMES[:2]},
        "limit": [
            {"buses": ["North [1]", 8], "at_least": 0},
            {"buses": [8], "at_most": 1, "name": "one\ntwo"},
        ],
        "scenario": [{"out": pairs[:2], "name": "storm"}],
        "link": [{"ends": (8, "007"), "price": 0, "yearly": 2.5}],
        "yearly_costs": {"pmu": 7},
        "years": 10,
        "discount_rate": 0.05,
        "currency": "€",
    }
    assert set(keys) == {each.name for each in fields(Plan)}
    assert read_back(Plan(**keys), GRID, tmp_path) == Plan(**keys)


def test_selectors_stay_selectors(tmp_path):
    grid = load_grid("ieee118")
    plan = Plan(observe={"min_kv": 220}, required=[1, {"min_kv": 100, "min_load_mw": 100.5}], connect="all")
    assert read_back(plan, grid, tmp_path) == plan
    assert "observe = [{min_kv = 220}]" in plan_text(plan)
    for buses in (plan.observe, plan.required, (1, 2)):
        assert typed_buses(grid, plan, "observe", buses_text(buses)) == buses


def test_a_typed_list_of_buses():
    assert typed_buses(GRID, Plan(), "observe", buses_text(NAMES)) == tuple(NAMES)
    assert typed_buses(GRID, Plan(), "observe", "007, 8") == ("007", 8)
    assert typed_buses(GRID, Plan(substations={"Hill": [8]}), "observe", "Hill, 007") == ("Hill", "007")
    with pytest.raises(InputError, match="is no selector"):
        typed_buses(GRID, Plan(), "observe", "min_kv = high")
