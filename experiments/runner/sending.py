"""A function on its way to a child process. One from a notebook has no file that the child could import."""

import dis
import inspect
import io
import logging
import pickle
import site
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle

from experiments.own_methods import OwnMethod
from wams.errors import InputError
from wams.shadowing import PACKAGES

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
