"""The runner's side of the child processes: starting them, asking them, and killing those that overrun."""

import contextlib
import json
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from typing import Any

from experiments.runner.tasks import Task
from wams.errors import InputError

_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1"
)
_children: dict[int, "subprocess.Popen[bytes]"] = {}  # one for each thread, reused to save start-up time


def stop_children() -> None:
    while _children:
        _kill(_children.popitem()[1])


def ask(task: Task, allowed: float | None) -> dict[str, Any]:
    """Run a task in a child. Returns its unchecked result, or a fault if it crashes or is killed."""
    child = _child()
    assert child.stdin and child.stdout
    with contextlib.suppress(OSError):  # a dead child shows as an empty reply
        pickle.dump(task, child.stdin)
        child.stdin.flush()
    ready = child.stdout.readline()
    refusal = json.loads(ready).get("refused") if ready else "a worker process ended before it could start"
    if refusal:
        raise InputError(refusal)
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
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # the same on Windows
        )
    return child


def _kill(child: "subprocess.Popen[bytes]") -> None:
    """Kill a child and any process that it has started."""
    with contextlib.suppress(OSError):
        if child.poll() is None and hasattr(os, "killpg"):
            os.killpg(child.pid, signal.SIGKILL)
        else:
            child.kill()  # this does nothing to a child that has ended
    child.wait()
