"""Turning a kernel into machine code. Importing this module loads Numba.

Kernels allocate nothing: they work in arrays that the caller owns. That lets Numba drop reference counting,
which otherwise dominates any call that passes a named tuple of arrays.
"""

import logging
import threading
from functools import partial
from types import FunctionType
from typing import Any

import numba
from numba.core import event
from numba.extending import typeof_impl

from wams.jit.cache import KernelCache
from wams.jit.cache_files import code_objects
from wams.jit.clock import pause, resume
from wams.jit.linking import PRIVATE_OPTIONS, compile_inner
from wams.jit.references import type_of_struct
from wams.jit.structs import Struct

_compile: Any = partial(numba.njit, error_model="numpy", **PRIVATE_OPTIONS)
_dispatchers: dict[FunctionType, Any] = {}  # Numba's form of each plain function
_ours: set[Any] = set()  # those of the kernels
_turn = threading.RLock()


def compile_kernel(function: FunctionType) -> Any:
    """What compiles `function`, or loads it, when it is first called. None if Numba is turned off."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return None
    with _turn:
        return _dispatcher(function)


def _dispatcher(function: FunctionType) -> Any:
    """Numba gets a copy of the function, in whose globals the functions that it calls are compiled too."""
    if function in _dispatchers:
        return _dispatchers[function]
    names = dict(function.__globals__)
    copy = FunctionType(function.__code__, names, None, function.__defaults__, function.__closure__)
    if hasattr(function, "is_inner"):
        compiled = compile_inner(_compile, copy)
    else:
        compiled = _compile(nogil=True)(copy)
        compiled._cache = KernelCache(function)
        _ours.add(compiled)
    _dispatchers[function] = compiled
    for name in {name for code in code_objects(function) for name in code.co_names} & names.keys():
        called = names[name]
        if hasattr(called, "is_inner") or hasattr(called, "py_func"):
            names[name] = _dispatcher(getattr(called, "py_func", called))
    return compiled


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


typeof_impl.register(Struct)(type_of_struct)
event.register("numba:compile", _Announcer())
event.register("numba:compiler_lock", _ClockStopper())  # Numba holds it to load a cached kernel too
