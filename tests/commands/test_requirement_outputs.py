"""A utility's requirements in the outputs, and --built, --vary and --weak-points."""

import csv
import json
import random
from itertools import compress, product
from pathlib import Path

import networkx as nx
import openpyxl
import pytest

from instances.readers.tabular.own_outputs import is_own_output
from support.files import ROOT, STORED
from support.naive import subsets
from wams import Costs, Design, Grid, Plan, Problem, bill_of_materials, check, load_grid, solve
from wams.checker.weak_points import weak_points

# On the line 1-2-...-7, the best design has PMUs at 2, 4 and 7. The fibre 1-2, the link 2-4 and a backhaul
# join them to bus 1. Capital: 3 x 100 + 50 + 20 + 30 + 4 x 5 = 420. Yearly: 3 x 8 + 4 + 12 = 40, and at 100%
# two such payments are worth 30.
LINE = "from,to,km\n" + "".join(f"{bus},{bus + 1},50\n" for bus in range(1, 7))
PLAN = """control_centre = 1
observe = [2, 3, 4]
required = [2, 7]
forbidden = [3]
measure = [[4, 5]]
currency = "<b>$x^$"
years = 2
discount_rate = 1
costs = {pmu = 100, fibre_per_km = 1, switch = 5}
yearly_costs = {pmu = 8, backhaul = 12}
backhaul = {7 = 30}
link = [{ends = [2, 4], price = 20, yearly = 4, name = "=<i>hop"}]
limit = [{buses = [5, 6], at_most = 0, name = "<u>cap"}]
scenario = [{out = [[1, 2]], name = "<s>storm"}]
"""
PROBLEM = ("line.csv", "--plan", "plan.toml")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("line.csv").write_text(LINE)
    Path("plan.toml").write_text(PLAN)


def outs(*names):
    return [word for name in names for word in ("--out", name)]


def records(sheet):
    header, *rows = sheet.values
    return [dict(zip(header, row, strict=True)) for row in rows]


def test_every_output_adds_up(wams):
    files = outs("d.json", "d.csv", "d.xlsx", "d.html", "d.svg")
    done = wams("solve", *PROBLEM, "--stages", 2, "--why", "--weak-points", *files)
    for text in ("450 <b>$x^$", "Capital    420", "Telecom    1: 2-4", "Backhauls  1: 7", "4 of 4 met"):
        assert text in done.out
    found = json.loads(Path("d.json").read_text())
    keys = ("format", "pmus", "telecom_links", "backhauls", "capital_cost", "yearly_cost", "cut_off")
    assert [found[key] for key in keys] == [3, [2, 4, 7], [[2, 4]], [7], 420, 40, []]
    assert (sum(found["breakdown"].values()), found["breakdown"]["telecom"]) == (450, 62)
    assert [each["status"] for each in found["why"]] == ["infeasible"] * 3
    book = openpyxl.load_workbook("d.xlsx")
    assert book.sheetnames[5:] == ["Compliance", "Cash flow", "Weak points"]
    for bill in (
        list(csv.DictReader(Path("d.csv").read_text().splitlines())),
        records(book["Bill of materials"]),
    ):
        totals = [sum(float(row[key]) for row in bill) for key in ("cost", "capital_cost", "yearly_cost")]
        assert totals == [450, 420, 40]
    assert [row["present_value"] for row in records(book["Cash flow"])] == [420, 20, 10]
    assert [row["pmus"] for row in records(book["Compliance"])] == ["2", "7", "4", None]
    assert not any(cell.data_type == "f" for sheet in book for row in sheet for cell in row)
    assert is_own_output(Path("d.xlsx"))
    page = Path("d.html").read_text(encoding="utf-8")
    assert not any(text in page for text in ("<b>$", "<i>hop", "<u>cap", "<s>storm"))
    for text in ("telecom link", "backhaul", "outside the scope", "a year"):
        assert text in page and text in Path("d.svg").read_text(encoding="utf-8")


def test_a_stored_design_with_telecom(wams):
    stored = STORED.with_name("telecom")
    problem = (stored / "line.csv", "--plan", stored / "plan.toml")
    done = wams("check", *problem, "--design", stored / "design.json", "--json")
    assert (done.status, done.err, done.json["objective"], done.json["backhauls"]) == (0, "", 450, [7])
    assert wams("solve", *problem, "--built", f"{stored / 'design.json'}:2", "--json").json["objective"] == 0


def test_a_bus_outside_the_scope_may_be_dark(wams):
    Path("scope.toml").write_text("observe = [1, 2]\nrequired = [7]")
    command = ("check", "line.csv", "--plan", "scope.toml", "--pmus", 1, "--explain")
    assert "bus 3: unobserved, and outside the scope" in wams(*command).out
    found = wams(*command, "--json").json
    assert (found["unobserved"], found["observable_islands"]) == ([], [[1, 2]])
    assert [each["met"] for each in found["compliance"]] == [False]


def test_selectors_are_counted_and_substations_add_up(wams):
    command = ("solve", ROOT / "examples/valley", "--plan", ROOT / "examples/valley-needs.toml")
    found = wams(*command, "--json", *outs("d.json", "d.xlsx", "d.geojson")).json
    assert [each["chosen"] for each in found["selections"]] == [9, 2]
    rows = records(openpyxl.load_workbook("d.xlsx")["By substation"])
    features = [each["properties"] for each in json.loads(Path("d.geojson").read_text())["features"]]
    for parts in (rows, features):
        assert sum(part["cost"] for part in parts) == pytest.approx(found["objective"])
    assert sum(row["pmus"] for row in rows) == found["devices"]
    assert wams(*command, "--built", "d.json", "--json").json["selections"] == found["selections"]


def test_alternatives_budgets_and_compare(wams):
    wams("solve", *PROBLEM, "--alternatives", 2, *outs("list.csv", "a.json"))
    first = next(csv.DictReader(Path("list.csv").read_text().splitlines()))
    assert (first["telecom_links"], first["backhauls"], first["yearly_cost"]) == ("2-4", "7", "40.0")
    budgets = wams("solve", *PROBLEM, "--budget", "449,450", "--json", *outs("b.csv", "b.svg")).json[
        "budgets"
    ]
    assert [each["objective"] for each in budgets] == [None, 450]
    Path("plan.toml").write_text(PLAN.replace("7 = 30", "7 = 3000"))
    wams("solve", *PROBLEM, "--out", "b.json")
    found = wams("compare", "a.json", "b.json", "--json").json
    assert (found["plan_keys"], found["backhauls"]["removed"]) == (["backhaul"], [7])
    assert found["breakdown"]["telecom"]["extra"] == -39
    assert "plan: backhaul" in wams("compare", "a.json", "b.json").out


def test_telecom_without_prices_gets_a_warning(wams):
    Path("plan.toml").write_text("no_fibre = [[1, 2]]\nbackhaul = {7 = 30}")
    assert "no effect: backhaul, no_fibre" in wams("solve", *PROBLEM).err


def test_vary(wams):
    varied = ("--vary", "pmu=2", "--vary", "link=0,10", "--vary", "backhaul=0.5")
    done = wams("solve", *PROBLEM, *varied, "--json", *outs("v.csv"))
    # At ten times its price, the link gives way to two corridors and a switch.
    assert [each["objective"] for each in done.json["variations"]] == [450, 768, 427, 450 - 23 + 105, 430.5]
    assert (done.err, done.json["in_all"], is_own_output(Path("v.csv"))) == ("", [2, 4, 7], True)
    assert "PMUs in every design: 3: 2, 4, 7" in wams("solve", *PROBLEM, *varied[:2]).out


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--vary pmu", "takes a price and factors"),
        ("--vary pmu=nan", "takes a price and factors"),
        ("--vary fiber_per_km=2", "did you mean fibre_per_km"),
        ("--vary site=2", "no such price"),
        ("--vary pmu=2 --why", "--why does not go with --vary"),
        ("--vary pmu=2 --budget 1,2", "--vary goes with one budget"),
        ("--built d.json:1", "has no stages"),
        ("--built d.json", "--built d.json: "),
    ],
)
def test_refusals(wams, options, cause):
    Path("d.json").write_text('{"pmus": [99]}')
    done = wams("solve", *PROBLEM, *options.split())
    assert done.status == 2 and cause in done.err


@pytest.mark.parametrize(
    "problem",
    [PROBLEM, ("ieee14", "--costs", "B", "--channels", 2), ("ieee14", "--costs", "B", "--fibre", "ring")],
)
def test_what_is_built_is_not_paid_again(wams, problem):
    whole = wams("solve", *problem, "--stages", 2, "--json", "--out", "d.json").json
    assert wams("solve", *problem, "--built", "d.json", "--json").json["objective"] == 0
    assert wams("check", *problem, "--built", "d.json", "--design", "d.json", "--json").json["objective"] == 0
    rest = wams("solve", *problem, "--built", "d.json:1", "--json").json
    assert 0 < rest["objective"] < whole["objective"]
    if "--channels" not in problem:  # an installed PMU takes no further channel
        assert rest["objective"] == pytest.approx(whole["stages"][1]["cost"])


def test_stages_show_what_survives_the_contingency(wams):
    stages = wams("solve", "ieee14", "--contingency", "pmu-loss", "--stages", 3, "--json").json["stages"]
    problem, pmus = Problem(load_grid("ieee14"), contingency="pmu-loss", budget=99), []
    for stage in stages:
        pmus += stage["pmus"]
        assert stage["weight_through_contingencies"] == check(problem, Design(pmus)).observed_weight
    assert stages[1]["weight_through_contingencies"] < stages[1]["observed_weight"] == 14


def random_problem(seed, size):
    rng = random.Random(seed)
    corridors = {(rng.randrange(1, bus), bus) for bus in range(2, size + 1)}
    corridors = sorted(corridors | {tuple(sorted(rng.sample(range(1, size + 1), 2))) for _ in range(2)})
    grid = Grid.from_branches(corridors, km=[rng.randint(1, 9) for _ in corridors])
    plan = Plan(
        control_centre=rng.choice([None, 1, size]),
        observe=rng.sample(grid.buses, size - 1),
        required=rng.sample(grid.buses, 2),
        link=[{"ends": rng.choice([corridors[0], (1, size)]), "price": 2} for _ in range(2)],
        backhaul=dict.fromkeys(rng.sample(grid.buses, rng.choice([0, 3])), 3),
    )
    rule, fibre = rng.choice(["none", "sequential", "simultaneous"]), rng.choice(["tree", "ring"])
    costs = Costs(pmu=4, fibre_per_km=1, switch=1)
    return Problem(grid, costs=costs, plan=plan, zib=rule, zibs=rng.sample(grid.buses, 2), fibre=fibre)


def links_of(problem, design):
    """Each link's kind, place and two ends. Bus 0 stands for the outside point."""
    centre = problem.plan.control_centre or 0
    links = [("fibre", ends, ends) for ends in design.links]
    links += [("telecom link", ends, ends) for ends in design.telecom_links]
    return links + [("backhaul", (bus,), (bus, centre)) for bus in design.backhauls]


def dark(problem, pmus):
    return set(check(problem, Design(pmus)).unobserved)


@pytest.mark.parametrize("seed", range(20))
def test_weak_points_agree_with_removing_each_item(seed):
    problem = random_problem(seed, 10)
    design = solve(problem).design
    found, links = weak_points(problem, design), links_of(problem, design)
    (centre,) = found.assumed_centres or [problem.plan.control_centre or 0]

    def lost(kept, switch=None):
        network = nx.Graph([ends for *_, ends in kept if switch not in ends])
        network.add_node(centre)
        joined = nx.node_connected_component(network, centre) - {switch}
        return dark(problem, joined.intersection(design.pmus))

    expected = [(*link[:2], lost(links[:i] + links[i + 1 :])) for i, link in enumerate(links)]
    switches = {*design.pmus, *(bus for *_, ends in links for bus in ends)} - {0}
    expected += [("switch", (bus,), lost(links, bus)) for bus in switches]
    expected += [("site", (bus,), dark(problem, set(design.pmus) - {bus})) for bus in design.pmus]
    assert sorted((item, at, tuple(sorted(buses))) for item, at, buses in expected) == sorted(
        (each.item, each.at, tuple(sorted(each.buses_lost))) for each in found.points
    )
    counts = [len(each.buses_lost) for each in found.points]
    assert counts == sorted(counts, reverse=True)


def test_weak_points_say_what_they_assume_and_leave_out(wams, monkeypatch):
    monkeypatch.setattr("wams.checker.weak_points._MOST_WORK", 3)
    monkeypatch.setattr("wams.checker.weak_points._FEW_PMUS", 0)
    command = ("check", "line.csv", "--costs", "A", "--pmus", "1,4,7", "--weak-points")
    assert "switch at 4: 7 of 7 buses" in wams(*command).out
    note = wams(*command, "--json").json["weak_points_note"]
    assert "at its middle: bus 4" in note and "For 12 links and switches" in note


@pytest.mark.parametrize("seed", range(12))
def test_stages_with_telecom_agree_with_brute_force(seed):
    problem = random_problem(seed, 5)
    result = solve(problem, stages=2)
    design, links, most = result.design, links_of(problem, result.design), 0
    bill = bill_of_materials(problem, result)
    prices = {(row.item, row.bus, row.to_bus): row.cost for row in bill.itertuples()}
    root = problem.plan.control_centre or (0 if problem.plan.backhaul else None)
    for chosen in product([False, True], repeat=len(links)):
        kept = list(compress(links, chosen))
        for pmus in subsets(design.pmus):
            network = nx.Graph([ends for *_, ends in kept])
            network.add_nodes_from([*pmus, *([] if root is None else [root])])
            cost = 4 * len(pmus) + len(set(network) - {0})
            cost += sum(prices[(kind, *at, None)[:3]] for kind, at, _ in kept)
            if pmus and cost <= result.objective / 2 and nx.is_connected(network):
                most = max(most, 4 - len(dark(problem, pmus)))
    assert (result.stages_proved, result.stages[0].observed_weight) == (True, most)
    assert [bill.cost[bill.stage == i].sum() for i in (1, 2)] == [each.cost for each in result.stages]
    assert bill.cost.sum() == result.bill.to_frame().cost.sum() == result.objective
