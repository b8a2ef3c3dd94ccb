"""Storing and loading compiled kernels.

Numba's own cache runs damaged machine code as it is, so each of our files holds a checksum.
"""

import hashlib
import pickle
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, compiler, serialize

from wams.jit.cache_files import cache_file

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
        target = (numba.__version__, _settings.BOUNDSCHECK, codegen.magic_tuple(), arguments)
        return cache_file(self._function, target)


def _with_fields(kind: Any) -> object:
    """Numba's name for a named tuple leaves out the names of its fields, and so their order."""
    kind = getattr(kind, "target", kind)
    return str(kind), getattr(kind, "fields", ()), [_with_fields(each) for each in getattr(kind, "types", ())]
