"""What every use of HiGHS needs."""

from collections.abc import Iterator
from contextlib import contextmanager

import highspy


@contextmanager
def own_thread_pool() -> Iterator[None]:
    """HiGHS keeps one pool of threads for each calling thread, and refuses to run with another number."""
    highspy.Highs.resetGlobalScheduler(True)
    try:
        yield
    finally:
        highspy.Highs.resetGlobalScheduler(True)
