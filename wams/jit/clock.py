"""The clock that methods run on. It stands still while code is compiled or loaded."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_turn = threading.RLock()
_pauses = 0  # they nest, since a kernel compiles the functions that it calls
_paused_at = _seconds_paused = 0.0


def now() -> float:
    with _turn:
        return (_paused_at if _pauses else time.perf_counter()) - _seconds_paused


def pause() -> None:
    global _pauses, _paused_at
    with _turn:
        if not _pauses:
            _paused_at = time.perf_counter()
        _pauses += 1


def resume() -> None:
    global _pauses, _seconds_paused
    with _turn:
        if _pauses == 1:
            _seconds_paused += time.perf_counter() - _paused_at
        _pauses = max(_pauses - 1, 0)


@contextmanager
def paused() -> Iterator[None]:
    pause()
    try:
        yield
    finally:
        resume()
