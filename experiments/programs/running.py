"""Running a program on a problem, and turning what it printed into a claim for the judge."""

import json
import os
import re
import signal
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

from experiments.methods import ONE_THREAD
from experiments.programs.command import Command
from experiments.store import SKIPPED, last_moment
from experiments.stream import Reported
from wams.errors import InputError, counted
from wams.grids.grid import Grid
from wams.ids import BusId
from wams.problems.problem import Problem
from wams.problems.text import problem_text
from wams.solving.result import Limits
from wams.writing.formatting import printable

_SUPERVISOR = Path(__file__).with_name("supervisor.py")
_supervisors: set["subprocess.Popen[bytes]"] = set()


def stop_programs() -> None:
    for supervisor in list(_supervisors):
        assert supervisor.stdin
        supervisor.stdin.close()


def run_program(command: Command, problem: Problem, limits: Limits) -> dict[str, Any]:
    try:
        text = problem_text(problem)
    except InputError as error:
        return {"status": SKIPPED, "message": str(error), "seconds": 0.0}
    with tempfile.TemporaryDirectory(prefix="wams-", ignore_cleanup_errors=True) as folder:
        path = Path(folder, "instance.wams")
        path.write_bytes(text.encode())
        outcome = _supervised(command, path, problem.grid, limits)
    if "cannot_start" in outcome:
        return {"fault": "crash", "message": f"cannot run it: {outcome['cannot_start']}", "seconds": 0.0}
    designs, flaws = [], []
    for seconds, line in outcome["designs"]:
        try:
            designs.append(_design(problem.grid, seconds, line))
        except InputError as error:
            flaws.append(str(error))
    fault, message = _fault(outcome, bool(designs), flaws)
    return {"seconds": outcome["seconds"], "designs": designs, "fault": fault, "message": message}


def _supervised(command: Command, path: Path, grid: Grid, limits: Limits) -> dict[str, Any]:
    words, folder = command.here()
    arguments = {
        "WAMS_INSTANCE": str(path),
        "WAMS_SEED": str(limits.seed),
        "WAMS_SECONDS": f"{limits.time_limit:.15g}",
    }
    longest_line = 2**20 + 32 * (grid.size + 2 * len(grid.ends))
    watch = [sys.executable, "-I", "-S", str(_SUPERVISOR), str(last_moment(limits.time_limit))]
    with subprocess.Popen(
        [*watch, str(longest_line), *words, *arguments.values()],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        cwd=folder,
        env=os.environ | ONE_THREAD | arguments,
        start_new_session=True,  # Ctrl-C is for the runner to handle
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # the same on Windows
    ) as supervisor:
        assert supervisor.stdout
        _supervisors.add(supervisor)
        reply = supervisor.stdout.read()
        _supervisors.discard(supervisor)
    return json.loads(reply) if reply.endswith(b"\n") else {"cannot_start": "its supervisor was killed"}


def _design(grid: Grid, seconds: float, line: str) -> Reported:
    """`line` is what follows the `s`."""
    pmus, has_links, links = line.partition(";")
    ends = _buses(grid, links)
    if len(ends) % 2:
        raise InputError("a line has an odd number of nodes after its semicolon")
    pairs = list(zip(ends[::2], ends[1::2], strict=True))
    return Reported(seconds, _buses(grid, pmus), pairs if has_links else None)


def _buses(grid: Grid, text: str) -> list[BusId]:
    buses = []
    for word in text.split():
        if not re.fullmatch("[0-9]{1,18}", word) or not 1 <= int(word) <= grid.size:
            raise InputError(f"{word[:20]!r} is not a node from 1 to {grid.size}")
        buses.append(grid.nodes[int(word) - 1])
    return buses


def _fault(outcome: dict[str, Any], has_designs: bool, flaws: list[str]) -> tuple[str, str]:
    """The fault, if any, and a message. The judge marks a run that was late."""
    if outcome["flood"]:
        return "flood", f"it printed {outcome['flood']}"
    if status := outcome["status"]:
        ending = f"status {status}"
        with suppress(ValueError):
            ending = signal.Signals(-status).name
        last_words = printable(" ".join(outcome["errors"].split())[-200:])
        return "crash", ": ".join(filter(None, [f"it ended with {ending}", last_words]))
    if flaws and has_designs:
        return "", f"{counted(len(flaws), 'line')} could not be read: {flaws[0]}"
    if flaws:
        return "invalid design", flaws[0]
    if status == 0 and not has_designs and outcome["said_more"]:
        return "no design", "none of the lines that it printed is like 's 2 6 9'"
    return "", ""
