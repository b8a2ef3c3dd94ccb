"""What the readers keep for a plan: the buses' voltages and powers, telecom links and open lines."""

import json

import pytest

from instances.known.best_known import Known, packed
from tests.support.files import GRIDS
from wams import InputError, Plan, Problem, check, load_grid, solve

LINES = "from,to,length_km\n1,2,5\n2,3,5\n"


def tables(folder, **texts):
    for name, text in texts.items():
        (folder / f"{name}.csv").write_text(text)
    return folder


def data(grid):
    return grid.kv, grid.areas, grid.zones, grid.load_mw, grid.generation_mw


def test_the_reliability_test_system_has_its_published_totals():
    grid = load_grid("ieee24")
    assert (sum(grid.load_mw.values()), sum(grid.generation_mw.values())) == (2850, 3405)
    assert [bus for bus in grid.buses if grid.kv[bus] == 138] == list(range(1, 11))
    assert set(grid.areas.values()) == {1, 2, 3, 4} and not grid.notes
    assert data(load_grid(grid.to_networkx())) == data(grid)
    assert load_grid("ieee14").kv == {}


@pytest.mark.parametrize("name", ["five.raw", "five30.raw", "five35.raw", "five_cdf.txt"])
def test_the_formats_agree_on_the_loads_that_they_share(name):
    grid, case = load_grid(GRIDS / name), load_grid(GRIDS / "five.m")
    assert [grid.load_mw[bus] for bus in range(1, 5)] == [case.load_mw[bus] for bus in range(1, 5)]
    assert grid.load_mw[2] > 0 and grid.kv


def test_a_table_of_buses(tmp_path):
    buses = (
        "bus,Voltage,Area,load (kW),Generation MW,owner\n"
        "1,380000,North,1500,400,TSO\n2,110000,,,n/a,\n3,high,2.0,n/a,,Railway\n"
    )
    grid = load_grid(tables(tmp_path, lines=LINES, buses=buses))
    assert data(grid) == ({1: 380, 2: 110}, {1: "North", 3: 2}, {}, {1: 1.5, 2: 0}, {1: 400, 3: 0})
    assert grid.bus_columns["owner"] == {1: "TSO", 3: "Railway"}
    assert data(load_grid(grid.to_networkx())) == data(grid)


def test_tables_of_generators_and_loads(tmp_path):
    generators = "bus,PMax MW,status\n1,100,1\n1,50,1\n1,70,0\n2,,1\n"
    buses = "bus,voltage\n1,1.02\n2,1\n3,0.98\n"
    grid = load_grid(tables(tmp_path, lines=LINES, buses=buses, gen=generators, loads="bus,p\n3,4\n3,5\n"))
    assert data(grid) == ({}, {}, {}, {1: 0, 2: 0, 3: 9}, {1: 150, 3: 0})


def test_telecom_rows_become_links(tmp_path):
    lines = (
        "from,to,length_km,type,price (EUR)\n1,2,50,line,\n2,3,50,line,\n3,4,50,line,\n"
        "1,4,9,microwave,700\n1,3,9,leased,\n2,4,9,gas,5\n1,9,9,radio,5\n"
    )
    grid = load_grid(tables(tmp_path, lines=lines))
    assert [(link.ends, link.price) for link in grid.plan.link] == [((1, 4), 700)]
    assert all(text in " ".join(grid.notes) for text in ("1-3 (leased)", "2-4 (gas)", "left out: 1-9"))
    problem = Problem(grid, costs="A")
    result = solve(problem)
    assert (result.objective, result.design.telecom_links) == (80_700, ((1, 4),))
    known = Known("", "", result.objective, 0, packed(problem, result.design))
    assert known.design_on(problem) == result.design
    assert problem.replace(plan=problem.plan).plan == problem.plan
    assert solve(problem.replace(plan=Plan(link=[{"ends": (4, 1), "price": 900}]))).objective == 80_900
    assert not Problem(grid).features


def test_telecom_rows_that_exist_are_free():
    assert [link.price for link in load_grid(GRIDS / "telecom_rows").plan.link] == [0, 0]


FEEDER = "from,to,status\n1,2,1\n2,3,1\n3,4,1\n4,5,1\n2,4,0\n2,5,0\n1,2,0\n"


def test_an_open_line_observes_nothing_in_the_normal_state(tmp_path):
    radial = load_grid(tables(tmp_path, lines=FEEDER))
    grid = load_grid(tmp_path, open_lines="keep")
    assert grid.open_lines == ((2, 4), (2, 5)) and set(grid.circuits.tolist()) == {1}
    problem = Problem(grid)
    result = solve(problem)
    assert result.objective == 2 and check(Problem(radial), result.design).feasible
    assert solve(problem.replace(budget=1)).observed_weight == 3
    assert problem.replace(plan=problem.plan).plan == problem.plan
    switched = Plan(scenario=[{"out": [(2, 3), (3, 4), (4, 5)]}])
    assert solve(problem.replace(plan=switched)).objective == 3
    assert len(load_grid(grid.to_networkx()).ends) == 4
    assert load_grid(grid.to_networkx(), open_lines="keep").open_lines == grid.open_lines
    for options in ({"contingency": "pmu-loss"}, {"plan": Plan(critical=[2])}, {"prefer": "redundancy"}):
        with pytest.raises(InputError, match="an open line would count as closed"):
            problem.replace(**options)


def test_open_lines_on_the_command_line(wams, tmp_path):
    done = wams("info", tables(tmp_path, lines=FEEDER), "--open-lines", "keep", "--json")
    assert "'normal state': 2-4, 2-5" in json.dumps(done.json)
    refused = wams("solve", tmp_path, "--open-lines", "keep", "--stages", 2)
    assert (refused.status, "--stages does not go with --open-lines keep" in refused.err) == (2, True)
