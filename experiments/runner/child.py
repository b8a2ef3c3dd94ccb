"""The process in which methods run, so that a crash or an overrun harms nothing else.

`ask` is the runner's side, and `serve` is the child's.
The child reads pickled tasks from standard input. For each it writes lines of JSON: one as the method starts,
one as it returns, and then the method's claim, which is its result before the checker has seen it. If the
method is late, a further line holds the designs that it has reported, in case it must be killed.
"""

import contextlib
import json
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

from experiments.methods import METHODS, ONE_THREAD, method_function, warm_up
from experiments.own_methods import Recorder, as_claim, finite
from experiments.runner.sources import method_fingerprint, own_function, source_files
from experiments.runner.tasks import Task
from experiments.store import SKIPPED, last_moment
from wams.errors import InputError

_RETURNED = '"returned"'
_SECONDS_TO_REPLY = 300  # the designs of a large grid take a while to write out

_children: dict[int, "subprocess.Popen[bytes]"] = {}  # one for each thread, reused to save start-up time


def stop_children() -> None:
    while _children:
        _kill(_children.popitem()[1])


def ask(task: Task, allowed: float | None) -> dict[str, Any]:
    """Run a task in a child. Returns its claim, or a fault if it crashes. It is killed after `allowed`."""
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
    deadline, so_far = _killing_after((allowed or 1e9) + 1, child), {}
    while (reply := child.stdout.readline()).endswith(b"\n"):
        if reply.startswith(b'{"so_far"'):
            so_far = json.loads(reply)["so_far"]
        elif reply.strip() == _RETURNED.encode():  # the time that follows is ours, not the method's
            deadline.cancel()
            deadline = _killing_after(_SECONDS_TO_REPLY, child)
        else:
            break
    deadline.cancel()
    if reply.endswith(b"\n"):
        return json.loads(reply)
    seconds = time.perf_counter() - started
    if allowed and seconds > allowed:
        return so_far | {"seconds": seconds}
    return {"fault": "crash", "message": f"its process ended with status {child.wait()}", "seconds": seconds}


def _killing_after(seconds: float, child: "subprocess.Popen[bytes]") -> threading.Timer:
    timer = threading.Timer(min(seconds, threading.TIMEOUT_MAX), _kill, [child])
    timer.daemon = True
    timer.start()
    return timer


def _child() -> "subprocess.Popen[bytes]":
    child = _children.get(threading.get_ident())
    if child is None or child.poll() is not None:
        # With -P and our own path, the child imports what this process does, whatever its folder holds.
        environment = {**os.environ, **ONE_THREAD, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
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


def serve() -> None:
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "w")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # what a method prints must not mix with the replies
    tasks: queue.Queue[Task] = queue.Queue()
    threading.Thread(target=_listen, args=(requests, tasks), daemon=True).start()
    while True:
        task = tasks.get()
        try:
            if method_fingerprint(task.method, task.sent) != task.method_key:
                raise InputError(
                    f"a worker has other code for {task.method} than the runner; make them the same"
                )
            warm_up(task.method, task.problem)
        except InputError as error:
            print(json.dumps({"refused": str(error)}), file=replies, flush=True)
            continue
        print("{}", file=replies, flush=True)
        print(json.dumps(_claim(task, replies)), file=replies, flush=True)


@contextlib.contextmanager
def _telling_if_late(task: Task, recorder: Recorder, replies: IO[str]) -> Iterator[None]:
    def tell() -> None:
        with contextlib.suppress(InputError):  # the final claim says what is wrong with a placement
            so_far = {"designs": recorder.designs(task.problem), "trace": list(recorder.trace)}
            print(json.dumps({"so_far": so_far}), file=replies, flush=True)

    timer = threading.Timer(min(last_moment(task.limits.time_limit), threading.TIMEOUT_MAX), tell)
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
        timer.join()


def _listen(requests: IO[bytes], tasks: "queue.Queue[Task]") -> None:
    """Queue the tasks, and exit when the pipe closes. It does so however the runner dies."""
    try:
        while True:
            tasks.put(pickle.load(requests))
    finally:
        os._exit(0)


def _claim(task: Task, replies: IO[str]) -> dict[str, Any]:
    built_in = task.method in METHODS
    function = method_function(task.method) if built_in else own_function(task.method, task.sent)
    recorder = Recorder()
    try:
        with _telling_if_late(task, recorder, replies):
            returned = function(task.problem, replace(task.limits, on_progress=recorder))
            result, pmus_only = as_claim(task.problem, returned)  # a generator does its work here
            seconds = recorder.seconds
        print(_RETURNED, file=replies, flush=True)
        design = result.design
        return {
            "status": str(result.status),
            "objective": finite(result.objective),
            "bound": finite(result.bound),
            "weight_bound": finite(result.weight_bound),
            "lp_bound": finite(result.lp_bound),
            **{name: _count(getattr(result, name)) for name in ("nodes", "rows", "columns")},
            "pmus": design and design.pmus,
            "links": None if pmus_only else design and design.links,
            "channels": design and design.channels,
            "telecom_links": design.telecom_links if design else (),
            "backhauls": design.backhauls if design else (),
            "designs": recorder.designs(task.problem),
            "trace": recorder.trace,
            "seconds": seconds,
            "message": str(result.message),
        }
    except BaseException as error:
        # The problem is valid by now, so an InputError from one of our methods is a refusal.
        if isinstance(error, InputError if built_in else NotImplementedError):
            return {"status": SKIPPED, "message": str(error) or "not implemented", "seconds": 0.0}
        frames = traceback.extract_tb(error.__traceback__)
        own = [] if built_in else source_files(task.method, task.sent)
        if task.sent and len(frames) > 1:
            own.append(Path(frames[1].filename))  # the script or cell that defines it
        place = next((frame for frame in frames[::-1] if Path(frame.filename) in own), frames[-1])
        message = f"{type(error).__name__}: {error} ({Path(place.filename).name}, line {place.lineno})"
        return {"fault": "exception", "message": message, "seconds": recorder.seconds}
    finally:
        sys.stdout.flush()


def _count(value: Any) -> int | None:
    return None if finite(value) is None else int(value)


if __name__ == "__main__":
    serve()
