"""`help()` is enough to use the library."""

import doctest
import importlib
import inspect
import re

import pytest

import wams
from support.files import ROOT

PACKAGES = [
    importlib.import_module(name) for name in ("wams", "instances", "heuristics", "models", "experiments")
]
PUBLIC = {name: getattr(package, name) for package in PACKAGES for name in package.__all__}
PUBLIC["Grid.from_branches"] = wams.Grid.from_branches
del PUBLIC["InputError"]


@pytest.mark.parametrize("name", PUBLIC)
def test_every_parameter_is_explained(name):
    text = inspect.getdoc(PUBLIC[name])
    explained = {word for names in re.findall(r"(?m)^    ([\w, ]+):", text) for word in names.split(", ")}
    assert set(inspect.signature(PUBLIC[name]).parameters) <= explained
    assert "Returns:" in text or not inspect.isfunction(PUBLIC[name])


def test_the_examples_run():
    runner = doctest.DocTestRunner()
    for name, value in PUBLIC.items():
        for example in doctest.DocTestFinder().find(value, name):
            runner.run(example)
    failed, tried = runner.summarize()
    assert (failed, tried > 15) == (0, True)


def test_type_checkers_see_every_name():
    assert set(re.findall(r" as (\w+)", (ROOT / "wams/__init__.pyi").read_text())) == set(wams.__all__)
