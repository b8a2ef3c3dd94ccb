"""How the hot loops are compiled and cached.

Kernels allocate nothing: they work in arrays that the caller owns. That lets Numba drop reference counting,
which otherwise dominates any call that passes a named tuple of arrays.
"""

import hashlib
import logging
import os
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import event

from wams.arrays import Ints
from wams.folders import probe_writing
from wams.jit.linking import PRIVATE_OPTIONS, compile_inner

Function = TypeVar("Function", bound=Callable[..., Any])

_ROOT = Path(__file__).parents[2]
_settings: Any = numba.config
_PLAIN_PYTHON = bool(_settings.DISABLE_JIT)
_compile: Any = partial(numba.njit, error_model="numpy", **PRIVATE_OPTIONS)
_ours: set[object] = set()


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk."""
    if _PLAIN_PYTHON:
        return function
    compiled: Any = _compile(nogil=True)(function)
    _ours.add(compiled)
    if folder := _cache_folder():
        usual, _settings.CACHE_DIR = _settings.CACHE_DIR, str(folder)
        try:
            compiled.enable_caching()
        finally:
            _settings.CACHE_DIR = usual
    return compiled


def inner(function: Function) -> Function:
    """Compile a function that only kernels call. It is cached as a part of them."""
    return function if _PLAIN_PYTHON else compile_inner(_compile, function)


def source_digest(root: Path) -> str:
    """A digest of all the solvers' source, since a kernel freezes constants from any file that it imports."""
    digest = hashlib.sha256(f"{numba.__version__} {_settings.BOUNDSCHECK}".encode())
    for package in ("wams", "heuristics", "models"):
        for path in sorted((root / package).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


@cache
def _cache_folder() -> Path | None:
    """A writable folder named after the source, or None if there is none.

    Numba itself notices a change to a kernel's own file only.
    """
    name = source_digest(_ROOT)
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    for base in filter(None, (os.environ.get("NUMBA_CACHE_DIR"), user_cache, f"{_ROOT}/wams/__pycache__")):
        folder = Path(base) / "wams" / name
        try:
            folder.mkdir(parents=True, exist_ok=True)
            probe_writing(folder)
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
    """A number in [0, 1), from the top bits of Knuth's linear congruential generator, modulo 2^63."""
    # The mask keeps plain Python, whose integers do not wrap around, in step with compiled code.
    state[0] = (int(state[0]) * 6364136223846793005 + 1442695040888963407) & (2**63 - 1)
    return (state[0] >> 23) / 2**40


@inner
def below(state: Ints, limit: int) -> int:
    return int(uniform(state) * limit)


@inner
def shuffle(state: Ints, items: Ints, count: int) -> None:
    for i in range(count - 1, 0, -1):
        j = below(state, i + 1)
        items[i], items[j] = items[j], items[i]
