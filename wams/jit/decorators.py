"""How the hot loops are marked, and when they are compiled.

Loading Numba takes longer than a small solve, and compiling takes a hundred times as long. So kernels run as
plain Python until that has cost a fair share of what the switch will. Both forms work in the same arrays and
give the same results, so the switch can come between any two calls.
"""

import time
from collections.abc import Callable
from functools import cached_property, partial, update_wrapper
from typing import Any, TypeVar, cast, overload

import numpy as np

from wams.jit.cache_files import is_cached
from wams.jit.clock import paused
from wams.jit.structs import with_views

Function = TypeVar("Function", bound=Callable[..., Any])

# The seconds that all kernels of a process may spend as plain Python, before those in the cache are loaded,
# and before the others are compiled. Compiling takes longer than this, but later runs gain from it too.
_SECONDS_BEFORE_LOADING = 2.0
_seconds_before_compiling = 5.0
_seconds_interpreted = 0.0


def compile_after(seconds: float) -> None:
    """Let the kernels of this process run as plain Python for this much longer at most."""
    global _seconds_before_compiling
    _seconds_before_compiling = min(_seconds_before_compiling, _seconds_interpreted + seconds)


def compile_from_now() -> None:
    """From now on, each kernel is compiled or loaded when it is called."""
    compile_after(0)


class Kernel:
    """A function that runs as plain Python at first, and as machine code once that pays."""

    def __init__(self, function: Any, always: bool) -> None:
        update_wrapper(self, function)
        self.py_func = function  # Numba's name for it
        self._always = always

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        if self._is_worth_compiling() and self.compiled:
            return self.compiled(*arguments, **named)
        return self._interpret(*arguments, **named)

    def _is_worth_compiling(self) -> bool:
        if self._always or _seconds_interpreted >= _seconds_before_compiling:
            return True
        return _seconds_interpreted >= _SECONDS_BEFORE_LOADING and self._is_cached

    @cached_property
    def _is_cached(self) -> bool:
        return is_cached(self.py_func)

    @cached_property
    def compiled(self) -> Any:
        """Numba's form of the function, or None if Numba is turned off."""
        with paused():
            from wams.jit.compiler import compile_kernel

            return compile_kernel(self.py_func)

    def _interpret(self, *arguments: Any, **named: Any) -> Any:
        global _seconds_interpreted
        before, started = _seconds_interpreted, time.perf_counter()
        with np.errstate(all="ignore"):  # machine code divides by zero and overflows without a word
            returned = self.py_func(*map(with_views, arguments), **named)
        _seconds_interpreted = max(_seconds_interpreted, before + time.perf_counter() - started)
        return _as_python(returned)


def _as_python(value: Any) -> Any:
    """Machine code returns Python's own numbers, not NumPy's."""
    if isinstance(value, tuple):
        return tuple(map(_as_python, value))
    return value.item() if isinstance(value, np.generic) else value


@overload
def kernel(function: Function) -> Function: ...
@overload
def kernel(*, always: bool) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, *, always: bool = False) -> Any:
    """Mark a function that Python calls. Its machine code is cached on disk.

    `@kernel(always=True)` never runs as plain Python. That suits a kernel whose results would differ there,
    as they do in single precision.
    """
    return partial(kernel, always=always) if function is None else Kernel(function, always)


def inner(function: Function) -> Function:
    """Mark a function that only kernels call. It is compiled and cached as a part of them."""
    cast(Any, function).is_inner = True
    return function


def for_arguments_like(function: Function, *examples: object) -> Function:
    """A compiled kernel without Numba's look at the types of its arguments, which can outlast a short call.

    Nothing checks later arguments, so they must have the very types and layouts of `examples`.
    """
    compiled = cast(Kernel, function).compiled
    return compiled.compile(tuple(map(compiled.typeof_pyval, examples))) if compiled else function
