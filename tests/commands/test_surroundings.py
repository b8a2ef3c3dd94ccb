"""The command in the places where users run it."""

import os
import subprocess
import sys

import highspy
import pytest

from experiments import solve
from instances import load_grid
from support.files import GRIDS
from wams import Problem


def python(*arguments, folder=None, **environment):
    return subprocess.run(
        [sys.executable, *map(str, arguments)], cwd=folder, env=os.environ | environment, capture_output=True
    )


def test_help_shows_examples_and_imports_nothing_heavy():
    done = python("-X", "importtime", "-m", "experiments", "--help")
    assert b"wams solve ieee118 --costs A" in done.stdout
    assert b"numpy" not in done.stderr


@pytest.mark.slow
def test_output_in_an_ascii_locale(tmp_path):
    plain = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    (tmp_path / "suite.toml").write_text(
        f"[[instance]]\nname = 'Köln'\ngrid = '{GRIDS / 'five.raw'}'", encoding="utf-8"
    )
    solved = python("-m", "experiments", "solve", GRIDS / "five.raw", "--costs", "B", **plain)
    swept = python(
        "-m", "experiments.run", "--suite", "suite.toml", "--methods", "vns", folder=tmp_path, **plain
    )
    for done, name in ((solved, rb"S\xe3o"), (swept, rb"K\xf6ln")):
        assert (done.returncode, name in done.stdout) == (0, True)
        assert b"\x1b" not in done.stdout + done.stderr


def test_beside_a_users_own_models_py(tmp_path):
    (tmp_path / "models.py").write_text("MINE = True")
    assert b"4 PMUs" in python("-m", "experiments", "solve", "ieee14", folder=tmp_path).stdout
    script = (
        "import experiments, instances, wams; experiments.solve(wams.Problem(instances.load_grid('ieee14')))"
    )
    assert b"models.py hides the package models of wams" in python("-c", script, folder=tmp_path).stderr


def test_beside_a_users_own_use_of_highs_on_two_threads():
    def users_run():
        highs = highspy.Highs()
        highs.setOptionValue("threads", 2)
        highs.maximize(highs.addBinary())
        return highs.getObjectiveValue()

    highspy.Highs.resetGlobalScheduler(True)
    for method in ("exact", "ilp"):
        assert users_run() == 1
        assert solve(Problem(load_grid("ieee30"), costs="B"), method).status == "optimal"
    assert users_run() == 1
    highspy.Highs.resetGlobalScheduler(True)
