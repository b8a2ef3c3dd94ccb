"""What the single-grid commands do. Each returns its exit status."""

import json
import logging
from dataclasses import replace
from pathlib import Path

from experiments.methods import method_function
from experiments.output import documents, save, terminal
from experiments.output.files import require_writable, write_atomically
from experiments.output.progress import progress_text, status_line
from instances.instance import Instance
from instances.lists import parse_buses
from wams.checker.explanation import explain
from wams.checker.rank import measurement_rank
from wams.checker.verdict import Verdict, check
from wams.design import Design
from wams.errors import InputError
from wams.problem import Problem
from wams.result import Limits, Result

_log = logging.getLogger("wams")


def solve(instance: Instance, method: str, limits: Limits, as_json: bool, paths: list[Path]) -> int:
    function = method_function(method)
    for path in paths:
        require_writable(path, save.SUFFIXES, inputs=(instance.grid, instance.plan))
    problem = _load(instance)
    with status_line() as show:
        result = function(problem, replace(limits, on_progress=lambda at: show(progress_text(at))))
    document = documents.result_document(problem, result)
    try:
        save.write_all(paths, problem, result, document)
    finally:  # a full disk must not cost the answer, nor a closed pipe the files
        if as_json:
            print(json.dumps(document))
        else:
            terminal.show_result(problem, result)
    return 0 if result.design else 1


def _load(instance: Instance) -> Problem:
    """The problem, with a warning for each option or part of the plan that may not do what was meant."""
    problem = instance.load()
    plan = problem.plan
    if not problem.has_fibre and (plan.connect or plan.existing_fibre or plan.control_centre is not None):
        _log.warning("Fibre has no price, so none is laid and the plan's keys about it have no effect.")
    if plan.zero_injection and problem.zib == "none":
        _log.warning("Without --zib, the plan's zero_injection has no effect.")
    if problem.zibs is not None and problem.zib == "none":
        _log.warning("Without --zib, --zibs has no effect. Choose a rule, such as --zib sequential.")
    if plan.pmu_cost and not instance.costs and not plan.costs and problem.costs:
        _log.warning(
            "A PMU at a bus outside [pmu_cost] is priced at %g; [costs] pmu sets that.", problem.costs.pmu
        )
    return problem


def check_design(
    instance: Instance,
    pmus: str | None,
    design_file: Path | None,
    limits: Limits,
    explained: bool,
    ranked: bool,
    as_json: bool,
    paths: list[Path],
) -> int:
    if (pmus is None) == (design_file is None):
        raise InputError("give either --pmus 2,6,7,9 or --design FILE.json")
    inputs = (instance.grid, instance.plan, str(design_file or ""))
    for path in paths:
        require_writable(path, save.SUFFIXES, inputs)
    problem = _load(instance)
    if design_file is None:
        from models.exact.given_pmus import cheapest_tree

        design = cheapest_tree(problem, parse_buses(problem.grid, pmus or ""), limits)
    else:
        design, made_for = documents.read_design(design_file)
        if differences := documents.other_options(made_for, problem):
            _log.warning(
                "%s was made for %s. It is checked under this command's options, not its own.",
                design_file,
                "; ".join(differences),
            )
    verdict = check(problem, design)
    sightings = explain(problem, design) if explained else []
    rank = measurement_rank(problem, design) if ranked else None
    document = documents.verdict_document(design, verdict, sightings, rank)
    document["problem"] = documents.problem_document(problem)
    try:
        save.write_all(paths, problem, _as_result(design, verdict), document)
    finally:
        if as_json:
            print(json.dumps(document))
        else:
            terminal.show_verdict(problem, design, verdict, sightings, rank)
    return 0 if verdict.feasible else 1


def _as_result(design: Design, verdict: Verdict) -> Result:
    """A design that no method made, for the maps and the bill of materials."""
    return Result(
        status="feasible" if verdict.feasible else "unknown",
        design=design,
        objective=verdict.objective,
        bill=verdict.bill,
        message="passes the check" if verdict.feasible else "FAILS the check",
    )


def info(instance: Instance, as_json: bool) -> int:
    grid = instance.load().grid
    if as_json:
        print(json.dumps(documents.grid_document(grid)))
    else:
        terminal.show_grid(grid)
    return 0


def export(instance: Instance, path: Path) -> int:
    from models.textbook.export import INCOMPLETE, model_text

    require_writable(path, [".lp", ".mps"])
    problem = _load(instance)
    write_atomically(path, model_text(problem, path.suffix))
    if problem.has_equation.any():
        _log.warning(INCOMPLETE)
    return 0
