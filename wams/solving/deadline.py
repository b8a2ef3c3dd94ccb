"""When a method must stop."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from wams.jit.clock import now

# A run may pass its time limit by 10% or 2 s. The check of its best design may use half of that.
_LATE_SHARE, LATE_SECONDS = 0.05, 1.0

_outer_conditions: ContextVar[tuple[Callable[[], bool], ...]] = ContextVar("outer_conditions", default=())


@contextmanager
def stopping_when(condition: Callable[[], bool]) -> Iterator[None]:
    """Every run that starts in this block ends once `condition` holds, so another thread can stop it."""
    before = _outer_conditions.set((*_outer_conditions.get(), condition))
    try:
        yield
    finally:
        _outer_conditions.reset(before)


class Deadline:
    """A time limit, which Ctrl-C and any of the `conditions` can bring forward."""

    def __init__(self, seconds: float | None, *conditions: Callable[[], bool]) -> None:
        self.limit = self.end = seconds or math.inf  # the search must end a little before the limit
        self.conditions = [*_outer_conditions.get(), *conditions]
        self.interrupted = False
        self._started = now()

    @property
    def elapsed(self) -> float:
        return now() - self._started

    @property
    def remaining(self) -> float:
        """Seconds left: infinite without a limit, and 0 once the user has asked to stop."""
        if self.interrupted or any(is_met() for is_met in self.conditions):
            return 0.0
        return max(0.0, self.end - self.elapsed)

    def reserve(self, seconds: float) -> None:
        """End the search this much before its time limit, but leave it half."""
        self.end = min(self.end, max(self.limit - seconds, self.limit / 2))

    def too_late(self) -> bool:
        """Whether even the checker must stop."""
        return self.elapsed > self.limit + max(_LATE_SHARE * self.limit, LATE_SECONDS)

    @contextmanager
    def also_when(self, condition: Callable[[], bool]) -> Iterator[None]:
        """Within this block, time is up whenever `condition` holds."""
        self.conditions = [*self.conditions, condition]  # a new list, since other threads may be reading
        try:
            yield
        finally:
            self.conditions = [each for each in self.conditions if each is not condition]
