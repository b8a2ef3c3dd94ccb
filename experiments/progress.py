"""The line on standard error that shows how far a run has come."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import rich.progress
from rich.console import Console

from wams.solving.result import Progress
from wams.writing.formatting import gap_percent, number, printable


@contextmanager
def status_line() -> Iterator[Callable[[str], None]]:
    """A line that keeps changing on a terminal, and is silent when piped."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    columns = (
        rich.progress.TimeElapsedColumn(),
        rich.progress.TextColumn("{task.description}", markup=False),
    )
    # Write to a copy of standard error, since Pyomo redirects the original while it solves.
    with os.fdopen(os.dup(2), "w", encoding=sys.stderr.encoding, errors="backslashreplace") as screen:
        console = Console(file=screen, markup=False, emoji=False)
        with rich.progress.Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
            task = bar.add_task("starting")
            yield lambda text: bar.update(task, description=printable(text))


def progress_text(point: Progress, has_budget: bool = False) -> str:
    if has_budget:  # a point says nothing of the weight, so its gap could be 0 long before the proof
        return f"cost of the best design {number(point.objective)}"
    return f"best {number(point.objective)}  bound {number(point.bound)}  gap {gap_percent(point.gap, 3)}"
