"""Where a method's code comes from, and a fingerprint that changes with it."""

import hashlib
import re
import sys
from functools import cache
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from experiments.methods import METHODS
from experiments.output.documents import versions
from experiments.shadowing import PACKAGES, ROOT
from wams.errors import InputError


def own_function(name: str) -> Any:
    """Import a user's method, named "module:function". The module may lie in the current folder."""
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    try:
        function = resolve_name(name)
    except (Exception, SystemExit) as error:
        package = re.split("[.:]", name)[0]
        hint = f"; wams has a package named {package} too, so rename yours" if package in PACKAGES else ""
        if ".py:" in name:
            hint = "; write module:function, without .py or a path"
        raise InputError(f"cannot load the method {name}: {type(error).__name__}: {error}{hint}") from None
    if not callable(function):
        raise InputError(f"the method {name} is not a function")
    return function


@cache
def method_fingerprint(name: str) -> str:
    """A digest of our solvers' source and libraries and, for a user's method, of its source too."""
    files = [
        path
        for package in ("wams", "heuristics", "models")
        for path in sorted((ROOT / package).rglob("*.py"))
    ]
    if name not in METHODS:
        files += source_files(name)
    digest = hashlib.sha256(versions()["highspy"].encode())
    for path in files:
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:32]


def source_files(name: str) -> list[Path]:
    """The files of a user's method: its whole package, or its module and the neighbours that it names."""
    own_function(name)
    module = sys.modules[name.partition(":")[0]]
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
