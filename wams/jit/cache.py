"""Where compiled kernels are kept between runs.

Numba's own cache does not notice a change to a function that a kernel calls, and it runs damaged machine code
as it is. So each of our files is named after all that went into its code, and holds a checksum.
"""

import hashlib
import os
import pickle
import sys
import uuid
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
from numba.core import caching, compiler, serialize

from wams.writing.folders import probe_writing

_HERE = Path(__file__).parent
_settings: Any = numba.config
_dumps: Any = serialize.dumps


class KernelCache(caching.NullCache):
    """A damaged file is compiled again, and one that cannot be written is not kept."""

    def __init__(self, function: Any) -> None:
        self._function = function

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        if path := self._path(sig, target_context.codegen()):
            with suppress(OSError):
                stored = path.read_bytes()
                checksum, packed = stored[:32], stored[32:]
                if hashlib.sha256(packed).digest() == checksum:
                    return compiler.CompileResult._rebuild(target_context, *pickle.loads(packed))
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        if cres.library.has_dynamic_globals or not (path := self._path(sig, cres.codegen)):
            return
        packed, unfinished = _dumps(cres._reduce()), path.with_suffix(f".{uuid.uuid4().hex}")
        with suppress(OSError):
            try:
                unfinished.write_bytes(hashlib.sha256(packed).digest() + packed)
                unfinished.replace(path)
            finally:
                unfinished.unlink(missing_ok=True)

    def _path(self, signature: Any, codegen: Any) -> Path | None:
        arguments = [_with_fields(each) for each in signature]
        made_of = (_tools(), codegen.magic_tuple(), arguments, [*_ingredients(self._function, set())])
        name = f"{self._function.__name__}-{hashlib.sha256(repr(made_of).encode()).hexdigest()[:24]}.kernel"
        folder = _cache_folder()
        return folder / name if folder else None


def _ingredients(function: Any, seen: set[object]) -> Iterator[object]:
    """The code of a function and of those that it calls, and the constants that Numba freezes into it."""
    seen.add(function)
    yield function.__module__, function.__qualname__, function.__defaults__
    codes = [function.__code__]
    for code in codes:
        codes += [each for each in code.co_consts if isinstance(each, CodeType)]
        yield code.co_code, code.co_names, [each for each in code.co_consts if not isinstance(each, CodeType)]
        for name in code.co_names:
            value = function.__globals__.get(name)
            value = getattr(value, "py_func", value)
            if isinstance(value, FunctionType):
                yield from () if value in seen else _ingredients(value, seen)
            elif not isinstance(value, ModuleType):
                yield pickle.dumps(value), getattr(value, "_fields", ())


def _with_fields(kind: Any) -> object:
    """Numba's name for a named tuple leaves out the names of its fields, and so their order."""
    kind = getattr(kind, "target", kind)
    return str(kind), getattr(kind, "fields", ()), [_with_fields(each) for each in getattr(kind, "types", ())]


@cache
def _tools() -> object:
    own = [(_HERE / name).read_bytes() for name in ("decorators.py", "linking.py", "structs.py")]
    return sys.version, numba.__version__, _settings.BOUNDSCHECK, hashlib.sha256(b"".join(own)).hexdigest()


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
