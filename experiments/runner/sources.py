"""Where a method's code comes from, how it reaches a child process, and a fingerprint that changes with it.

A function from a notebook has no file that the child could import, so it is sent.
"""

import dis
import hashlib
import inspect
import io
import logging
import pickle
import re
import site
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from pkgutil import resolve_name
from types import ModuleType
from typing import Any, NamedTuple

import cloudpickle

from experiments.methods import METHODS
from experiments.own_methods import OwnMethod
from experiments.versions import versions
from wams.errors import InputError
from wams.shadowing import PACKAGES, ROOT
from wams.writing.inputs import remember_input

_LIBRARY_FOLDERS = set(
    map(Path, (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()))
)
_UNPICKLABLE = (pickle.PicklingError, TypeError, RecursionError)


class SentFunction(NamedTuple):
    pickled: bytes  # its code, with the values that it uses
    modules: tuple[str, ...]  # the user's own modules that it uses; a change to their files is a change to it


class _Pickler(cloudpickle.Pickler):
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.own_modules: set[str] = set()

    def reducer_override(self, value: Any) -> Any:
        if inspect.ismodule(value) or inspect.isfunction(value) or inspect.isclass(value):
            module = inspect.getmodule(value)
            if module and _is_users_own(module.__name__, getattr(module, "__file__", None)):
                self.own_modules.add(module.__name__)
        if inspect.iscode(value):
            imported = (step.argval for step in dis.get_instructions(value) if step.opname == "IMPORT_NAME")
            for name in {name.partition(".")[0] for name in imported if name} - {"__main__"}:
                if (found := find_spec(name)) and found.has_location and _is_users_own(name, found.origin):
                    self.own_modules.add(name)
        return super().reducer_override(value)


def _is_users_own(module: str, file: str | None) -> bool:
    if file is None or module.partition(".")[0] in ("__main__", *PACKAGES):
        return False
    return _LIBRARY_FOLDERS.isdisjoint(Path(file).parents)


def send(name: str, function: OwnMethod) -> SentFunction:
    """The user's modules go along as they are in memory, so that a setting made from a notebook holds."""
    try:
        with _own_modules_by_value():
            return _pickled(function)
    except _UNPICKLABLE as error:
        reason = error
    try:
        sent = _pickled(function)
    except _UNPICKLABLE as error:
        raise InputError(
            f"the method {name} uses something that cannot go to another process: {error}"
        ) from None
    logging.getLogger("wams").warning(
        "The modules of %s are imported afresh for its runs, so values that you set in them are lost (%s).",
        name,
        reason,
    )
    return sent


def _pickled(function: OwnMethod) -> SentFunction:
    content = io.BytesIO()
    pickler = _Pickler(content)
    pickler.dump(function)
    return SentFunction(content.getvalue(), tuple(sorted(pickler.own_modules)))


@contextmanager
def _own_modules_by_value() -> Iterator[None]:
    registered = cloudpickle.list_registry_pickle_by_value()
    with ExitStack() as undo:
        for name, module in list(sys.modules.items()):
            names = vars(module) if inspect.ismodule(module) else {}  # getattr would wake a lazy module
            file = str(names.get("__file__"))
            is_source = names.get("__name__") == name and file.endswith(".py")
            if is_source and name not in registered and _is_users_own(name, file):
                cloudpickle.register_pickle_by_value(module)
                undo.callback(cloudpickle.unregister_pickle_by_value, module)
        yield


def own_function(name: str, sent: SentFunction | None = None) -> Any:
    """A user's method: the one that was sent, or else the one named "module:function"."""
    _allow_imports_from_current_folder()
    try:
        function = pickle.loads(sent.pickled) if sent else resolve_name(name)
    except (Exception, SystemExit) as error:
        package = re.split("[.:]", name)[0]
        hint = f"; wams has a package named {package} too, so rename yours" if package in PACKAGES else ""
        if ".py:" in name:
            hint = "; write module:function, without .py or a path"
        raise InputError(f"cannot load the method {name}: {type(error).__name__}: {error}{hint}") from None
    if not callable(function):
        raise InputError(f"the method {name} is not a function")
    return function


def _allow_imports_from_current_folder() -> None:
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))


@cache
def method_fingerprint(name: str, sent: SentFunction | None = None) -> str:
    """A digest of our solvers' source and libraries and, for a user's method, of its source too."""
    files = [
        path
        for package in ("wams", "heuristics", "models")
        for path in sorted((ROOT / package).rglob("*.py"))
    ]
    if name not in METHODS:
        files += source_files(name, sent)
    digest = hashlib.sha256(versions()["highspy"].encode() + (sent.pickled if sent else b""))
    for path in files:
        remember_input(path)
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:32]


def outside_fingerprint(content: object) -> str:
    """For a program or an imported run. Our source counts too, since it completes and checks the designs."""
    return hashlib.sha256(repr((method_fingerprint("exact"), content)).encode()).hexdigest()[:32]


def source_files(name: str, sent: SentFunction | None = None) -> list[Path]:
    """The files of a user's method."""
    own_function(name, sent)
    modules = sent.modules if sent else [name.partition(":")[0]]
    return [path for module in modules for path in _files_of(import_module(module))]


def _files_of(module: ModuleType) -> list[Path]:
    """Its whole package, or the module and the neighbours that it names."""
    own_file = getattr(module, "__file__", None)
    files = [Path(own_file)] if own_file else []
    if files and module.__package__:
        top = files[0].parents[module.__package__.count(".")]
        return sorted(path for path in top.rglob("*") if path.suffix in (".py", ".so", ".pyd"))
    for path in files:
        source = path.read_bytes()
        files += [
            near
            for near in sorted(path.parent.glob("*.py"))
            if near not in files and near.stem.encode() in source
        ]
    return files
