"""Every setting of a problem reaches all the places that must know of it."""

import inspect
import json
from dataclasses import dataclass, fields, replace
from itertools import combinations

import pytest

from experiments.methods import METHODS
from instances import load_grid
from models.textbook.export import model_text
from wams import Costs, Design, Evaluator, InputError, Plan, Problem, cheapest_tree, check, connect, solve
from wams.problems.fingerprint import fingerprint
from wams.settings.options import OPTION_NAMES
from wams_app.output.documents import problem_document

GRID = load_grid("ieee14")
BASE = Problem(GRID, costs="B", zib="sequential", contingency="branch-outage")
# A setting that is missing here fails its test.
OTHER_OPTION = {
    "costs": "A",
    "zib": "simultaneous",
    "contingency": "pmu-loss",
    "outages": [(2, 4)],
    "plan": Plan(installed=[3]),
    "zibs": [3],
    "channels": 2,
    "pmus_per_bus": 2,
    "prefer": "redundancy",
    "substations": "transformers",
    "budget": 1e6,
    "fibre": "ring",
}
OTHER_PLAN = {
    "installed": [3],
    "forbidden": [3],
    "critical": [3],
    "control_centre": 3,
    "connect": [3],
    "existing_fibre": [(2, 3)],
    "zero_injection": [3],
    "costs": Costs(pmu=7),
    "pmu_cost": {3: 7},
    "flow_meters": [(2, 3)],
    "injection_meters": [3],
    "substations": {"Hill": [4, 7]},
    "weights": {3: 2},
    "installed_channels": {2: [3]},
    "observe": [3],
    "required": [3],
    "measure": [(2, 3)],
    "limit": [{"buses": [2, 3], "at_most": 1}],
    "scenario": [{"out": [(2, 3), (2, 4)]}],
    "no_fibre": [(2, 3)],
    "link": [{"ends": (1, 14), "price": 7}],
    "backhaul": {3: 7},
    "existing_switches": [3],
    "yearly_costs": {"pmu": 7},
    "years": 7,
    "discount_rate": 0.07,
    "currency": "EUR",
}


def test_the_options_are_the_keywords_of_a_problem():
    assert list(inspect.signature(Problem).parameters) == ["grid", *OPTION_NAMES]


@pytest.mark.parametrize("name", OPTION_NAMES)
def test_an_option_reaches_the_fingerprint_the_json_and_a_copy(name):
    base = BASE.replace(channels=2) if name == "pmus_per_bus" else BASE
    changed = base.replace(**{name: OTHER_OPTION[name]})
    assert fingerprint(changed) != fingerprint(base)
    assert fingerprint(changed.replace()) == fingerprint(changed)
    assert json.dumps(problem_document(changed)[name]) != json.dumps(problem_document(base)[name])


@pytest.mark.parametrize("name", [field.name for field in fields(Plan)])
def test_a_plan_key_reaches_the_fingerprint(name):
    base = BASE.replace(costs=None) if name == "costs" else BASE
    if name == "yearly_costs":
        base = base.replace(plan=Plan(years=2))
    if name == "installed_channels":
        base = base.replace(channels=2, plan=Plan(installed=[2]))
    assert fingerprint(base.replace(plan=replace(base.plan, **{name: OTHER_PLAN[name]}))) != fingerprint(base)


@pytest.mark.parametrize("name", [field.name for field in fields(Costs)])
def test_a_price_reaches_the_fingerprint(name):
    assert fingerprint(BASE.replace(costs=Costs(**vars(BASE.costs) | {name: 1}))) != fingerprint(BASE)


def test_features_are_the_settings_that_are_not_at_their_defaults():
    assert Problem(GRID).features == set()
    plan = Plan(zero_injection=[], costs=Costs(switch=5))
    found = Problem(GRID, plan=plan, fibre="ring", outages=[(2, 4)], budget=0).features
    assert found == {
        *("zero_injection", "costs", "costs.switch", "fibre='ring'"),
        *("outages", "contingency='branch-outage'", "budget"),
    }


@dataclass(frozen=True, kw_only=True)
class PlanWithANewKey(Plan):
    may_stay_dark: tuple = ()


TAKERS = {name: lambda problem, name=name: solve(problem, name) for name in METHODS} | {
    "Evaluator": Evaluator,
    "check": lambda problem: check(problem, Design([2])),
    "connect": lambda problem: connect(problem, [2]),
    "cheapest_tree": lambda problem: cheapest_tree(problem, [2]),
    "export": lambda problem: model_text(problem, ".lp"),
}


@pytest.mark.parametrize("name", TAKERS)
def test_a_made_up_key_is_refused(name):
    with pytest.raises(InputError, match="does not handle `may_stay_dark`"):
        TAKERS[name](BASE.replace(plan=PlanWithANewKey(may_stay_dark=(8,))))


def test_a_made_up_key_changes_the_fingerprint_and_brings_every_price_into_it():
    plans = [PlanWithANewKey(may_stay_dark=buses) for buses in ((), (8,), (7,))]
    unused, first, second = (fingerprint(BASE.replace(plan=plan)) for plan in plans)
    assert fingerprint(BASE) == unused and len({unused, first, second}) == 3
    # No bus has this many corridors, so the arrays cannot show the price of a channel.
    dear, cheap = (Costs(included_channels=9, extra_channel=price) for price in (2, 1))
    assert len({fingerprint(Problem(GRID, costs=costs, plan=plans[1])) for costs in (dear, cheap)}) == 2


def test_a_copy_forgets_what_a_replaced_keyword_implied():
    assert Problem(GRID, outages=[(2, 4)]).replace(outages=None).contingency == "none"
    assert Problem(GRID, plan=Plan(costs=Costs(pmu=7))).replace(plan=None).costs is None


def test_an_error_names_the_argument_in_python_and_the_flag_in_the_command(wams):
    with pytest.raises(InputError, match="`outages` goes with `contingency='branch-outage'`"):
        Problem(GRID, outages=[(2, 4)], contingency="pmu-loss")
    refused = wams("solve", "ieee14", "--outages", "2-4", "--contingency", "pmu-loss")
    assert "--outages goes with --contingency branch-outage" in refused.err


def test_problems_that_share_a_fingerprint_price_and_judge_every_design_alike():
    """Each setting is changed alone and with each other one."""
    prices = [("costs", name, 7) for name in vars(Costs())] + [("costs", "pmu", 40_000.0000001)]
    changes = [
        *prices,
        *(("options", name, value) for name, value in OTHER_OPTION.items() if name not in ("plan", "costs")),
        *(("plan", name, value) for name, value in OTHER_PLAN.items() if name != "costs"),
        ("plan", "pmu_cost", {4: 40_000}),
        ("plan", "installed", [2]),
    ]
    designs = [Design([2, 3, 4, 6, 9], [(2, 3), (2, 4), (4, 7)]), Design([2, 7, 11, 13]), Design(GRID.buses)]
    verdicts = {}
    for first, *others in [*combinations(changes, 2), *((each,) for each in changes)]:
        for base in ({}, {"channels": 4, "pmus_per_bus": 2}):
            given = {"costs": dict(vars(BASE.costs)), "plan": {}, "options": {"zib": "sequential", **base}}
            for kind, name, value in (first, *others):
                given[kind][name] = value
            try:
                plan, costs = Plan(**given["plan"]), Costs(**given["costs"])
                problem = Problem(GRID, costs=costs, plan=plan, **given["options"])
            except InputError:
                continue
            seen = [check(problem, design) for design in designs]
            seen = [(each.objective, each.violations, each.observed_weight) for each in seen]
            assert verdicts.setdefault(fingerprint(problem), seen) == seen, given


def test_a_sweep_tells_two_prices_of_a_channel_apart():
    lists = [BASE.costs, replace(BASE.costs, extra_channel=40_000)]
    problems = [Problem(GRID, costs=costs, channels=4) for costs in lists]
    assert len(set(map(fingerprint, problems))) == 2
    assert [round(solve(problem).objective) for problem in problems] == [1_019_971, 1_055_971]


def test_connect_takes_a_budget_with_channels():
    problem = Problem(GRID, costs="B", channels=4, budget=2e6)
    verdict = check(problem, connect(problem, [2, 6, 7, 9]))
    assert (verdict.feasible, verdict.observed_weight) == (True, 14)
