"""Running one task, and passing the designs that the method gives through the checker."""

import os
import platform
import re
from functools import cache
from pathlib import Path
from typing import Any

from experiments.programs.imports import imported_claim
from experiments.programs.running import run_program
from experiments.runner.child import ask
from experiments.runner.tasks import Task
from experiments.store import TELECOM_FIELDS, Run, Step, figures, last_moment
from experiments.stream import Checked, Reported, checked, improvements, is_better
from experiments.versions import versions
from wams.errors import counted
from wams.solving.result import Progress
from wams.writing.display import cut_off_text

Claim = dict[str, Any]


def perform(task: Task) -> Run:
    if task.command:
        return judge(task, run_program(task.command, task.problem, task.limits))
    if task.printed:
        return judge(task, imported_claim(task.problem.grid, task.printed))
    limit = task.limits.time_limit
    return judge(task, ask(task, None if limit is None else limit + max(2, limit / 10)))


def judge(task: Task, claim: Claim) -> Run:
    """The record of a run, from what its method claims.

    A claim has `seconds`, and may have any other field of `Run`. Those that a `Design` has too are the
    design that the method returned. Its `designs` are those reported on the way, each as the fields of a
    `Reported`. The returned design is scored. If there is none, or the run is late, the best in time is.
    """
    limit = task.limits.time_limit
    claim = claim | {"trace": tuple(Progress(*point) for point in claim.get("trace", ()))}
    stream = [Reported(*each) for each in claim.pop("designs", ())]
    if claim["seconds"] > last_moment(limit):
        claim = _in_time(claim, last_moment(limit))
    claim = _judged(task, claim, [each for each in stream if each.seconds <= last_moment(limit)])
    if claim.get("late") and not claim.get("fault"):
        lateness = f"ran for {claim['seconds']:.3g} s under a limit of {limit:g} s"
        if claim["objective"] is None:
            claim |= {"fault": "overrun", "message": f"{lateness}, and had reported no design in time"}
        else:
            claim = _with_note(claim, f"{lateness}, so its best design in time is scored")
    setting: Claim = {"versions": versions(), "hardware": _hardware()}
    return Run(
        instance=task.instance,
        buses=len(task.problem.grid.buses),
        problem=task.problem_key,
        method=task.method,
        seed=task.limits.seed,
        limits={"time_limit": limit, "iterations": task.limits.iterations},
        same_completion=task.same_completion,
        **setting | claim,
    )


def _in_time(claim: Claim, moment: float) -> Claim:
    """A late claim, without what came late."""
    trace = tuple(point for point in claim["trace"] if point.seconds <= moment)
    dropped = dict.fromkeys(("objective", "weight_bound", "pmus", "links", "channels"))
    claim = {name: value for name, value in claim.items() if name not in TELECOM_FIELDS}
    bound = trace[-1].bound if trace else None
    return claim | dropped | {"late": True, "status": "unknown", "trace": trace, "bound": bound}


def _judged(task: Task, claim: Claim, stream: list[Reported]) -> Claim:
    problem, limit = task.problem, task.limits.time_limit
    claimed_cost, claim = claim.get("objective"), claim | {"objective": None}
    if claim.get("status") in ("infeasible", "skipped") and claim.get("pmus") is None:
        return claim
    answer = None
    if claim.get("pmus") is not None:
        returned = Reported(**{name: claim[name] for name in Reported._fields if name in claim})
        answer = checked(problem, returned, limit)
        if answer.verdict is None:
            return claim | {"status": "unknown", "fault": "invalid design", "message": answer.flaw}
        cost = answer.verdict.objective
        if claimed_cost is not None and abs(claimed_cost - cost) > 1e-6 * cost:
            claim |= {"fault": "wrong objective", "message": f"claims {claimed_cost:g}, costs {cost:g}"}
        if task.same_completion and returned.links is not None:
            laid = checked(problem, Reported(returned.seconds, returned.pmus), limit)
            if is_better(problem, laid, answer):
                claim["status"] = "feasible"
            if not is_better(problem, answer, laid):
                answer = laid
    if task.same_completion:
        stream = [Reported(each.seconds, each.pmus) for each in stream]
    steps, failed = improvements(problem, stream, limit, answer)
    if not steps:
        is_at_fault = failed and not claim.get("fault")
        fault = {"fault": "invalid design", "message": failed[-1].flaw} if is_at_fault else {}
        return claim | {"status": "unknown"} | fault
    if failed:
        claim = _with_note(claim, f"the check refused {counted(len(failed), 'design')} reported on the way")
    return _scored(task, claim, steps, has_stream=bool(stream))


def _scored(task: Task, claim: Claim, steps: list[Checked], has_stream: bool) -> Claim:
    best = steps[-1]
    assert best.verdict
    history = [Step.of(each.seconds, each.design, each.verdict) for each in steps if each.verdict]
    if not task.same_completion:
        claim = _with_note(claim, best.note) | {"completion_note": best.note}
    if best.verdict.cut_off:
        claim = _with_note(claim, cut_off_text(best.verdict.cut_off))
    has_bare_numbers = not has_stream and any(point.objective is not None for point in claim["trace"])
    if has_stream and not claim["trace"]:
        claim["trace"] = tuple(Progress(step.seconds, step.objective, None) for step in history)
    return {
        **claim,
        **vars(best.design),
        **figures(best.verdict),
        "status": "optimal" if claim.get("status") == "optimal" else "feasible",
        "found_after": best.seconds,
        "earlier": tuple(history[:-1]),
        "unchecked_trace": has_bare_numbers,
    }


def _with_note(claim: Claim, note: str) -> Claim:
    return claim | {"message": "; ".join(filter(None, [claim.get("message"), note]))}


@cache
def _hardware() -> dict[str, Any]:
    cpu = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpu.read_text()) if cpu.exists() else None
    processor = model[1] if model else platform.processor() or platform.machine()
    return {"processor": processor, "cores": os.cpu_count(), "system": platform.system()}
