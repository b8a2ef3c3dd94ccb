"""Build orders and reasons, against trying everything."""

import csv
import gc
import random
import weakref
from collections import Counter
from dataclasses import replace
from itertools import count, pairwise, product

import networkx as nx
import openpyxl
import pytest

from experiments import solve
from experiments.planning import solve_and_plan
from instances import load_grid
from models import solve_exact
from models.alternatives import run_with_alternatives
from models.exact import closest
from models.exact.solve import minimise
from models.stage_items import Items
from models.stages import build_order
from support.naive import PRICES, RULES, random_case, subsets
from support.naive_variants import best_by_placement, optimal, random_variant
from wams import Costs, Design, Grid, Limits, Plan, Problem, Result, check
from wams.designs.design import IndexedDesign
from wams.designs.pricing import price
from wams.solving.planning import Reason
from wams.solving.search import Search
from wams_app.output.materials import bill_of_materials
from wams_app.output.planning import reason_text, with_stages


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
    bill = price(problem, IndexedDesign.of(problem, Design(pmus, links, channels)))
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


def best_sum_by_placements(problem, design, stages):
    """For any number of stages on a tree, where a set of PMUs needs just the links between them."""
    grid, total, tree = problem.grid, check(problem, design).objective, nx.Graph(design.links)
    parts = {}
    for pmus in map(sorted, subsets(design.pmus)):
        paths = (nx.shortest_path(tree, pmus[0], bus) for bus in pmus[1:] if tree)
        links = {tuple(sorted(link)) for path in paths for link in pairwise(path)}
        verdict = check(problem, Design(pmus, links))
        parts[frozenset(pmus)] = verdict.objective, problem.weight[~grid.mask(verdict.unobserved)].sum()
    best = {frozenset(): 0}
    for t in range(1, stages + 1):
        best = {
            pmus: weight + max(so_far for before, so_far in best.items() if before <= pmus)
            for pmus, (cost, weight) in parts.items()
            if cost <= total * t / stages * (1 + 1e-9)
        }
    return best[frozenset(design.pmus)]


@pytest.mark.parametrize("seed", range(8))
def test_many_stages_agree_with_brute_force(seed, monkeypatch):
    if seed % 4:  # then branching alone must find the order
        monkeypatch.setattr("models.stages._Order._dive", lambda _: None)
    rng, grid = random.Random(seed), load_grid("ieee24")
    weights = {bus: rng.choice([0, 0.3, 1, 2.5, 7]) for bus in grid.buses}
    weights |= {rng.choice(grid.buses): 1e9} if seed % 3 == 2 else {}
    costs = ["B", Costs(pmu=5, included_channels=1, extra_channel=3)][seed % 2]
    problem = Problem(grid, costs=costs, zib=RULES[seed // 2], plan=Plan(weights=weights))
    result = solve(problem, stages=(stages := 5 + seed))
    assert result.stages_proved
    most = best_sum_by_placements(problem, result.design, stages)
    assert sum(stage.observed_weight for stage in result.stages) == pytest.approx(most, abs=1e-4)


def test_an_order_is_not_proved_if_the_solver_cannot_see_the_lightest_bus():
    problem = Problem(load_grid("ieee14"), plan=Plan(weights={8: 1e12, 3: 0.01}))
    assert not solve(problem, stages=3).stages_proved


def test_an_order_without_time_checks_each_stage_once(monkeypatch):
    problem = Problem(load_grid("ieee118"), costs="B", zib="sequential")
    design, search, checks = solve(problem).design, Search(problem, Limits(time_limit=1e-9)), []
    dark = Items.dark
    monkeypatch.setattr(Items, "dark", lambda *given: checks.append(1) or dark(*given))
    monkeypatch.delattr("models.stages.SingleStage")
    stages, proved = build_order(search, design, 100, lambda _: None)
    assert not proved and stages[-1].observed_weight == 118
    assert len(checks) <= len(design.pmus) + 1


@pytest.mark.parametrize("seed", range(30))
def test_why_agrees_with_brute_force(seed):
    features = [{"channels"}, {"meters"}, {"meters"}, {"zibs"}][seed % 4]
    case = random_variant(seed, features if seed < 24 else {"prefer"})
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
            ties = optimal(case, {pmus: best for pmus, best in costs.items() if reason.bus not in pmus})
            assert other in ties
            assert len(reason.added + reason.removed) == min(len(t ^ {*result.design.pmus}) for t in ties)


@pytest.mark.parametrize("method", ["exact", "ilp"])
def test_why_names_the_closest_of_many_optima(method):
    problem = Problem(load_grid("ieee30"))
    optima = [set(pmus) for pmus in solve(problem, alternatives="all").optimal_placements]
    result = solve(problem, method, why=True)
    assert len(optima) == 858
    for reason in result.why:
        changes = [len(pmus ^ {*result.design.pmus}) for pmus in optima if reason.bus not in pmus]
        assert (reason.extra == 0) == bool(changes)
        assert not changes or len(reason.added + reason.removed) == min(changes)


def test_far_ties_are_undone_even_if_the_closest_design_is_too_hard(monkeypatch):
    """Of three pairs of buses, each needs a PMU at either bus."""
    problem = Problem(Grid.from_branches([(1, 2), (3, 4), (5, 6)]), plan=Plan(forbidden=[1]))
    grid, search = problem.grid, Search(problem, Limits())
    search.offer(IndexedDesign.of(grid, Design([2, 4, 6])))
    usual = closest._Model._solve
    monkeypatch.setattr(
        closest._Model, "_solve", lambda model: model.search.problem is problem or usual(model)
    )
    assert closest.closest_design(search, grid.mask([1, 3, 5])).with_ids(grid).pmus == (2, 3, 5)


def test_why_proves_buses_in_turn_and_gives_no_figure_for_the_others():
    problem, given = Problem(load_grid("ieee14"), costs="A"), []

    def stopped_at_the_third_bus(problem, limits):
        given.append(limits)
        result = solve_exact(problem, limits)
        if len(given) == 1:  # as if its proof had taken a third of the limit
            return replace(result, trace=(result.trace[-1]._replace(seconds=1000),))
        return replace(result, status="feasible", interrupted=True) if len(given) == 4 else result

    why = solve_and_plan(stopped_at_the_third_bus, problem, Limits(time_limit=3000), why=True).why
    assert why[:2] == solve(problem, why=True).why[:2] and why[0].proved
    assert len(why) > 3 and why[2:] == tuple(Reason(each.bus, "unknown") for each in why[2:])
    assert reason_text(why[2]).startswith("not reached")
    assert given[1].time_limit > 2000
    assert check(problem, given[1].start.with_ids(problem.grid)).feasible


def test_an_unproved_reason_is_never_a_plain_number(wams, tmp_path):
    options = ["--costs", "B", "--method", "vns", "--why"]
    why = wams("solve", "ieee14", *options, "--json", "--out", tmp_path / "why.xlsx").json["why"]
    assert [*why[0]][:7] == ["bus", "status", "proved", "extra", "added", "removed", "weight_lost"]
    assert {(each["proved"], each["extra"]) for each in why} == {(False, None)}
    proved = solve(Problem(load_grid("ieee14"), costs="B"), why=True).why
    assert [each["unproved_extra"] for each in why] == pytest.approx([each.extra for each in proved])
    _, *rows = openpyxl.load_workbook(tmp_path / "why.xlsx")["Why"].values
    assert {(row[-2], row[-1].split(":")[0]) for row in rows} == {(None, "not proved")}
    printed = str(solve(Problem(load_grid("ieee14"), costs="B"), "vns", why=True))
    assert printed.count(": not proved") == len(why)
    assert wams("solve", "ieee14", *options).out.count("not proved: the design found") == len(why)


def test_why_takes_no_time_from_the_design_or_the_stages(monkeypatch):
    seconds = []

    def method(problem, limits):
        seconds.append(limits.time_limit)
        return solve_exact(problem, limits)

    monkeypatch.setattr(
        "models.stages.build_order", lambda search, *_: seconds.append(search.remaining) or ((), True)
    )
    solve_and_plan(method, Problem(load_grid("ieee14")), Limits(time_limit=1e6), why=True, stages=2)
    assert seconds[:2] == pytest.approx([5e5, 1e6], rel=0.01)


def test_a_series_of_solves_frees_its_models(monkeypatch):
    models, alive = weakref.WeakSet(), []

    class Model:
        def __init__(self):
            self.itself = self
            models.add(self)

    def body(search):
        alive.append(len(models))
        Model()
        minimise(search)

    monkeypatch.setattr("models.garbage.now", count().__next__)  # a collection is due every eighth solve
    gc.disable()
    try:
        result = run_with_alternatives(
            "exact", body, Problem(load_grid("ieee30")), Limits(alternatives=25), ()
        )
    finally:
        gc.enable()
    assert len(result.alternatives) == 25 and max(alive) < 10


def test_why_under_a_budget_gives_the_weight_lost():
    (reason,) = solve(Problem(load_grid("ieee14"), budget=1), why=True).why
    assert (reason.bus, reason.weight_lost, reason.extra) == (4, 1, 0)


def test_why_shows_a_light_bus_lost_beside_a_heavy_one():
    (reason,) = solve(Problem(load_grid("ieee14"), budget=1, plan=Plan(weights={5: 1e9})), why=True).why
    assert (reason.bus, reason.weight_lost) == (4, 1)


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
