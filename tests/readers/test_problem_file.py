"""The `.wams` file: a problem reads back as the same problem."""

import random

import numpy as np
import pytest

from instances.problem_file import parse_problem
from support.files import ROOT
from support.naive import CONTINGENCIES, PRICES, RULES, random_case
from wams import Design, Grid, InputError, Plan, Problem, check, load_grid, load_problem, solve
from wams.problems.fingerprint import fingerprint
from wams.problems.text import problem_text

STORED = ROOT / "tests/stored/programs/ieee14.wams"
ARRAYS = """installed allowed critical must_reach has_equation switch_price link_price can_fail has_flow_meter
    has_fibre loses_pmus rule"""


def read_back(problem):
    return parse_problem(problem_text(problem), "copy", "copy")


def random_problem(seed):
    rng = random.Random(seed)
    rule, contingency = RULES[seed % 4], rng.choice([*CONTINGENCIES, "n-1"])
    case = random_case(seed, rule, contingency, rng.choice(list(PRICES)), with_plan=seed % 3 > 0)
    if seed % 5 < 2:
        case.plan["injection_meters"] = rng.sample(case.buses, 1)
        if rule != "simultaneous":
            case.plan["flow_meters"] = [each[:2] for each in case.branches[:1] if each[0] != each[1]]
    return case.problem()


def test_random_problems_keep_their_prices_verdicts_and_optima():
    for seed in range(120):
        problem, rng = random_problem(seed), random.Random(seed)
        copy, grid = read_back(problem), problem.grid
        assert copy.grid.nodes == grid.nodes
        assert np.array_equal(copy.pmu_price[grid.is_bus], problem.pmu_price[grid.is_bus])
        for name in ARRAYS.split():
            assert np.array_equal(getattr(copy, name), getattr(problem, name)), (seed, name)
        for _ in range(4):
            links = [grid.corridor_ids(e) for e in range(len(grid.ends)) if rng.random() < 0.7]
            design = Design([bus for bus in grid.buses if rng.random() < 0.6], links)
            first, second = check(problem, design), check(copy, design)
            assert first.violations == second.violations
            assert first.objective == pytest.approx(second.objective, rel=1e-14)
        if seed < 40:
            first, second = solve(problem), solve(copy)
            assert first.status == second.status
            assert (first.objective or 0) == pytest.approx(second.objective or 0, rel=1e-9)


def test_a_bundled_problem_keeps_its_fingerprint():
    problem = Problem(load_grid("ieee300"), costs="B", zib="sequential", contingency="n-1")
    assert fingerprint(read_back(problem)) == fingerprint(problem)


def test_the_text():
    grid = Grid.from_branches([("Old Mill", 7), (7, 9), (7, 9)], [0.1, 1 / 3, 2], zero_injection=[7])
    plan = Plan(installed=[9], forbidden=[7], control_centre="Old Mill", flow_meters=[(7, 9)])
    problem = Problem(grid, costs="B", zib="sequential", contingency="n-1", plan=plan)
    assert problem_text(problem).splitlines()[1:] == [
        *("p wams 1 3 2", "o zib sequential", "o contingency n-1", "o fibre tree"),
        *("n 1 40000 4000 r Old Mill", "n 2 40000 4000 zf 7", "n 3 0 4000 i 9"),
        *("e 1 2 400 x", "e 2 3 1333.3333333333333 m"),
    ]


def test_the_stored_file_is_a_grid_for_the_commands(wams, tmp_path):
    best = solve(Problem(load_grid("ieee14"), costs="B", zib="sequential", contingency="pmu-loss"))
    outputs = [f"--out={tmp_path}/design{suffix}" for suffix in (".json", ".csv", ".xlsx", ".html")]
    done = wams("solve", STORED, "--zib", "sequential", "--json", *outputs)
    assert (done.json["objective"], done.err) == (pytest.approx(best.objective), "")
    assert wams("check", STORED, "--design", tmp_path / "design.json").status == 0
    assert wams("export", STORED, "--out", tmp_path / "again.wams").status == 0
    assert fingerprint(load_problem(tmp_path / "again.wams")) == fingerprint(load_problem(STORED))
    with pytest.raises(InputError, match="use load_problem"):
        load_grid(STORED)


@pytest.mark.parametrize(
    "flag", ["--zib=none", "--costs=A", "--contingency=n-1", "--total-km=5", "--budget=3"]
)
def test_flags_cannot_change_the_file(wams, flag):
    done = wams("solve", STORED, flag)
    assert done.status == 2
    assert f"so {flag.partition('=')[0]} cannot change it" in done.err


@pytest.mark.parametrize("flag", ["--channels=2", "--budget=3", "--fibre=ring", "--prefer=redundancy"])
def test_what_the_format_cannot_hold_is_refused_by_name(wams, tmp_path, flag):
    done = wams("export", "ieee14", "--costs", "A", flag, "--out", tmp_path / "a.wams")
    assert (done.status, list(tmp_path.iterdir())) == (2, [])
    assert f"cannot hold {flag.partition('=')[0]}" in done.err


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("wams 1 ", "wams 2 ", "line 2: the file has format 2"),
        ("14 20", "14 21", "declares 21 corridors, but there are 20"),
        ("o fibre tree", "", "no line 'o fibre"),
        ("o fibre tree", "o budget 3", "unknown option 'budget'"),
        ("zib sequential", "zib none", "gives no rule"),
        ("n 1 40000 4000 -", "n 1 40000 4000 i", "price must be 0"),
        ("n 1 40000 4000 -", "n 1 40000 4000 q", "letters zficrs"),
        ("n 1 40000 4000", "n 1 40000 5", "the same at every bus"),
        ("n 1 40000", "n 1 40,000", "is not a price"),
        ("n 1 40000", "n 1 nan", "must be a number from 0"),
        ("n 1 ", "n 2 ", "node 2 is given twice"),
        ("e 1 2 ", "e 0 2 ", "no node 0"),
        ("e 1 2 ", "e 5 1 ", "corridor 1 5 is given twice"),
    ],
)
def test_a_damaged_file_is_refused(old, new, message):
    with pytest.raises(InputError, match=message):
        parse_problem(STORED.read_text().replace(old, new, 1), "a", "a.wams")
