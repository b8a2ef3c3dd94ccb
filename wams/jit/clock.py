"""The clock that methods run on. It stands still while code is compiled or loaded."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_turn = threading.RLock()
_pauses = 0  # they nest, since a kernel compiles the functions that it calls
_paused_at = _seconds_paused = 0.0
_counts_cpu_time = False


def count_cpu_time() -> None:
    """Count only this process's CPU time, so that other programs take less from a run. Call it before any."""
    global _counts_cpu_time
    _counts_cpu_time = True


def _read() -> float:
    return time.process_time() if _counts_cpu_time else time.perf_counter()


def now() -> float:
    with _turn:
        return (_paused_at if _pauses else _read()) - _seconds_paused


def pause() -> None:
    global _pauses, _paused_at
    with _turn:
        if not _pauses:
            _paused_at = _read()
        _pauses += 1


def resume() -> None:
    global _pauses, _seconds_paused
    with _turn:
        if _pauses == 1:
            _seconds_paused += _read() - _paused_at
        _pauses = max(_pauses - 1, 0)


@contextmanager
def paused() -> Iterator[None]:
    pause()
    try:
        yield
    finally:
        resume()
