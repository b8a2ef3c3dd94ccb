"""Where a kernel's machine code is kept, which can be told without loading Numba.

Numba's own cache does not notice a change to a function that a kernel calls. So each of our files is named
after all that went into its code.
"""

import hashlib
import os
import pickle
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

from wams.writing.folders import probe_writing

_HERE = Path(__file__).parent


def cache_file(function: Any, target: object) -> Path | None:
    """The file for `function`, compiled for `target`: the types, the processor and the compiler."""
    folder = _cache_folder()
    return folder / f"{_stem(function)}-{_digest(target)}.kernel" if folder else None


def is_cached(function: Any) -> bool:
    """Whether there is a file for this very code. It is nearly always for the target at hand."""
    folder = _cache_folder()
    return folder is not None and any(folder.glob(f"{_stem(function)}-*.kernel"))


def code_objects(function: Any) -> list[CodeType]:
    """The code of a function, and that of the functions defined inside it."""
    codes = [function.__code__]
    for code in codes:
        codes += [each for each in code.co_consts if isinstance(each, CodeType)]
    return codes


def _stem(function: Any) -> str:
    return f"{function.__name__}-{_digest((_tools(), [*_ingredients(function, set())]))}"


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:24]


def _ingredients(function: Any, seen: set[object]) -> Iterator[object]:
    """The code of a function and of those that it calls, and the constants that Numba freezes into it."""
    seen.add(function)
    yield function.__module__, function.__qualname__, function.__defaults__
    for code in code_objects(function):
        yield code.co_code, code.co_names, [each for each in code.co_consts if not isinstance(each, CodeType)]
        for name in code.co_names:
            value = function.__globals__.get(name)
            value = getattr(value, "py_func", value)
            if isinstance(value, FunctionType):
                yield from () if value in seen else _ingredients(value, seen)
            elif not isinstance(value, ModuleType):
                yield pickle.dumps(value), getattr(value, "_fields", ())


@cache
def _tools() -> str:
    own = [(_HERE / name).read_bytes() for name in ("compiler.py", "linking.py", "references.py")]
    return _digest((sys.version, own))


@cache
def _cache_folder() -> Path | None:
    """A writable folder, or None if there is none."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    for base in filter(None, (os.environ.get("NUMBA_CACHE_DIR"), user_cache, f"{_HERE}/__pycache__")):
        folder = Path(base) / "wams"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            probe_writing(folder)
        except OSError:
            continue
        return folder
    return None
