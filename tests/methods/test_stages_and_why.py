"""Build orders and reasons, against trying everything."""

import csv
import random
from collections import Counter
from itertools import product

import networkx as nx
import pytest

from experiments import solve
from experiments.output.materials import bill_of_materials
from experiments.output.planning import with_stages
from experiments.planning import solve_and_plan
from instances import load_grid
from models import solve_exact
from models.stages import build_order
from support.naive import PRICES, RULES, random_case, subsets
from support.naive_variants import best_by_placement, random_variant
from wams import Costs, Design, Limits, Problem, Result, check
from wams.design import IndexedDesign
from wams.pricing import price
from wams.search import Search


def weight(case, pmus, channels):
    dark = case.unobserved(case.intact, set(pmus), channels)
    return sum(case.plan.get("weights", {}).get(bus, 1) for bus in case.buses if bus not in dark)


def cost_if_joined(problem, pmus, links, channels):
    """The cost of part of a design, or None if its fibre is in pieces."""
    grid, stations = problem.grid, problem.stations
    station = {bus: stations.of_node[grid.node(bus)] for bus in grid.nodes}
    fibre = nx.Graph((station[a], station[b]) for a, b in links)
    fibre.add_nodes_from(station[bus] for bus in pmus)
    centre, island = station.get(problem.plan.control_centre), stations.graph.island
    if centre is not None and island[centre] in island[list(fibre)]:
        fibre.add_node(centre)
    if problem.has_fibre and nx.number_connected_components(fibre) > len(set(island[list(fibre)])):
        return None
    bill = price(problem, IndexedDesign.of(grid, Design(pmus, links, channels)))
    return bill.total - bill.switch_cost + stations.switch_price[list(fibre)].sum()


def best_sum(case, problem, design, money):
    """The most weight over two stages and the last."""
    parts, fixed = [], {pair for pair in design.channels or () if pair[0] in problem.plan.installed}
    for pmus, links in product(subsets(design.pmus), subsets(design.links)):
        own = {pair for pair in design.channels or () if pair[0] in pmus}
        for chosen in subsets(own - fixed):
            channels = None if design.channels is None else {*chosen, *own & fixed}
            if (cost := cost_if_joined(problem, pmus, links, channels)) is not None:
                items = {*pmus, *links, *(("channel", pair) for pair in channels or ())}
                parts.append((items, cost, weight(case, pmus, channels)))
    first, second = ([part for part in parts if part[1] <= most * (1 + 1e-9)] for most in money[:2])
    most = max(a[2] + b[2] for a, b in product(first, second) if a[0] <= b[0])
    return most + weight(case, design.pmus, design.channels)


@pytest.mark.parametrize("seed", range(60))
def test_stages_agree_with_brute_force(seed):
    rng, kind = random.Random(seed), ("plain", "channels", "substations", "ring", "budget")[seed % 5]
    prices = "cheap-pmus" if kind == "ring" else rng.choice(list(PRICES))
    case = random_case(seed, rng.choice(RULES), rng.choice(["none", "pmu-loss"]), prices, 6, True)
    case.plan["weights"] = {bus: rng.choice([0, 0.3, 1, 7]) for bus in rng.sample(case.buses, 3)}
    if kind == "channels":
        case.contingency, case.options["channels"] = "none", rng.choice([1, 2])
    if kind == "substations":
        case.plan["substations"] = {"a": case.buses[:2], "b": case.buses[3:5]}
        case.plan.pop("pmu_cost", None)
        case.costs = case.costs and Costs(3, 1, 1, 1, 2, site=5)
    problem = case.problem()
    result = solve(problem)
    if kind == "budget" and result.design:
        result = solve(problem := problem.replace(budget=0.7 * result.objective))
    if (design := result.design) is None:
        return
    if kind == "ring":
        problem = problem.replace(fibre="ring")
        design = Design(design.pmus, [problem.grid.corridor_ids(e) for e in range(len(problem.grid.ends))])
    cost = check(problem, design).objective
    shares = [1 / 3] * 3 if seed % 2 else [rng.uniform(0, 0.5), rng.uniform(0, 0.5), 1]
    budgets = [share * cost for share in shares]
    stages, proved = build_order(
        Search(problem, Limits()), design, 3 if seed % 2 else budgets, lambda _: None
    )
    money = [sum(budgets[: t + 1]) for t in range(3)]
    assert proved
    assert sum(s.observed_weight for s in stages) == pytest.approx(best_sum(case, problem, design, money))
    pmus, links, channels, spent = (), (), None if design.channels is None else (), 0
    for stage, most in zip(stages, money, strict=True):
        pmus, links, spent = pmus + stage.pmus, links + stage.links, spent + stage.cost
        channels = None if channels is None else channels + stage.channels
        assert cost_if_joined(problem, pmus, links, channels) <= spent + 1e-6 <= most + 1e-2
        assert stage.observed_weight == pytest.approx(weight(case, pmus, channels))
    assert (set(pmus), set(links), spent) == (set(design.pmus), set(design.links), pytest.approx(cost))
    bill = bill_of_materials(problem, Result(status="feasible", design=design))
    assert [row[:-1] for row in with_stages(problem, bill, stages)] == bill


@pytest.mark.parametrize("seed", range(20))
def test_why_agrees_with_brute_force(seed):
    case = random_variant(seed, {"channels"} if seed % 4 == 0 else {"meters"})
    result, costs = solve(case.problem(), why=True), best_by_placement(case)
    if result.design is None:
        return
    assert {reason.bus for reason in result.why} == {*result.design.pmus} - {*case.plan.get("installed", ())}
    for reason in result.why:
        least = min((best.cost for pmus, best in costs.items() if reason.bus not in pmus), default=None)
        assert reason.proved
        if least is None:
            assert (reason.extra, reason.status) == (None, "infeasible")
        else:
            assert result.objective + reason.extra == pytest.approx(least)
            other = frozenset({*result.design.pmus, *reason.added} - {*reason.removed})
            assert reason.bus not in other and costs[other].cost == pytest.approx(least)


def test_why_under_a_budget_gives_the_weight_lost():
    (reason,) = solve(Problem(load_grid("ieee14"), budget=1), why=True).why
    assert (reason.bus, reason.weight_lost, reason.extra) == (4, 1, 0)


def test_the_bill_of_materials_adds_up_by_stage(wams, tmp_path):
    options = ["--costs", "B", "--channels", 1, "--pmus-per-bus", 3, "--stages", 4, "--why"]
    run = wams("solve", "ieee14", *options, "--json", "--out", tmp_path / "bill.csv")
    spent = Counter()
    for row in csv.DictReader((tmp_path / "bill.csv").read_text(encoding="utf-8-sig").splitlines()):
        spent[int(row["stage"])] += float(row["cost"])
    assert [spent[t] for t in (1, 2, 3, 4)] == pytest.approx([s["cost"] for s in run.json["stages"]], abs=0.1)
    assert run.json["stages_proved"] and run.json["stages"][-1]["observed_weight"] == 14
    assert [reason["bus"] for reason in run.json["why"]] == run.json["pmus"]


@pytest.mark.parametrize(
    ("stages", "message"),
    [("1,1.5", "shortfall of 1.5"), ("0", "from 1 to 100"), ("x", "--stages takes"), ("9,-1", "each budget")],
)
def test_bad_stages(wams, stages, message):
    run = wams("solve", "ieee14", "--stages", stages)
    assert run.status == 2 and message in run.err


def test_ctrl_c_leaves_an_unproved_order_and_no_reasons():
    def interrupted(problem, limits):
        return type(result := solve_exact(problem, limits))(**vars(result) | {"interrupted": True})

    result = solve_and_plan(interrupted, Problem(load_grid("ieee14"), costs="B"), Limits(), True, 3)
    assert not result.stages_proved and sum(s.cost for s in result.stages) == pytest.approx(result.objective)
    assert result.stages[0].cost <= result.objective / 3
    assert {(reason.status, reason.proved) for reason in result.why} == {("unknown", False)}
