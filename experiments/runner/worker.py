"""Doing one task: in a child process, under a deadline, and with the checker's word on what comes back."""

import contextlib
import json
import os
import pickle
import platform
import re
import signal
import subprocess
import sys
import threading
import time
from functools import cache
from pathlib import Path
from typing import Any

from experiments.documents import versions
from experiments.runner.record import Run
from experiments.runner.tasks import Task
from wams import Design, InputError, Progress, check

_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1"
)
_children: dict[int, "subprocess.Popen[bytes]"] = {}  # by thread: each keeps one, to spare the imports


def perform(task: Task) -> Run:
    limit = task.limits.time_limit
    allowed = None if limit is None else limit + max(2, limit / 10)
    claim = _ask(task, allowed)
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
        **(claim if "fault" in claim and "pmus" not in claim else _judged(task, claim)),
    )


def stop_children() -> None:
    while _children:
        _kill(_children.popitem()[1])


def _ask(task: Task, allowed: float | None) -> dict[str, Any]:
    child = _child()
    assert child.stdin and child.stdout
    with contextlib.suppress(OSError):  # a dead child shows as an empty reply
        pickle.dump(task, child.stdin)
        child.stdin.flush()
    ready = json.loads(
        child.stdout.readline() or '{"refused": "a worker process ended before it could start"}'
    )
    if ready:
        raise InputError(ready["refused"])
    started = time.perf_counter()
    deadline = threading.Timer(min((allowed or 1e9) + 1, threading.TIMEOUT_MAX), _kill, [child])
    deadline.daemon = True
    deadline.start()
    reply = child.stdout.readline()
    deadline.cancel()
    if reply.endswith(b"\n"):
        return json.loads(reply)
    seconds = time.perf_counter() - started
    return {"fault": "crash", "message": f"its process ended with status {child.wait()}", "seconds": seconds}


def _child() -> "subprocess.Popen[bytes]":
    child = _children.get(threading.get_ident())
    if child is None or child.poll() is not None:
        # With -P and our own path, the child imports what this process does, whatever its folder holds.
        environment = {**os.environ, **_ONE_THREAD, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
        child = _children[threading.get_ident()] = subprocess.Popen(
            [sys.executable, "-P", "-m", "experiments.runner.child"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment,
            start_new_session=True,  # Ctrl-C is for the runner to handle
        )
    return child


def _kill(child: "subprocess.Popen[bytes]") -> None:
    """With any process that it has started."""
    with contextlib.suppress(OSError):
        if child.poll() is None:
            os.killpg(child.pid, signal.SIGKILL) if hasattr(os, "killpg") else child.kill()
    child.wait()


def _judged(task: Task, claim: dict[str, Any]) -> dict[str, Any]:
    judged = claim | {"objective": None, "trace": tuple(Progress(*point) for point in claim["trace"])}
    if claim["pmus"] is None:
        return judged | {"status": "infeasible" if claim["status"] == "infeasible" else "unknown"}
    try:
        verdict = check(task.problem, Design(tuple(claim["pmus"]), tuple(map(tuple, claim["links"]))))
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
    return judged | {
        "status": "optimal" if claim["status"] == "optimal" else "feasible",
        "objective": objective,
        "fibre_km": verdict.bill.fibre_km,
        "switches": verdict.bill.switches,
    }


@cache
def _hardware() -> dict[str, Any]:
    cpu = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpu.read_text()) if cpu.exists() else None
    processor = model[1] if model else platform.processor() or platform.machine()
    return {"processor": processor, "cores": os.cpu_count(), "system": platform.system()}
