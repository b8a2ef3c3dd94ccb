"""A sweep from Python, where problems and methods can be objects."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from os import PathLike, fspath
from pathlib import Path
from typing import TYPE_CHECKING, Any

from experiments.methods import METHODS
from experiments.own_methods import OwnMethod, name_of
from experiments.report.frame import load_results
from experiments.runner.sweep import default_folder, run_sweep
from instances.instance import Instance
from instances.suites.bundled import load_suite
from instances.suites.suite import Suite
from wams.errors import InputError, require_type
from wams.problems.problem import Problem

if TYPE_CHECKING:
    import pandas

Problems = Problem | Iterable[Problem] | Mapping[str, Problem]
Methods = str | OwnMethod | Iterable[str | OwnMethod] | Mapping[str, OwnMethod | str]


def run(
    suite: str | PathLike[str] | Problems = "ieee",
    methods: Methods | None = None,
    *,
    seeds: int | None = None,
    time_limit: float | None = None,
    iterations: int | None = None,
    out: str | PathLike[str] | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    imports: Iterable[str | PathLike[str]] = (),
    force: bool = False,
    same_completion: bool = False,
) -> pandas.DataFrame:
    """Compare methods on a suite of problems, as `wams run` does.

    Args:
        suite: The name of a bundled suite, a suite's TOML file, a list of problems, or a dict of problems
            by name.
        methods: A list of names and functions. A dict gives each function a name for the tables. The default
            is the suite's methods, or "exact" and "vns". A function takes a `Problem` and its `Limits`, and
            returns its PMUs, a `Design` or a `Result`. It runs in a process of its own. A name like
            "cmd:./program ARGS" runs a program.
        seeds: How many runs each heuristic gets on each problem.
        time_limit: In seconds, for each run.
        iterations: The most iterations of a heuristic.
        out: The folder for the stored runs and the report. The default is results/SUITE, or
            results/problems. Runs that are already there are not repeated.
        jobs: How many runs are made at once.
        scheduler: The address of a Dask cluster that makes the runs.
        imports: Tables of runs that were made elsewhere, to be judged too.
        force: Repeat the runs that are stored already.
        same_completion: Give every method's PMUs the cheapest fibre, as bare PMUs always get.

    Returns:
        A row for each run, with the columns of `results.csv`.
    """
    chosen = load_suite(fspath(suite)) if isinstance(suite, str | PathLike) else _suite_of(suite)
    tables = [imports] if isinstance(imports, str | PathLike) else imports
    chosen = replace(chosen, imports=tuple(map(Path, tables)))
    chosen = chosen.overridden(methods if isinstance(methods, str) else None, seeds, time_limit, iterations)
    if methods is not None and not isinstance(methods, str):
        named = _by_name(methods)
        functions = {name: method for name, method in named.items() if callable(method)}
        chosen = replace(chosen, methods=tuple(named), functions=functions)
    folder = default_folder(chosen) if out is None else Path(out).expanduser()
    run_sweep(
        replace(chosen, same_completion=same_completion), folder, jobs, scheduler, quiet=True, force=force
    )
    return load_results(folder)


def _by_name(methods: Any) -> dict[str, str | OwnMethod]:
    if isinstance(methods, Mapping):
        pairs = [(str(name), method) for name, method in methods.items()]
    else:
        listed = methods if isinstance(methods, Iterable) else [methods]
        pairs = [(each if isinstance(each, str) else name_of(each), each) for each in listed]
    named: dict[str, str | OwnMethod] = {}
    for name, method in pairs:
        if not isinstance(method, str) and not callable(method):
            raise InputError(f"a method is a name or a function, not a {type(method).__name__}")
        if isinstance(method, str) and method != name:
            raise InputError(f"the method {method} keeps its name; write {method!r}: {method!r}")
        # Only our own methods' bounds count as proofs, so no function may pass for one of them.
        if callable(method) and (name.strip().casefold() in METHODS or named.get(name, method) is not method):
            raise InputError(
                f"the name {name} is taken; give the methods as a dict, like {{'mine': function}}"
            )
        named[name] = method
    return named


def _suite_of(given: Any) -> Suite:
    if isinstance(given, Mapping):
        labelled = [(str(name), problem) for name, problem in given.items()]
    else:
        labelled = [("", problem) for problem in (given if isinstance(given, Iterable) else [given])]
    if not labelled:
        raise InputError("the list of problems is empty")
    problems: dict[Instance, Problem] = {}
    for number, (label, problem) in enumerate(labelled, start=1):
        require_type("each problem of a suite", problem, Problem, "write Problem(grid)")
        instance = Instance.describing(problem, label or None)
        if any(instance.name == other.name for other in problems):
            instance = replace(instance, label=f"{instance.name} #{number}")
        problems[instance] = problem
    return Suite("problems", tuple(problems), ("exact", "vns"), problems=problems)
