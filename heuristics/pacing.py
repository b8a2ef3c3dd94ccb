"""Running a compiled search in short batches, so that limits and Ctrl-C are noticed."""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from wams.jit.clock import now
from wams.jit.decorators import compile_from_now
from wams.solving.search import Search

Item = TypeVar("Item")

_BATCH_SECONDS = 0.02


def batches(search: Search, default_iterations: int) -> Iterator[int]:
    """Yield how many iterations to run next, until a limit is reached.

    `default_iterations` applies when there is no limit. Batch sizes follow the clock, so a search must not
    depend on them.
    """
    left: float | None = search.limits.iterations
    if left is None:
        left = default_iterations if search.limits.time_limit is None else float("inf")
    if left == float("inf"):  # all the time will be used, so speed decides how good the design is
        compile_from_now()
    size = 1
    while left > 0 and not search.done:
        size = int(min(size, left))
        started = now()
        yield size
        left -= size
        size = size * 2 if now() - started < _BATCH_SECONDS else max(1, size // 2)


def until(out_of_time: Callable[[], bool], items: Iterable[Item]) -> Iterator[Item]:
    """`items`, cut short once time is up. The clock is read for every 32th, since that too takes time."""
    for i, item in enumerate(items):
        if i % 32 == 0 and out_of_time():
            return
        yield item
