"""How the hot loops are compiled and cached.

Kernels allocate nothing: they work in arrays that the caller owns. That lets Numba drop reference counting,
which otherwise dominates any call that passes a named tuple of arrays.
"""

import hashlib
import inspect
import logging
import os
import tempfile
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import event
from numba.core.types import unliteral

from wams.arrays import Ints
from wams.linking import INNER_PIPELINE

Function = TypeVar("Function", bound=Callable[..., Any])

_compile: Any = partial(numba.njit, _nrt=False, error_model="numpy", no_cfunc_wrapper=True)
_ours: set[object] = set()


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk."""
    compiled: Any = _compile(nogil=True)(function)
    _ours.add(compiled)
    folder = _cache_folder(Path(inspect.getfile(function)).parent)
    if folder and not numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        settings: Any = numba.config
        usual, settings.CACHE_DIR = settings.CACHE_DIR, str(folder)
        try:
            compiled.enable_caching()
        finally:
            settings.CACHE_DIR = usual
    return compiled


def inner(function: Function) -> Function:
    """Compile a function that only kernels call. It is cached as a part of them."""
    compiled: Any = _compile(no_cpython_wrapper=True, pipeline_class=INNER_PIPELINE)(function)
    for_types = compiled.get_call_template
    # Numba would compile the function once more for each constant that it is called with.
    compiled.get_call_template = lambda args, kws: for_types(tuple(map(unliteral, args)), kws)
    return compiled


@cache
def _cache_folder(package: Path) -> Path | None:
    """A writable folder named after the kernels' source, or None if there is none.

    Numba notices a change to a kernel's own file only, not to the files of the functions that it calls.
    """
    digest = hashlib.sha256()
    for path in sorted({*package.glob("*.py"), *Path(__file__).parent.glob("*.py")}):
        source = path.read_bytes()
        if b"@kernel" in source or b"@inner" in source or b"numba" in source:
            digest.update(source)
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    for base in filter(None, (os.environ.get("NUMBA_CACHE_DIR"), user_cache, f"{package}/__pycache__")):
        folder = Path(base) / "wams" / digest.hexdigest()[:16]
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


class _Announcer(event.Listener):
    announced = False

    def on_start(self, started: Any) -> None:
        if not self.announced and started.data["dispatcher"] in _ours:
            self.announced = True
            logging.getLogger("wams").warning("Compiling the solver kernels; later runs reuse them.")

    def on_end(self, ended: Any) -> None:
        """Nothing to say."""


event.register("numba:compile", _Announcer())


def random_state(seed: int) -> Ints:
    """The state of `below` and `uniform`. Unlike Numba's own generator, it belongs to one run."""
    return np.random.default_rng(seed).integers(1, 2**62, size=1)


@inner
def uniform(state: Ints) -> float:
    """A number in [0, 1), from the top bits of Knuth's 64-bit linear congruential generator."""
    state[0] = state[0] * 6364136223846793005 + 1442695040888963407
    return ((state[0] >> 24) & (2**40 - 1)) / 2**40


@inner
def below(state: Ints, limit: int) -> int:
    return int(uniform(state) * limit)


@inner
def shuffle(state: Ints, items: Ints, count: int) -> None:
    for i in range(count - 1, 0, -1):
        j = below(state, i + 1)
        items[i], items[j] = items[j], items[i]
