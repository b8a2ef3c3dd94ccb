"""The command of a `cmd:` method, and the files whose change makes it another method."""

import hashlib
import os
import platform
import shlex
import shutil
from pathlib import Path
from typing import NamedTuple

from wams.errors import InputError
from wams.writing.inputs import remember_input

PREFIX = "cmd:"
DEFAULT_SECONDS = 10.0  # a program is always told a time limit, since it knows no other


class Command(NamedTuple):
    words: tuple[str, ...]
    folder: Path  # in which it runs
    digests: tuple[str, ...]  # by word: of the file that it names, or empty
    host: str  # the machine on which those were taken

    @classmethod
    def of(cls, method: str, folder: Path) -> "Command":
        """Quotes group words as in a shell. Nothing else of a shell applies."""
        lexer = shlex.shlex(method.removeprefix(PREFIX), posix=True)
        lexer.whitespace_split, lexer.commenters = True, ""
        if os.name == "nt":
            lexer.escape = ""  # a backslash is part of a path
        try:
            words = tuple(lexer)
        except ValueError as error:
            raise InputError(f"cannot read the method {method}: {str(error).lower()}") from None
        if not words or "\0" in method:
            raise InputError(f"{method!r} names no program; write it like cmd:./program")
        files = [_executable(words[0], folder), *(_named_file(word, folder) for word in words[1:])]
        return cls(words, folder.absolute(), tuple(map(_digest, files)), platform.node())

    def here(self) -> tuple[list[str], Path]:
        """The words and the folder on this machine, which may be a worker's. Another program is refused."""
        folder = self.folder if self.folder.is_dir() else Path.cwd()
        files: list[Path | None] = [_executable(self.words[0], folder)]
        if platform.node() != self.host:  # on the runner's machine, an argument may be the program's own log
            files += [_named_file(word, folder) for word in self.words[1:]]
        for word, file, digest in zip(self.words, files, self.digests, strict=False):
            if digest and _digest(file) != digest:
                raise InputError(f"{word} has changed since the sweep began, or a worker has another copy")
        return [str(files[0]), *self.words[1:]], folder


def _executable(word: str, folder: Path) -> Path:
    is_path = Path(word).name != word
    if found := shutil.which(str(folder.absolute() / word) if is_path else word):
        return Path(found).absolute()
    if not os.path.isfile(folder / word):  # noqa: PTH113
        where = f"in {folder.absolute()}" if is_path and not Path(word).is_absolute() else "on this machine"
        raise InputError(f"there is no program {word} {where}")
    if not is_path:
        raise InputError(f"there is no program {word} on the PATH; did you mean {PREFIX}./{word}?")
    raise InputError(f"{word} is not executable; compile it, or name its interpreter before it")


def _named_file(word: str, folder: Path) -> Path | None:
    """The file in an argument like `script.m` or `--settings=ga.ini`."""
    paths = (folder / word, folder / word.partition("=")[2])
    return next(filter(os.path.isfile, paths), None)  # `Path.is_file` raises for a very long word


def _digest(path: Path | None) -> str:
    if path is None:
        return ""
    remember_input(path)
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
