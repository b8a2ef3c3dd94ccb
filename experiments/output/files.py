"""Writing files so that a failure loses nothing."""

import os
import uuid
from collections.abc import Collection
from pathlib import Path

from instances.readers.tabular.roles import table_role
from wams.errors import InputError, choose
from wams.folders import probe_writing


def require_writable(path: Path, suffixes: Collection[str], inputs: Collection[str | None] = ()) -> None:
    """Refuse now an output that would fail after a long solve."""
    try:
        if path.is_dir():
            raise InputError(f"cannot write {path}: it is a folder")
        choose(f"ending for {path.name}:", path.suffix, suffixes)
        read = {Path(name).resolve() for name in inputs if name}
        is_table = path.resolve().parent in read and table_role(path.stem)
        if path.resolve() in read or is_table:
            raise InputError(f"cannot write {path}: it would replace part of the input")
        probe_writing(path.resolve().parent)
        if path.exists():
            path.open("ab").close()
    except OSError as error:
        reason = f"there is no folder {path.parent}" if not path.parent.is_dir() else error.strerror
        if isinstance(error, PermissionError) and os.path.exists(path):  # noqa: PTH110
            reason = f"{reason}; if it is open in another program, close it"  # as Excel on Windows demands
        raise InputError(f"cannot write {path}: {reason}") from None


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
        probe_writing(path)
    except OSError as error:
        raise InputError(f"cannot write to the folder {path}: {error.strerror}") from None


def write_atomically(path: Path, content: str | bytes) -> None:
    """Afterwards `path` holds all of `content`, or just what it held before."""
    target = path.resolve()
    partial = target.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        with partial.open("wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            partial.chmod(target.stat().st_mode)
        partial.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    finally:
        partial.unlink(missing_ok=True)
