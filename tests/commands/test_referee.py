"""A referee checks an author's folder."""

import json
import shutil

import numpy as np
import pytest

from experiments.runner.judge import judge
from experiments.runner.tasks import Task
from experiments.store import Store, Sweep
from instances.instance import Instance
from support.files import STORED, TESTS
from wams import Costs, Grid, Limits, Plan, Problem, load_grid, load_results
from wams.problems.fingerprint import fingerprint

FORMAT_3 = STORED.with_name("format3") / "sweep"


def ieee14(**options):
    return Problem(load_grid("ieee14"), **options)


PROBLEMS = {
    "channels": lambda: ieee14(costs="B", channels=2, plan=Plan(installed=[2], installed_channels={2: [1]})),
    "ring": lambda: ieee14(costs="B", substations="transformers", fibre="ring", outages=[(2, 4)]),
    "numpy": lambda: ieee14(
        budget=2, zib="sequential", zibs=[7], plan=Plan(weights={1: np.float64(3), 2: 2})
    ),
    "plan": lambda: Instance("ieee14", plan="ieee14-centre", costs="A", prefer="redundancy").load(),
    "file": lambda: Problem(load_grid(TESTS / "grids" / "five.raw"), zib="simultaneous"),
    "object": lambda: Problem(
        Grid.from_branches([("a", "*"), ("b", "*"), ("b", 1), ("b", 1)], [1, 2, 3, 4], star_points=["*"]),
        plan=Plan(costs=Costs(switch=3, site=2), substations={"s": ["a", "b"]}, flow_meters=[("b", 1)]),
    ),
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_stored_problem_is_the_same_problem(tmp_path, name):
    problem = PROBLEMS[name]()
    Store(tmp_path).save_problem(fingerprint(problem), problem)
    again = Store(tmp_path).load_problem(fingerprint(problem))
    assert fingerprint(again, portable=False) == fingerprint(problem, portable=False)


def test_a_folder_has_no_absolute_path_and_outlives_its_grids(tmp_path):
    store, runs = Store(tmp_path / "out"), []
    store.create()
    for km in (5, 7):
        grid = tmp_path / "grids" / str(km) / "grid.csv"
        grid.parent.mkdir(parents=True)
        grid.write_text(f"from,to,km\n1,2,{km}\n")
        instance = Instance(str(grid), costs="A")
        task = Task(instance, problem := instance.load(), fingerprint(problem), "m", "", Limits())
        store.save(task.key, judge(task, {"seconds": 1, "pmus": [1, 2], "links": [(1, 2)]}))
        store.save_problem(task.problem_key, problem)
        runs.append((task.key, instance))
    store.save_sweep(Sweep("s", False, runs).portable())
    shutil.rmtree(tmp_path / "grids")
    assert not any(str(tmp_path) in path.read_text() for path in store.folder.rglob("*.json"))
    assert load_results(store.folder)[["grid", "objective", "rechecked"]].to_numpy().tolist() == [
        ["5/grid.csv", 130_000, True],
        ["7/grid.csv", 150_000, True],
    ]


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(FORMAT_3, tmp_path / "sweep")


def edit(folder, change):
    (path,) = (each for each in folder.glob("runs/*.json") if json.loads(each.read_text())["imported"])
    record = json.loads(path.read_text())
    path.write_text(json.dumps(record | change(record)))


@pytest.mark.slow
def test_an_honest_folder(wams, folder):
    done = wams("report", folder, "--show", "gap,time")
    said = " ".join(done.out.split())
    assert (done.status, "design of 3 runs was checked" in said, "folder's own" in said) == (0, True, True)
    for name in ("results.md", "results.tex", "comparison.tex", "report.html"):
        assert "GA (PMUs only) (own times)" in (folder / name).read_text()
    assert list(load_results(folder)["method"]) == ["exact", "GA", "late"]
    assert wams("report", folder, "--show", "gaps").status == 2


@pytest.mark.parametrize(
    "change",
    [
        lambda record: {"objective": record["objective"] - 1},
        lambda record: {"pmus": record["pmus"][:1]},
        lambda record: {"pmus": None},
        lambda record: {"links": []},
        lambda record: {"links": 7},
        lambda record: {"problem": "../elsewhere"},
        lambda record: {"earlier": [[0.01, record["objective"], *record["earlier"][0][2:]]]},
    ],
)
def test_an_edited_record_is_marked(folder, change):
    edit(folder, change)
    results = load_results(folder)
    assert (list(results["fault"]), results["primal_integral"][1]) == (["", "false record", ""], 1)


@pytest.mark.slow
def test_a_false_record_fails_the_report(wams, folder):
    edit(folder, lambda _: {"objective": 1})
    done = wams("report", folder)
    assert (done.status, "FALSE RECORDS" in done.err) == (1, True)


@pytest.mark.parametrize(
    "change", [{"seconds": "soon"}, {"objective": float("nan")}, {"earlier": [["a", 1]]}]
)
def test_a_malformed_record_does_not_count(folder, change):
    edit(folder, lambda _: change)
    assert list(load_results(folder)["method"]) == ["exact", "late"]


def test_an_edited_problem_is_not_believed(folder):
    (path,) = folder.glob("problems/*.json")
    path.write_text(path.read_text().replace("40000", "30000"))
    assert not load_results(folder)["rechecked"].any()


def test_an_older_folder_is_rechecked_where_wams_has_the_problem():
    results = load_results(STORED / "sweep")
    assert (list(results["rechecked"]), set(results["fault"])) == ([False, False, True, True], {""})
