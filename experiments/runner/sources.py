"""Where a method's code comes from, and a fingerprint that changes with it."""

import hashlib
import pickle
import re
import sys
from functools import cache
from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

from experiments.methods import METHODS
from experiments.runner.sending import SentFunction
from experiments.versions import versions
from wams.errors import InputError
from wams.shadowing import PACKAGES, ROOT
from wams.writing.inputs import remember_input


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
