"""Running one task, and passing the design that the method returns through the checker."""

import os
import platform
import re
from functools import cache
from pathlib import Path
from typing import Any

from experiments.own_methods import completed
from experiments.runner.child import ask
from experiments.runner.tasks import Task
from experiments.store import Run
from experiments.versions import versions
from wams.checker.verdict import check
from wams.designs.design import Design
from wams.errors import InputError
from wams.solving.result import Progress
from wams.writing.display import cut_off_text


def perform(task: Task) -> Run:
    limit = task.limits.time_limit
    allowed = None if limit is None else limit + max(2, limit / 10)
    claim = ask(task, allowed)
    if allowed and claim["seconds"] > allowed:
        claim |= {
            "fault": "overrun",
            "message": f"ran for {claim['seconds']:.1f} s under a limit of {limit:g} s",
        }
    return Run(
        instance=task.instance,
        buses=len(task.problem.grid.buses),
        problem=task.problem_key,
        method=task.method,
        seed=task.limits.seed,
        limits={"time_limit": limit, "iterations": task.limits.iterations},
        versions=versions(),
        hardware=_hardware(),
        **(_judged(task, claim) if "pmus" in claim else claim),
    )


def _judged(task: Task, claim: dict[str, Any]) -> dict[str, Any]:
    judged: dict[str, Any] = claim | {
        "objective": None,
        "trace": tuple(Progress(*point) for point in claim["trace"]),
    }
    if claim["pmus"] is None:
        return judged | {"status": "infeasible" if claim["status"] == "infeasible" else "unknown"}
    try:
        if claim["links"] is None:  # the method gave only its PMUs
            design, judged["message"] = completed(task.problem, claim["pmus"], task.limits.time_limit)
            judged |= {"pmus": design.pmus, "links": design.links, "channels": design.channels}
        verdict = check(task.problem, Design(judged["pmus"], judged["links"], judged["channels"]))
        flaw = "; ".join(map(str, verdict.violations[:3]))
    except InputError as error:
        flaw = str(error)
    if flaw:
        return judged | {"status": "unknown", "fault": "invalid design", "message": flaw}
    objective = verdict.objective
    if claim["objective"] is not None and abs(claim["objective"] - objective) > 1e-6 * objective:
        judged |= {
            "fault": "wrong objective",
            "message": f"claims {claim['objective']:g}, costs {objective:g}",
        }
    if verdict.cut_off:
        judged["message"] = "; ".join(filter(None, [judged.get("message"), cut_off_text(verdict.cut_off)]))
    return judged | {
        "status": "optimal" if claim["status"] == "optimal" else "feasible",
        "objective": objective,
        "devices": verdict.bill.devices,
        "sori": verdict.sori,
        "observed_weight": verdict.observed_weight,
        "fibre_km": verdict.bill.fibre_km,
        "switches": verdict.bill.switches,
    }


@cache
def _hardware() -> dict[str, Any]:
    cpu = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpu.read_text()) if cpu.exists() else None
    processor = model[1] if model else platform.processor() or platform.machine()
    return {"processor": processor, "cores": os.cpu_count(), "system": platform.system()}
