"""`import wams` is enough: own methods, DataFrames, pictures and displays."""

import functools
import importlib
import json
import os
import pickle
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import wams
from experiments.runner.sources import method_fingerprint, send
from support.files import ROOT


@pytest.fixture(scope="module")
def problem():
    return wams.Problem(wams.load_grid("ieee14"), costs="A")


@pytest.fixture(scope="module")
def best(problem):
    return wams.solve(problem)


def test_optimal_pmus_alone_score_as_the_optimum():
    problem = wams.Problem(wams.load_grid("ieee300"), costs="B")
    best = wams.solve(problem)
    assert wams.check(problem, wams.connect(problem, best.design.pmus)).objective > best.objective
    mine = wams.solve(problem, lambda problem, limits: best.design.pmus)
    assert (mine.status, mine.objective) == ("feasible", pytest.approx(best.objective))
    assert "provably cheapest fibre" in mine.message


@pytest.mark.parametrize("kind", [bool, int, float])
def test_a_vector_over_the_buses_is_taken_as_one(problem, best, kind):
    vector = np.isin(problem.grid.buses, best.design.pmus).astype(kind)
    assert wams.solve(problem, lambda *_: vector).design.pmus == best.design.pmus


def test_an_own_method_is_never_believed(problem):
    everywhere = wams.connect(problem, problem.grid.buses)
    boast = wams.Result(status="optimal", design=everywhere, objective=1, bound=1)
    result = wams.solve(problem, lambda *_: boast)
    assert (result.status, result.bound) == ("feasible", None)
    assert result.objective == wams.check(problem, everywhere).objective
    blind = wams.solve(problem, lambda *_: [2, 6, 9])
    assert (blind.status, blind.design, "bus 8 unobserved" in blind.message) == ("unknown", None, True)
    with pytest.raises(wams.InputError, match="not NoneType"):
        wams.solve(problem, lambda *_: None)


@pytest.mark.slow
def test_a_sweep_takes_problems_and_functions_without_a_file(problem, best, tmp_path):
    def fixed(problem, limits, pmus):
        return pmus

    def sweep(pmus):
        methods = {"mine": functools.partial(fixed, pmus=pmus)}
        return wams.run([problem], methods, seeds=1, out=tmp_path).iloc[0]

    hit, miss = sweep(best.design.pmus), sweep(problem.grid.buses)
    assert (hit.instance, hit.method, hit.hit, hit.gap) == ("ieee14 A", "mine", True, 0)
    assert (miss.hit, miss.pmus) == (False, 14)  # a changed function does not get the stored run
    assert "provably cheapest fibre" in hit.message
    assert "provably cheapest fibre" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert wams.load_results(tmp_path).iloc[0].equals(miss)


def test_a_sweep_refuses_what_it_cannot_run(problem, tmp_path):
    def exact(problem, limits):
        return []

    lock = threading.Lock()
    for suite, methods, cause in [
        ([problem], [exact], "exact is taken"),
        ([problem], [lambda *_: [1], lambda *_: [2]], "is taken"),
        ([problem], [lambda *_: lock], "cannot go to another process"),
        ([problem], [3], "a name or a function"),
        ([problem.grid], None, "must be a Problem"),
        ([], None, "empty"),
    ]:
        with pytest.raises(wams.InputError, match=cause):
            wams.run(suite, methods, out=tmp_path)


def test_frames_add_up(problem, best):
    assert wams.bill_of_materials(problem, best)["cost"].sum() == pytest.approx(2_189_928, abs=1)
    assert best.bill.to_frame()["cost"].sum() == pytest.approx(2_189_928, abs=1)
    frame = wams.Design([2, 4], [(2, 4)]).to_frame()
    assert frame.to_numpy().tolist() == [["PMU", 2, None], ["PMU", 4, None], ["link", 2, 4]]


def test_displays_are_short_and_keep_text_as_text(problem, best):
    assert repr(best).startswith("<Result optimal: objective 2,189,928, ")
    assert str(best).splitlines()[:2] == ["Status     optimal", "Objective  2,189,928"]
    assert repr(wams.Design(range(500))) == "<Design with 500 PMUs and 0 links>"
    grid = wams.Grid.from_branches([("<b>", "a"), ("a", "c")])
    verdict = wams.check(wams.Problem(grid), wams.Design(["c"]))
    assert repr(verdict) == "<Verdict NOT feasible, 1 violation: objective 1>"
    assert "bus &lt;b&gt; unobserved" in verdict._repr_html_()


def test_save_and_plot(problem, best, tmp_path):
    wams.save(problem, best, str(tmp_path / "design.json"))
    assert json.loads((tmp_path / "design.json").read_text())["pmus"] == list(best.design.pmus)
    wams.plot(problem, best.design).savefig(tmp_path / "map.svg")
    assert "2,189,928" in (tmp_path / "map.svg").read_text()


@pytest.mark.parametrize("change", [{"costs": "B"}, {"contingency": "pmu-loss"}, {"zib": "sequential"}])
@pytest.mark.parametrize("method", ["exact", "two-phase", "ilp"])
def test_a_result_is_never_shown_with_another_problem(problem, change, method, tmp_path):
    result = wams.solve(problem, method)
    wams.save(problem.replace(), result, tmp_path / "same.json")
    assert json.loads((tmp_path / "same.json").read_text())["status"] == result.status
    with pytest.raises(wams.InputError, match="the problem that was solved"):
        wams.save(problem.replace(**change), result, tmp_path / "other.json")


def test_labels_of_a_series_say_which_bus_is_meant(problem, best):
    vector = pd.Series(np.isin(problem.grid.buses, best.design.pmus), problem.grid.buses).sort_values()
    assert wams.Evaluator(problem).design(vector).pmus == best.design.pmus
    assert wams.Evaluator(problem).design(vector.to_frame().T).pmus == best.design.pmus
    assert wams.solve(problem, lambda *_: vector).design.pmus == best.design.pmus
    with pytest.raises(wams.InputError, match="not a nested tuple"):
        wams.solve(problem, lambda *_: (best.design.pmus, best.objective))


def test_a_function_is_sent_with_the_state_and_files_of_its_modules(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    for name in ("my_settings", "my_late_import"):
        (tmp_path / f"{name}.py").write_text("SIZE = 1\n")
    settings = importlib.import_module("my_settings")
    settings.SIZE = 2

    def method(problem, limits):
        import my_late_import

        return settings.SIZE, my_late_import.SIZE

    sent = send("mine", method)
    key = method_fingerprint.__wrapped__("mine", sent)
    settings.SIZE = 3
    assert pickle.loads(sent.pickled)(None, None) == (2, 1)
    (tmp_path / "my_late_import.py").write_text("SIZE = 4\n")
    assert method_fingerprint.__wrapped__("mine", sent) != key


def test_the_import_loads_nothing_heavy_and_explains_a_hidden_package(tmp_path):
    Path(tmp_path / "experiments.py").touch()
    code = (
        f"import sys; sys.path.append({str(ROOT)!r}); import wams; print('numpy' in sys.modules); wams.solve"
    )
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout == "False\n"
    assert "experiments.py hides the package experiments of wams; rename it" in done.stderr


@pytest.mark.slow
def test_the_notebook_runs(tmp_path, monkeypatch):
    import nbclient
    import nbformat

    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)
    notebook = nbformat.read(ROOT / "examples/tour.ipynb", as_version=4)
    nbclient.execute(notebook, cwd=str(tmp_path), timeout=300)
    shown = [each.get("data", {}) for cell in notebook.cells for each in cell.get("outputs", [])]
    assert any("image/png" in each for each in shown)
    assert any("optimal" in each.get("text/html", "") for each in shown)
    frame = wams.load_results(tmp_path / "results/problems")
    assert (set(frame.method), set(frame.fault.fillna(""))) == ({"exact", "vns", "random_search"}, {""})
