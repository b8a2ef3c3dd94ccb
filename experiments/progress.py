"""The line on standard error that shows how far a run has come."""

import math
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

from wams.jit.clock import now
from wams.solving.result import Progress
from wams.writing.formatting import gap_percent, number, printable

Status = str | Callable[[], str]  # a function is asked again each time that the line is drawn

STOP_HINT = "This may take long. Ctrl-C stops, and returns the best design so far."
_WATCHED_SECONDS, _LONG_SECONDS = 10.0, 60.0


@contextmanager
def status_line() -> Iterator[Callable[[Status], None]]:
    """A line that keeps changing on a terminal, and is silent when piped."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    started = time.monotonic()
    shown: Status = "starting"

    def show(status: Status) -> None:
        nonlocal shown
        shown = status

    def draw() -> Text:
        elapsed, status = timedelta(seconds=int(time.monotonic() - started)), shown
        text = printable(status) if isinstance(status, str) else status()
        return Text(f"{elapsed} {text}", no_wrap=True, overflow="ellipsis")

    # Write to a copy of standard error, since Pyomo redirects the original while it solves.
    with os.fdopen(os.dup(2), "w", encoding=sys.stderr.encoding, errors="backslashreplace") as screen:
        console = Console(file=screen, markup=False, emoji=False)
        with Live(console=console, get_renderable=draw, transient=True, redirect_stdout=False):
            yield show


class SolveStatus:
    """What the status line says of a solve. A stalled one reports nothing, so this reads the clock."""

    def __init__(self, has_budget: bool, time_limit: float | None) -> None:
        self._has_budget = has_budget
        self._end = now() + (time_limit or math.inf)
        self._points: list[Progress] = []  # with the clock's own readings for their seconds
        self._is_long = False  # it stays true, so that the hint does not flicker

    def note(self, point: Progress) -> None:
        self._points.append(point._replace(seconds=now()))

    def text(self) -> str:
        self._is_long = self._is_long or self._end_is_far()
        figures = progress_text(self._points[-1], self._has_budget)
        return f"{figures}\n{STOP_HINT}" if self._is_long else figures

    def _end_is_far(self) -> bool:
        """Whether there is a design, and the gap is closing too slowly to end the solve within a minute."""
        moment = now()
        earlier = next((at for at in reversed(self._points) if at.seconds <= moment - _WATCHED_SECONDS), None)
        if earlier is None or earlier.objective is None or self._end - moment < _LONG_SECONDS:
            return False
        gap = self._points[-1].gap
        if self._has_budget or gap is None:  # nothing tells how far the end is
            return True
        closed = (1.0 if earlier.gap is None else earlier.gap) - gap
        return closed / _WATCHED_SECONDS * _LONG_SECONDS <= gap


def progress_text(point: Progress, has_budget: bool = False) -> str:
    if has_budget:  # a point says nothing of the weight, so its gap could be 0 long before the proof
        return f"cost of the best design {number(point.objective)}"
    return f"best {number(point.objective)}  bound {number(point.bound)}  gap {gap_percent(point.gap, 3)}"
