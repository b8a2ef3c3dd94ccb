"""Compiling each inner function once, as a part of the kernels that call it.

Numba optimises a function and makes machine code for it, and does so again inside each caller up the chain.
Skipping that takes private hooks, so it is done only on the release that they were checked against.
"""

from types import SimpleNamespace
from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_CHECKED_RELEASE = "0.68."


class _LinkOnlyLibrary(JITCodeLibrary):
    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda *_: None)  # there is no machine code to give an environment

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    def _optimize_final_module(self) -> None:
        """Left to the kernel."""

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _LinkOnlyCompiler(Compiler):
    def __init__(self, typing: Any, target: Any, _: Any, *rest: Any) -> None:
        super().__init__(typing, target, _LinkOnlyLibrary(target.codegen(), "inner"), *rest)


INNER_PIPELINE = _LinkOnlyCompiler if numba.__version__.startswith(_CHECKED_RELEASE) else Compiler
