"""Where compiled kernels are kept between runs."""

import hashlib
import os
from functools import cache
from pathlib import Path
from typing import Any

import numba

from wams.folders import probe_writing

_ROOT = Path(__file__).parents[2]
_settings: Any = numba.config


def enable_caching(compiled: Any) -> None:
    """Keep this kernel on disk, if any folder is writable."""
    if folder := _cache_folder():
        usual, _settings.CACHE_DIR = _settings.CACHE_DIR, str(folder)
        try:
            compiled.enable_caching()
        finally:
            _settings.CACHE_DIR = usual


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
