"""What the single-grid commands do. Each returns its exit status."""

import json
import logging
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from experiments.files import require_writable, write_each
from experiments.methods import method_function
from experiments.own_methods import checked_result
from experiments.planning import parse_stages, solve_and_plan
from experiments.progress import SolveStatus, status_line
from instances.instance import Instance
from instances.lists import parse_amount, parse_buses, refuse_thousands_commas
from wams.checker.explanation import explain
from wams.checker.rank import measurement_rank
from wams.checker.verdict import check
from wams.designs.design import Design
from wams.errors import InputError
from wams.problems.problem import Problem
from wams.problems.text import SUFFIX, problem_text
from wams.solving.result import Limits, Progress
from wams.writing.terminal import show_field, show_table
from wams_app import save
from wams_app.output import coverage, documents, terminal
from wams_app.output.reach import cut_off_warning, observable_islands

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
) -> int:
    if "," in (instance.budget or ""):
        if why or stages is not None:
            raise InputError("`why` and `stages` go with one budget, not several")
        return _solve_budgets(instance, method, limits, as_json, paths)
    function = method_function(method)
    problem = _load(instance, uses_weights=stages is not None)
    save.require_possible(paths, problem)
    status = SolveStatus(problem.budget is not None, limits.time_limit)
    with status_line() as show:

        def note(point: Progress) -> None:
            status.note(point)
            show(status.text)

        limits = replace(limits, on_progress=note)
        result = solve_and_plan(function, problem, limits, why, parse_stages(stages), show)
    document = documents.result_document(problem, result)
    try:
        save.write_all(paths, problem, result, document)
    finally:  # a full disk must not cost the answer, nor a closed pipe the files
        if as_json:
            _print_json(document, cut_off_warning(problem, result.design))
        else:
            terminal.show_result(problem, result)
    return 0 if result.design else 1


def _solve_budgets(instance: Instance, method: str, limits: Limits, as_json: bool, paths: list[Path]) -> int:
    """Solve once for each of several budgets. The limits are for each solve."""
    refuse_thousands_commas(str(instance.budget))
    amounts = str(instance.budget).split(",")
    if limits.alternatives is not None:
        raise InputError("`alternatives` goes with one budget, not several")
    budgets, function = sorted({parse_amount("budget", each) for each in amounts}), method_function(method)
    first = _load(replace(instance, budget=amounts[0]))
    for path in paths:
        require_writable(path, coverage.SUFFIXES)
    solved: coverage.Solved = []
    with status_line() as show:
        for problem in [first.replace(budget=budget) for budget in budgets]:
            show(f"budget {len(solved) + 1} of {len(budgets)}")
            solved.append((problem, function(problem, limits)))
            if solved[-1][1].interrupted:
                break
    document = coverage.coverage_document(solved)
    try:
        coverage.write_coverage(paths, solved, document)
    finally:
        if as_json:
            print(json.dumps(document))
        else:
            show_table(coverage.coverage_table(solved))
    return 0 if any(result.design for _, result in solved) else 1


def _print_json(document: documents.Document, warning: str) -> None:
    if warning:
        _log.warning(warning)
    print(json.dumps(document))


def _load(instance: Instance, uses_weights: bool = False) -> Problem:
    """The problem, with a warning for each option or part of the plan that may not do what was meant."""
    problem = instance.load()
    if instance.is_problem_file:
        return problem
    plan = problem.plan
    planned_fibre = set(plan.existing_fibre) - set(problem.grid.plan.existing_fibre)
    if not problem.has_fibre and (plan.connect or planned_fibre or plan.control_centre is not None):
        _log.warning("Fibre has no price, so none is laid and the plan's keys about it have no effect.")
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
    if pmus is not None and design_file is not None:
        raise InputError("give either --pmus 2,6,7,9 or --design FILE.json")
    problem, today = _load(instance, uses_weights=True), pmus is None and design_file is None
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
    try:
        save.write_all(paths, problem, checked_result(design, verdict), document)
    finally:
        if as_json:
            _print_json(document, cut_off_warning(problem, design))
        else:
            terminal.show_verdict(problem, design, verdict, sightings, rank)
            if today:
                terminal.show_islands(problem.grid, islands)
    return 0 if verdict.feasible else 1


def _installed_today(problem: Problem) -> tuple[Problem, Design]:
    """The installed PMUs alone. Nothing is bought, so the problem loses its prices and its fibre."""
    if not problem.installed.any():
        raise InputError("give either --pmus 2,6,7,9 or --design FILE.json, or a plan with installed PMUs")
    unpriced = problem.unpriced()
    return unpriced, Design(problem.grid.ids(problem.installed.nonzero()[0].tolist()))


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
