"""The two promises: stored files keep opening, and public names stay."""

import csv
import importlib
import json
import shutil
from dataclasses import replace

import pytest

from experiments.report.folder import require_own_files
from experiments.report.recheck import recheck
from experiments.store import Store
from instances.suites.bundled import load_suite
from support.files import STORED
from wams import load_problem, load_results, verify
from wams.problems.fingerprint import fingerprint

PUBLIC = {
    "wams": """Bill Costs Design Evaluator Grid InputError Limits Plan Problem Progress Result Verdict
        Violation bill_of_materials certify cheapest_tree check connect load_grid load_plan load_problem
        load_results model plot run save
        solve verify""",
    "instances": "load_grid load_plan",
    "heuristics": "Evaluator connect solve_vns solve_vns_paper",
    "models": "solve_exact solve_ilp solve_ilp_cbc solve_two_phase",
    "experiments": "solve",
}


@pytest.mark.parametrize("package", PUBLIC)
def test_public_names(package):
    module = importlib.import_module(package)
    assert module.__all__ == PUBLIC[package].split()
    assert all(callable(getattr(module, name)) for name in module.__all__)


def test_a_stored_design_and_plan(wams):
    files = ("--plan", STORED / "plan.toml", "--design", STORED / "design.json")
    done = wams("check", "ieee14", "--zib", "sequential", *files, "--json")
    assert (done.status, round(done.json["objective"])) == (0, 1_462_638)


def test_a_stored_suite():
    suite = load_suite(str(STORED / "suite.toml"))
    assert (suite.name, suite.methods, suite.seeds, suite.time_limit, suite.iterations) == (
        "stored",
        ("exact", "vns"),
        1,
        10,
        500,
    )
    assert [each.name for each in suite.instances] == ["planned", "ieee14 A"]
    planned = suite.instances[0].load()
    assert (planned.outages, planned.plan.control_centre) == (((2, 4), (2, 5)), 1)
    assert planned.grid.km.sum() == pytest.approx(1000)


def test_stored_runs(wams, tmp_path):
    folder = shutil.copytree(STORED / "sweep", tmp_path / "sweep")
    assert wams("report", folder).status == 0
    rows = list(csv.DictReader((folder / "results.csv").read_text().splitlines()))
    assert [(row["method"], row["status"], row["gap"]) for row in rows] == [
        ("exact", "optimal", "0.0"),
        ("vns", "feasible", "0.0"),
    ] * 2
    assert round(float(rows[-1]["objective"])) == 2_189_928


def test_a_stored_design_with_channels(wams):
    stored = STORED.with_name("format2")
    options = ("--costs", "B", "--channels", 2, "--pmus-per-bus", 2, "--plan", stored / "plan.toml")
    done = wams("check", "ieee14", *options, "--design", stored / "design.json", "--json")
    design = json.loads((stored / "design.json").read_text())
    assert (done.status, done.err, done.json["channels"]) == (0, "", design["channels"])
    assert done.json["objective"] == pytest.approx(design["objective"])


def test_stored_runs_of_variants(wams, tmp_path):
    folder = shutil.copytree(STORED.with_name("format2") / "sweep", tmp_path / "sweep")
    done = wams("report", folder)
    rows = list(csv.DictReader((folder / "results.csv").read_text().splitlines()))
    assert [(row["channels"], row["prefer"], row["status"], row["devices"]) for row in rows] == [
        ("3", "", "optimal", "5"),
        ("", "redundancy", "optimal", "4"),
    ]
    assert (rows[1]["sori"], "two-phase does not handle --channels" in done.out) == ("19", True)


def test_a_stored_design_with_substations_and_a_budget(wams):
    stored = STORED.with_name("format2") / "budget"
    options = ("--budget", 100_000, "--plan", stored / "plan.toml", "--design", stored / "design.json")
    done, design = (
        wams("check", "ieee14", *options, "--json"),
        json.loads((stored / "design.json").read_text()),
    )
    assert (done.status, done.err, done.json["breakdown"]["sites"]) == (0, "", 60_000)
    for key in ("objective", "observed_weight", "unobserved", "longest_path"):
        assert done.json[key] == design[key]


def test_stored_runs_under_a_budget(wams, tmp_path):
    folder = shutil.copytree(STORED.with_name("format2") / "budget" / "sweep", tmp_path / "sweep")
    assert wams("report", folder).status == 0
    (row,) = csv.DictReader((folder / "results.csv").read_text().splitlines())
    assert (row["status"], row["gap"], row["reference_weight"]) == ("optimal", "0.0", "10.0")


def test_a_stored_design_with_stages_and_reasons(wams):
    path = STORED.with_name("version-0.2.0") / "design.json"
    options = ("--costs", "B", "--substations", "transformers", "--fibre", "ring")
    done = wams("check", "ieee14", *options, "--design", path, "--json")
    assert (done.status, done.err, round(done.json["objective"])) == (0, "", 733_980)
    assert done.json["exposed_links"] == json.loads(path.read_text())["exposed_links"]


def test_a_stored_suite_with_planning_options():
    suite = load_suite(str(STORED.with_name("version-0.2.0") / "suite.toml"))
    ring, budget = (each.load() for each in suite.instances)
    assert (ring.substations, ring.fibre) == ("transformers", "ring")
    assert (budget.budget, budget.zibs, budget.contingency) == (2, (7,), "n-1")


def test_stored_runs_of_a_function_that_gave_only_pmus():
    exact, given = load_results(STORED.with_name("version-0.2.0") / "sweep").itertuples()
    assert (exact.instance, exact.status, given.method, given.pmus) == ("from Python", "optimal", "given", 4)
    assert given.gap == pytest.approx(given.objective / exact.objective - 1)
    assert "provably cheapest fibre" in given.message


def test_a_newer_format_is_refused_by_name(wams, tmp_path):
    (tmp_path / "sweep.json").write_text('{"format": 4}')
    assert "has format 4" in wams("report", tmp_path).err


def test_a_stored_plan_with_requirements_and_its_sweep():
    folder = STORED.with_name("requirements")
    (instance,) = load_suite(str(folder / "suite.toml")).instances
    problem, store = instance.load(), Store(folder / "sweep")
    assert problem.plan.required == (23, 1, 2) and problem.plan.observe == tuple(range(11, 25))
    (run,) = (store.load(key) for key, _ in store.load_sweep().runs)
    assert (run.problem, run.telecom_links, run.backhauls) == (fingerprint(problem), [[1, 11]], [23])
    checked = recheck(store, [run])
    assert (checked.passed, checked.failed) == (1, 0)
    assert recheck(store, [replace(run, backhauls=())]).failed == 1


def test_a_stored_problem_file_with_flags():
    problem = load_problem(STORED.with_name("flags") / "flags.wams")
    plan = problem.plan
    assert (problem.contingency, problem.outages) == ("n-1", ((2, 4), (6, 13)))
    assert (plan.installed, plan.forbidden, plan.critical, plan.connect) == ((2,), (1,), (4,), (3,))
    assert (plan.flow_meters, plan.pmu_cost) == (((12, 13),), {9: 12_345.5})
    assert problem.link_price[problem.grid.corridor(2, 3)] == 0


@pytest.mark.parametrize(
    ("name", "optimum"), [("certificate1/ieee14.vipr", 1_011_971), ("flags/flags.vipr.gz", 3_558_463)]
)
def test_a_stored_certificate(name, optimum):
    found = verify(STORED.parent / name)
    assert (found.valid, found.optimal, round(found.objective)) == (True, True, optimum)


def test_stored_runs_that_were_imported_or_late():
    runs = load_results(STORED.with_name("format3") / "sweep")
    assert (runs.imported.tolist(), runs.late.tolist()) == ([False, True, False], [False, False, True])
    assert (runs.rechecked.all(), runs.objective.round().tolist()) == (
        True,
        [2_902_993, 2_902_993, 7_688_415],
    )


def test_a_stored_feeder_with_open_lines(wams):
    folder = STORED.with_name("feeder")
    options = ("--plan", folder / "plan.toml", "--open-lines", "keep", "--design", folder / "design.json")
    done = wams("check", folder / "grid", *options, "--weak-points", "--json")
    assert (done.status, done.err, done.json["objective"]) == (0, "", 335)
    assert done.json["weak_points"] == json.loads((folder / "design.json").read_text())["weak_points"]
    suite = load_suite(str(folder / "suite.toml"))
    plan = suite.instances[0].load().plan
    assert (suite.methods, plan.required, plan.forbidden) == (("exact", "cmd:sh place.sh"), (3,), (5,))
    assert [each.out for each in plan.scenario] == [((4, 5),), ((2, 5),)]


def test_stored_runs_of_a_program():
    folder = STORED.with_name("feeder") / "sweep"
    require_own_files(folder)  # or no report could be written there
    runs = load_results(folder)
    assert runs.status.tolist() == ["optimal", "optimal", "feasible"]
    assert (runs.rechecked.all(), runs.objective.round().tolist()) == (True, [335, 1_698_447, 2_014_310])
