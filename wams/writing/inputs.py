"""The files and folders that have been read, so that no output replaces one."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

# Paths, not inodes: an editor gives a file a new inode, and the system gives its old one to another file.
_read: set[str] = set()


def remember_input(path: Path) -> None:
    _read.add(os.path.realpath(path))


def input_at(path: Path) -> str | None:
    """The input that `path` is, under any name, link or letter case. None if it is none."""
    try:
        status = path.stat()
    except OSError:
        return None
    for name in sorted(_read):
        with suppress(OSError):
            if os.path.samestat(status, Path(name).stat()):
                return name
    return None


@contextmanager
def own_inputs() -> Iterator[None]:
    """A command answers only for what it reads itself. A Python session answers for all that it has read."""
    earlier = set(_read)
    _read.clear()
    try:
        yield
    finally:
        _read.clear()
        _read.update(earlier)
