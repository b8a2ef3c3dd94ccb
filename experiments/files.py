"""Writing files so that a failure loses nothing."""

import os
import uuid
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from pathlib import Path

from instances.readers.tabular.own_outputs import is_own_output
from instances.readers.tabular.roles import table_role
from wams.errors import InputError, choose
from wams.writing.folders import probe_writing
from wams.writing.inputs import input_at


def require_writable(path: Path, suffixes: Collection[str] = ()) -> None:
    """Refuse now an output that would fail after a long solve. Call it once the inputs are read."""
    try:
        if path.is_dir():
            raise InputError(f"cannot write {path}: it is a folder")
        if suffixes:
            choose(f"ending for {path.name}:", path.suffix, suffixes)
        probe_writing(_target(path).parent)
        if path.exists():
            path.open("ab").close()
    except OSError as error:
        reason = f"there is no folder {path.parent}" if not path.parent.is_dir() else error.strerror
        if isinstance(error, PermissionError) and os.path.exists(path):  # noqa: PTH110
            reason = f"{reason}; if it is open in another program, close it"  # as Excel on Windows demands
        raise InputError(f"cannot write {path}: {reason}") from None


def _target(path: Path) -> Path:
    """The file that `path` stands for. It is refused if it is an input, or would become one."""
    target = Path(os.path.realpath(path))
    # A result in a grid's folder is opened with the rest, but is no part of the grid.
    if (read := input_at(target)) and not (input_at(target.parent) and is_own_output(target)):
        alias = "" if Path(read) == path.absolute() else f", {read}"
        raise InputError(f"cannot write {path}: it would replace part of the input{alias}")
    if any(table_role(each.stem) and input_at(each.parent) for each in (path, target)):
        raise InputError(f"cannot write {path}: it would replace part of the input, or be read as part of it")
    return target


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
        probe_writing(path)
    except OSError as error:
        raise InputError(f"cannot write to the folder {path}: {error.strerror}") from None


def write_atomically(path: Path, content: str | bytes) -> None:
    """Afterwards `path` holds all of `content`, or just what it held before."""
    target = _target(path)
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
        with suppress(OSError):
            partial.unlink()


def write_each(paths: Iterable[Path], content_of: Callable[[Path], str | bytes]) -> None:
    """Write every file that can be written. One error then names all the others."""
    faults: list[str] = []
    bug: Exception | None = None
    for path in paths:
        try:
            write_atomically(path, content_of(path))
        except InputError as error:
            faults.append(str(error))
        except OSError as error:  # openpyxl and Pyomo write temporary files
            faults.append(f"cannot write {path}: {error.strerror or error}")
        except Exception as error:
            bug = bug or error
    if bug:
        raise bug
    if faults:
        raise InputError(" | ".join(faults))
