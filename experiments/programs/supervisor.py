"""The process that watches one run of a program: `python supervisor.py SECONDS LONGEST_LINE PROGRAM ARGS`.

It notes when each design comes, stops the program and all that it started, and prints one JSON object. It is
a process of its own so that a busy runner cannot delay its clock, and so that it outlives a killed runner: it
stops the program as soon as its standard input closes. To start quickly, it uses only the standard library.
"""

import ctypes
import json
import os
import re
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

_DESIGN = re.compile(rb"(?m)^[ \t]*s((?:[ \t;].*)?)\r?\n")
_MOST_OTHER_BYTES = 16 * 2**20  # on each stream
_MOST_DESIGNS = 100_000
_MOST_KEPT_BYTES = 8 * 2**20  # beyond this, only designs that are `_SPACING` apart in time are kept
_SPACING = 1.25
_PR_SET_CHILD_SUBREAPER = 36


class Watch:
    def __init__(self, command: list[str], seconds: float, longest_line: int) -> None:
        self.seconds, self.longest_line = seconds, longest_line
        self.started = time.perf_counter()
        self.program = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            start_new_session=True,
        )
        self.designs: list[tuple[float, bytes]] = []
        self.unfinished_line = self.last_errors = b""
        self.other_bytes = 0
        self.flood = ""
        self.ended = threading.Event()  # or must be ended

    def elapsed(self) -> float:
        return time.perf_counter() - self.started

    def outcome(self) -> dict[str, object]:
        readers = [threading.Thread(target=read) for read in (self._read_output, self._read_errors)]
        waiters = [threading.Thread(target=wait) for wait in (self._await_program, self._await_runner)]
        for thread in readers + waiters:
            thread.start()
        self.ended.wait(min(self.seconds, threading.TIMEOUT_MAX))
        seconds, status = self.elapsed(), self.program.returncode
        self._stop_all()
        for thread in readers:
            thread.join(1)  # a process that got away may hold the pipe open
        if status == 0 and (last := _DESIGN.match(self.unfinished_line + b"\n")):
            self.designs.append((seconds, last[1]))
        return {
            "seconds": seconds,
            "status": status,  # None if it was stopped
            "flood": self.flood,
            "designs": [
                (min(moment, seconds), line.decode(errors="replace")) for moment, line in self.designs
            ],
            "said_more": bool(self.other_bytes or self.unfinished_line),
            "errors": self.last_errors.decode(errors="replace"),
        }

    def _await_program(self) -> None:
        self.program.wait()
        self.ended.set()

    def _await_runner(self) -> None:
        os.read(0, 1)
        self.ended.set()

    def _read_output(self) -> None:
        assert self.program.stdout
        count = kept_bytes = 0
        while not self.flood and (chunk := os.read(self.program.stdout.fileno(), 2**16)):
            moment = self.elapsed()
            if moment > self.seconds:  # it cannot count, and must not push out a design that does
                self.unfinished_line = b""
                return
            lines, newline, self.unfinished_line = (self.unfinished_line + chunk).rpartition(b"\n")
            self.other_bytes += len(lines + newline)
            for found in _DESIGN.finditer(lines + newline):
                self.designs.append((moment, found[1]))
                self.other_bytes -= len(found[0])
                count, kept_bytes = count + 1, kept_bytes + len(found[1])
            if kept_bytes > _MOST_KEPT_BYTES:
                self.designs = _thinned(self.designs)
                kept_bytes = sum(len(line) for _, line in self.designs)
            if len(self.unfinished_line) > self.longest_line:
                self._flooded(f"a line of more than {self.longest_line:,} bytes")
            elif count > _MOST_DESIGNS:
                self._flooded(f"more than {_MOST_DESIGNS:,} designs")
            elif self.other_bytes > _MOST_OTHER_BYTES:
                self._flooded(f"more than {_MOST_OTHER_BYTES >> 20} MB beside its designs")

    def _read_errors(self) -> None:
        assert self.program.stderr
        total = 0
        while not self.flood and (chunk := os.read(self.program.stderr.fileno(), 2**16)):
            self.last_errors, total = (self.last_errors + chunk)[-1000:], total + len(chunk)
            if total > _MOST_OTHER_BYTES:
                self._flooded(f"more than {_MOST_OTHER_BYTES >> 20} MB on standard error")

    def _flooded(self, what: str) -> None:
        self.flood = what
        self.ended.set()

    def _stop_all(self) -> None:
        with suppress(OSError):
            if sys.platform != "win32":
                os.killpg(self.program.pid, signal.SIGKILL)
            elif self.program.returncode is None:
                subprocess.run(["taskkill", "/F", "/T", "/PID", str(self.program.pid)], capture_output=True)
        if sys.platform == "linux":
            _stop_adopted()


def _thinned(designs: list[tuple[float, bytes]]) -> list[tuple[float, bytes]]:
    kept = designs[:1]
    for design in designs[1:-1]:
        if design[0] > _SPACING * kept[-1][0]:
            kept.append(design)
    return kept + designs[1:][-1:]


def _stop_adopted() -> None:
    """Kill our children, then theirs as they become ours. This finds those that left the program's group."""
    while True:
        children = []
        for file in Path("/proc").glob("[0-9]*"):
            with suppress(OSError, IndexError):
                if int((file / "stat").read_bytes().rpartition(b")")[2].split()[1]) == os.getpid():
                    children.append(int(file.name))
        stopped = 0
        for child in children:
            with suppress(ProcessLookupError, ChildProcessError, PermissionError):
                os.kill(child, signal.SIGKILL)
                stopped += 1
                os.waitpid(child, 0)
        if not stopped:
            return


def main() -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)  # the program's orphans become ours
    try:
        watch = Watch(sys.argv[3:], float(sys.argv[1]), int(sys.argv[2]))
    except OSError as error:
        outcome: dict[str, object] = {"cannot_start": error.strerror}
    else:
        outcome = watch.outcome()
    with suppress(OSError):  # the runner may be gone
        print(json.dumps(outcome), flush=True)
    os._exit(0)  # without waiting for the threads


if __name__ == "__main__":
    main()
