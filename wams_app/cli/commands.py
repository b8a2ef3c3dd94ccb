"""What the single-grid commands do. Each returns its exit status."""

import json
import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from experiments.files import require_writable, write_each
from experiments.methods import METHODS, method_function, method_name
from experiments.planning import parse_stages, solve_and_plan
from experiments.progress import SolveStatus, status_line
from instances.instance import Instance
from instances.lists import parse_amount, parse_buses, refuse_thousands_commas
from wams.checker.explanation import explain
from wams.checker.rank import measurement_rank
from wams.checker.verdict import check
from wams.checker.weak_points import weak_points
from wams.designs.design import Design
from wams.errors import InputError
from wams.problems.problem import Problem
from wams.problems.text import SUFFIX, problem_text
from wams.solving.result import Limits, Progress, checked_result
from wams.writing.terminal import show_field, show_table
from wams_app import save
from wams_app.changes import parse_variations, varied, with_built
from wams_app.output import coverage, documents, sensitivity, terminal
from wams_app.output.reach import cut_off_warning, observable_islands
from wams_app.output.series import Series, Solved, write_series
from wams_app.output.weak_points import weak_points_document

if TYPE_CHECKING:
    from wams.verifier import Verification

_log = logging.getLogger("wams")


def solve(
    instance: Instance,
    method: str,
    limits: Limits,
    as_json: bool,
    paths: list[Path],
    why: bool,
    stages: str | None,
    built: list[str],
    vary: list[str],
    wants_weak_points: bool,
) -> int:
    if limits.iterations is not None and not METHODS[method_name(method)].heuristic:
        _log.warning("--iterations limits only a heuristic, so it has no effect on the method %s.", method)
    has_budgets = "," in (instance.budget or "")
    if has_budgets or vary:
        for_one_design = {
            "`why`": why,
            "`stages`": stages is not None,
            "`alternatives`": limits.alternatives is not None,
            "--weak-points": wants_weak_points,
            "--vary": has_budgets and vary,
        }
        if flag := next((flag for flag, is_given in for_one_design.items() if is_given), None):
            reason = "goes with one budget, not several" if has_budgets else "does not go with --vary"
            raise InputError(f"{flag} {reason}")
        series = _budgets(instance, built) if has_budgets else _prices(instance, built, vary)
        return _solve_each(series, method, limits, as_json, paths)
    function = method_function(method)
    problem = _load(instance, built, uses_weights=stages is not None)
    save.require_possible(paths, problem)
    status = SolveStatus(problem.budget is not None, limits.time_limit)
    with status_line() as show:

        def note(point: Progress) -> None:
            status.note(point)
            show(status.text)

        limits = replace(limits, on_progress=note)
        result = solve_and_plan(function, problem, limits, why, parse_stages(stages), show)
    if wants_weak_points and result.design:
        result = replace(result, weak_points=weak_points(problem, result.design))
    document = documents.result_document(problem, result)
    try:
        save.write_all(paths, problem, result, document)
    finally:  # a full disk must not cost the answer, nor a closed pipe the files
        if as_json:
            _print_json(document, cut_off_warning(problem, result.design))
        else:
            terminal.show_result(problem, result)
    return 0 if result.design else 1


class _Problems(NamedTuple):
    """Versions of one problem, and how their results are shown."""

    problems: list[Problem]
    suffixes: tuple[str, ...]
    report: Callable[[Solved], Series]


def _budgets(instance: Instance, built: list[str]) -> _Problems:
    refuse_thousands_commas(str(instance.budget))
    amounts = str(instance.budget).split(",")
    budgets = sorted({parse_amount("budget", each) for each in amounts})
    first = _load(replace(instance, budget=amounts[0]), built)
    return _Problems([first.replace(budget=each) for each in budgets], coverage.SUFFIXES, coverage.coverage)


def _prices(instance: Instance, built: list[str], vary: list[str]) -> _Problems:
    variations, given = parse_variations(vary), _load(instance, built)
    problems = [varied(given, each) for each in variations]
    return _Problems(problems, sensitivity.SUFFIXES, partial(sensitivity.sensitivity, variations))


def _solve_each(versions: _Problems, method: str, limits: Limits, as_json: bool, paths: list[Path]) -> int:
    """The limits are for each solve."""
    function = method_function(method)
    for path in paths:
        require_writable(path, versions.suffixes)
    solved: Solved = []
    with status_line() as show:
        for problem in versions.problems:
            show(f"solve {len(solved) + 1} of {len(versions.problems)}")
            solved.append((problem, function(problem, limits)))
            if solved[-1][1].interrupted:
                break
    series = versions.report(solved)
    try:
        write_series(paths, series)
    finally:
        if as_json:
            print(json.dumps(series.document))
        else:
            show_table(series.table)
    return 0 if any(result.design for _, result in solved) else 1


def _print_json(document: documents.Document, warning: str) -> None:
    if warning:
        _log.warning(warning)
    print(json.dumps(document))


def _load(instance: Instance, built: Sequence[str] = (), uses_weights: bool = False) -> Problem:
    problem = instance.load()
    if not instance.is_problem_file:
        _warn_of_idle_settings(instance, problem, uses_weights)
    for source in built:
        problem = with_built(problem, source)
    return problem


def _warn_of_idle_settings(instance: Instance, problem: Problem, uses_weights: bool) -> None:
    """A warning for each option or part of the plan that may not do what was meant."""
    plan = problem.plan
    planned_fibre = set(plan.existing_fibre) - set(problem.grid.plan.existing_fibre)
    if not problem.has_fibre and (plan.connect or planned_fibre or plan.control_centre is not None):
        _log.warning("Fibre has no price, so none is laid and the plan's keys about it have no effect.")
    planned_links = set(plan.link) - set(problem.grid.plan.link)
    telecom = [key for key in ("backhaul", "no_fibre", "existing_switches") if getattr(plan, key)]
    if not problem.has_fibre and (idle := [*(["link"] if planned_links else []), *telecom]):
        _log.warning(
            "Without prices for it, no network is laid, and these keys of the plan have no effect: %s.",
            ", ".join(idle),
        )
    if plan.zero_injection and problem.zib == "none":
        _log.warning("Without --zib, the plan's zero_injection has no effect.")
    if problem.zibs is not None and problem.zib == "none":
        _log.warning("Without --zib, --zibs has no effect. Choose a rule, such as --zib sequential.")
    if plan.weights and problem.budget is None and not uses_weights:
        _log.warning("Without --budget every bus is observed, so [weights] has no effect on the design.")
    if plan.pmu_cost and not instance.costs and not plan.costs and problem.costs:
        _log.warning(
            "A PMU at a bus outside [pmu_cost] is priced at %g; [costs] pmu sets that.", problem.costs.pmu
        )


def check_design(
    instance: Instance,
    pmus: str | None,
    design_file: Path | None,
    limits: Limits,
    explained: bool,
    ranked: bool,
    as_json: bool,
    paths: list[Path],
    built: list[str],
    wants_weak_points: bool,
) -> int:
    if pmus is not None and design_file is not None:
        raise InputError("give either --pmus 2,6,7,9 or --design FILE.json")
    problem, today = _load(instance, built, uses_weights=True), pmus is None and design_file is None
    from_file = None if design_file is None else documents.read_design(design_file)
    save.require_possible(paths, problem)
    if today:
        problem, design = _installed_today(problem)
    elif from_file is None:
        from models.exact.given_pmus import cheapest_tree

        design = cheapest_tree(problem, parse_buses(problem.grid, pmus or ""), limits)
    else:
        design, stored = from_file
        if differences := documents.other_options(stored.get("problem"), problem):
            _log.warning(
                "%s was made for %s. It is checked under this command's options, not its own.",
                design_file,
                "; ".join(differences),
            )
    verdict = check(problem, design)
    sightings = explain(problem, design) if explained else []
    rank = measurement_rank(problem, design) if ranked else None
    document = documents.verdict_document(problem, design, verdict, sightings, rank)
    islands = observable_islands(problem, design)
    document |= documents.islands_document(problem.grid, islands) | {"cut_off": verdict.cut_off}
    weakest = weak_points(problem, design) if wants_weak_points else None
    document |= weak_points_document(problem, weakest)
    try:
        save.write_all(
            paths, problem, replace(checked_result(design, verdict), weak_points=weakest), document
        )
    finally:
        if as_json:
            _print_json(document, cut_off_warning(problem, design))
        else:
            terminal.show_verdict(problem, design, verdict, sightings, rank)
            if today:
                terminal.show_islands(problem.grid, islands)
            terminal.show_weak_points(problem, weakest)
    return 0 if verdict.feasible else 1


def _installed_today(problem: Problem) -> tuple[Problem, Design]:
    """The installed PMUs alone. Nothing is bought, so the problem loses its prices and its fibre."""
    if not problem.installed.any():
        raise InputError("give either --pmus 2,6,7,9 or --design FILE.json, or a plan with installed PMUs")
    unpriced = problem.unpriced()
    return unpriced, Design(problem.grid.ids(problem.installed.nonzero()[0].tolist()))


def serve(instance: Instance, port: int) -> int:
    from wams_app.serve import server
    from wams_app.serve.what_if import WhatIf

    server.serve(WhatIf.of(instance, _load(instance)), port)
    return 0


def info(instance: Instance, as_json: bool) -> int:
    grid = instance.load().grid
    if as_json:
        print(json.dumps(documents.grid_document(grid)))
    else:
        terminal.show_grid(grid)
    return 0


def export(instance: Instance, path: Path) -> int:
    problem = _load(instance)
    require_writable(path, [".lp", ".mps", SUFFIX])
    if path.suffix.lower() == SUFFIX:
        write_each([path], lambda _: problem_text(problem))
        return 0
    from models.textbook.export import model_text

    write_each([path], lambda _: model_text(problem, path.suffix))
    return 0


def certify(instance: Instance, path: Path, time_limit: float | None, as_json: bool) -> int:
    from wams_app import certificates

    return _report(certificates.certify(_load(instance), path, time_limit=time_limit), as_json)


def verify(path: Path, instance: Instance | None, as_json: bool) -> int:
    from wams_app import certificates

    found = certificates.verify(path, _load(instance) if instance else None)
    if found.valid and not instance:
        _log.warning(
            "This is about the problem that the file states. Add GRID and its options to compare them."
        )
    return _report(found, as_json)


def _report(found: "Verification", as_json: bool) -> int:
    if as_json:
        print(json.dumps({key: value for key, value in found._asdict().items() if key != "instance"}))
    elif found.valid:
        show_field(
            "valid", "yes, and the design is optimal" if found.optimal else "yes, but NOT proved optimal"
        )
        show_field("objective", f"{found.objective:,.15g}")
        show_field("bound", f"{found.bound:,.15g}")
    else:
        show_field("valid", f"NO: {found.reason}")
    return 0 if found.valid else 1
