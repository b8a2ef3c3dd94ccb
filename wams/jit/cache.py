"""Where compiled kernels are kept between runs."""

import hashlib
import os
import pickle
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, serialize

from wams.writing.folders import probe_writing

_ROOT = Path(__file__).parents[2]
_settings: Any = numba.config
_dumps: Any = serialize.dumps


class _CheckedFiles:
    """A kernel's files, with a checksum. Numba would run damaged machine code as it is."""

    def __init__(self, files: Any) -> None:
        self._files, self.flush = files, files.flush

    def load(self, key: object) -> object:
        with suppress(Exception):  # a damaged pickle can raise anything
            digest, packed = self._files.load(key)
            if hashlib.sha256(packed).digest() == digest:
                stored_key, data = pickle.loads(packed)
                if stored_key == key:  # after a failed write, the index can point to another signature's code
                    return data
        return None

    def save(self, key: object, data: object) -> None:
        packed = _dumps((key, data))
        entry = hashlib.sha256(packed).digest(), packed
        try:
            self._files.save(key, entry)
        except Exception:  # the index may be damaged, so start a new one
            self.flush()
            self._files.save(key, entry)


class _Cache(caching.FunctionCache):
    """A damaged entry is compiled again, and one that cannot be written is not kept."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file: Any = _CheckedFiles(self._cache_file)

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):
            super().save_overload(sig, data)


def enable_caching(compiled: Any) -> None:
    """Keep this kernel on disk, if any folder is writable."""
    if folder := _cache_folder():
        usual, _settings.CACHE_DIR = _settings.CACHE_DIR, str(folder)
        try:
            kept = _Cache(compiled.py_func)
        except (OSError, RuntimeError):  # the disk has no room for one more folder
            return
        finally:
            _settings.CACHE_DIR = usual
        # Numba falls back on a folder of its own, in which a kernel would outlive a change to the source.
        if Path(kept.cache_path).is_relative_to(folder):
            compiled._cache = kept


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
