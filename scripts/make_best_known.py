"""Fill in and improve the best-known values: python scripts/make_best_known.py

Each result is stored at once, so the same command resumes. Time limits are in CPU seconds.
"""

import argparse
from pathlib import Path

from experiments.files import write_atomically
from experiments.methods import method_function, warm_up
from instances.instance import Instance
from instances.known.best_known import BEST_KNOWN, Known, as_lines, best_known, packed
from instances.suites.bundled import BUNDLED_SUITES, hard_instances, load_suite
from wams.checker.verdict import check
from wams.designs.design import Design
from wams.errors import InputError, choose
from wams.jit.clock import count_cpu_time
from wams.problems.fingerprint import fingerprint
from wams.problems.problem import Problem
from wams.solving.result import Limits, Progress, Result, proves_optimal
from wams_app.output.documents import read_design


def run(method: str, problem: Problem, limits: Limits) -> Result:
    warm_up(method, problem)
    result = method_function(method)(problem, limits)
    if result.interrupted:
        raise KeyboardInterrupt
    print(f"  {method}: {result.status}, {result.objective}, bound {result.bound}, {result.seconds:.1f} s")
    return result


def with_design(entry: Known, problem: Problem, design: Design, found_by: str | None) -> Known:
    """The entry, with `design` if that is cheaper."""
    verdict = check(problem, design)
    if not verdict.feasible:
        raise InputError(f"{entry.instance}: the design fails the check ({verdict.violations[0]})")
    if entry.is_beaten_by(verdict.objective):
        entry = entry._replace(objective=verdict.objective, design=packed(problem, design), found_by=found_by)
    if not proves_optimal(entry.objective, entry.bound):
        raise RuntimeError(f"{entry.instance}: a checked design beats the bound, so wams is at fault")
    return entry._replace(bound=min(entry.bound, entry.objective))


def after_exact(entry: Known | None, name: str, problem: Problem, seconds: float) -> Known:
    result = run("exact", problem, Limits(time_limit=seconds))
    if result.design is None or result.objective is None:
        raise InputError(f"{name}: no design was found; try more --seconds")
    entry = entry or Known(name, fingerprint(problem), result.objective, 0, packed(problem, result.design))
    sori = result.sori if problem.prefer and result.status == "optimal" else None
    entry = entry._replace(bound=max(entry.bound, result.bound or 0), sori=sori, seconds=seconds)
    return with_design(entry, problem, result.design, None)


def after_vns(entry: Known, problem: Problem, seconds: float) -> Known:
    def is_at_optimum(point: Progress) -> bool:
        return point.objective is not None and proves_optimal(entry.bound, point.objective)

    result = run("vns", problem, Limits(time_limit=seconds, on_progress=is_at_optimum))
    assert result.design is not None
    return with_design(entry._replace(vns=result.objective), problem, result.design, "vns")


def store(entry: Known) -> None:
    best_known()[entry.problem] = entry
    write_atomically(BEST_KNOWN, as_lines(best_known().values()))


def fill_in(instance: Instance, seconds: float, vns_seconds: float | None) -> None:
    print(instance.name, flush=True)
    problem = instance.load()
    entry = best_known().get(fingerprint(problem))
    if entry is None or (not entry.is_proved and (entry.seconds or 0) < seconds):
        store(entry := after_exact(entry, instance.name, problem, seconds))
    if vns_seconds and entry.vns is None:
        store(after_vns(entry, problem, vns_seconds))


def fill_in_suites(names: list[str], seconds: float) -> None:
    count_cpu_time()
    for suite in map(load_suite, names):
        for instance in suite.instances:
            fill_in(instance, seconds, suite.time_limit if suite.name == "hard" else None)


def add_design(name: str, file: str, finder: str) -> None:
    instances = {instance.name: instance for instance in hard_instances()}
    problem = instances[choose("problem", name, instances)].load()
    entry = best_known()[fingerprint(problem)]
    improved = with_design(entry, problem, read_design(Path(file))[0], finder)
    if improved.objective == entry.objective:
        raise InputError(f"{file} is no cheaper than the best known design, at {entry.objective:,.2f}")
    store(improved)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--suite", choices=BUNDLED_SUITES, help="only this suite")
    parser.add_argument(
        "--seconds", type=float, default=10, help="for exact; an open problem that had less is solved again"
    )
    parser.add_argument(
        "--add", nargs=3, metavar=("PROBLEM", "DESIGN.json", "FINDER"), help="only store a better design"
    )
    arguments = parser.parse_args()
    try:
        if arguments.add:
            add_design(*arguments.add)
        else:
            fill_in_suites([arguments.suite] if arguments.suite else list(BUNDLED_SUITES), arguments.seconds)
    except InputError as error:
        parser.exit(2, f"{error}\n")


if __name__ == "__main__":
    main()
