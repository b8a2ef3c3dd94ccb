"""How the hot loops are compiled.

Kernels allocate nothing: they work in arrays that the caller owns. That lets Numba drop reference counting,
which otherwise dominates any call that passes a named tuple of arrays.
"""

import logging
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import numba
from numba.core import event

from wams.jit.cache import KernelCache
from wams.jit.clock import pause, resume
from wams.jit.linking import PRIVATE_OPTIONS, compile_inner

Function = TypeVar("Function", bound=Callable[..., Any])

_PLAIN_PYTHON = bool(numba.config.DISABLE_JIT)  # type: ignore[attr-defined]
_compile: Any = partial(numba.njit, error_model="numpy", **PRIVATE_OPTIONS)
_ours: set[object] = set()


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk."""
    if _PLAIN_PYTHON:
        return function
    compiled: Any = _compile(nogil=True)(function)
    _ours.add(compiled)
    compiled._cache = KernelCache(function)
    return compiled


def inner(function: Function) -> Function:
    """Compile a function that only kernels call. It is cached as a part of them."""
    return function if _PLAIN_PYTHON else compile_inner(_compile, function)


def for_arguments_like(function: Function, *examples: object) -> Function:
    """A kernel without Numba's look at the types of its arguments, which can outlast a short call.

    Nothing checks later arguments, so they must have the very types and layouts of `examples`.
    """
    compiled: Any = function
    return function if _PLAIN_PYTHON else compiled.compile(tuple(map(numba.typeof, examples)))


class _Announcer(event.Listener):
    announced = False

    def on_start(self, started: Any) -> None:
        if not self.announced and started.data["dispatcher"] in _ours:
            self.announced = True
            logging.getLogger("wams").warning(
                "Compiling the code that this problem needs; later runs reuse it."
            )

    def on_end(self, ended: Any) -> None:
        """Numba requires this method, but only the start is announced."""


class _ClockStopper(event.Listener):
    def on_start(self, _: Any) -> None:
        pause()

    def on_end(self, _: Any) -> None:
        resume()


event.register("numba:compile", _Announcer())
event.register("numba:compiler_lock", _ClockStopper())  # Numba holds it to load a cached kernel too
