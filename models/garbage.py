"""Keeping memory flat over a long series of solves."""

import gc

from wams.jit.clock import now

_WORK_PER_COLLECTION = 8  # so collecting takes a ninth of the time at most
_FIRST_WAIT = 0.5  # seconds; a short series needs no collection


class Collector:
    """Frees the models of past solves.

    They lie in cycles of references, and Python seldom looks for those, since it cannot see how much memory
    a solver holds.
    """

    def __init__(self) -> None:
        self._due = now() + _FIRST_WAIT

    def collect_if_due(self) -> None:
        if (started := now()) >= self._due:
            gc.collect()
            ended = now()
            self._due = ended + _WORK_PER_COLLECTION * (ended - started)
