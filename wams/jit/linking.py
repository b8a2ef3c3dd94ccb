"""Numba's private hooks. They only save time, and are used only on the release that was checked.

Numba optimises an inner function and makes machine code for it, and does so again inside each caller up the
chain. With the hooks each is compiled once, as a part of the kernels that call it.
"""

from collections.abc import Callable
from functools import cache
from types import SimpleNamespace
from typing import Any

import numba

_IS_CHECKED_RELEASE = numba.__version__.startswith("0.68.")

# Kernels allocate nothing, so they need no reference counting.
PRIVATE_OPTIONS = {"_nrt": False, "no_cfunc_wrapper": True} if _IS_CHECKED_RELEASE else {}


def compile_inner(njit: Callable[..., Any], function: Any) -> Any:
    if not _IS_CHECKED_RELEASE:
        return njit()(function)
    from numba.core.types import unliteral

    compiled = njit(no_cpython_wrapper=True, pipeline_class=_link_only_compiler())(function)
    for_types = compiled.get_call_template
    # Numba would compile the function once more for each constant that it is called with.
    compiled.get_call_template = lambda args, kws: for_types(tuple(map(unliteral, args)), kws)
    return compiled


@cache
def _link_only_compiler() -> type:
    from numba.core.codegen import JITCodeLibrary
    from numba.core.compiler import Compiler

    class LinkOnlyLibrary(JITCodeLibrary):
        @property
        def codegen(self) -> Any:
            return SimpleNamespace(set_env=lambda *_: None)  # there is no machine code to give an environment

        def get_pointer_to_function(self, name: str) -> int:
            return 0

        def _optimize_final_module(self) -> None:
            """Left to the kernel."""

        def _finalize_final_module(self) -> None:
            self._finalized = True

    class LinkOnlyCompiler(Compiler):
        def __init__(self, typing: Any, target: Any, _: Any, *rest: Any) -> None:
            super().__init__(typing, target, LinkOnlyLibrary(target.codegen(), "inner"), *rest)

    return LinkOnlyCompiler
