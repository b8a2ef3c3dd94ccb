"""A function on its way to a child process. One from a notebook has no file that the child could import."""

import inspect
import io
import pickle
import sysconfig
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle

from experiments.own_methods import OwnMethod
from wams.errors import InputError
from wams.shadowing import PACKAGES

_LIBRARY_FOLDERS = {Path(sysconfig.get_path(kind)) for kind in ("stdlib", "purelib", "platlib")}


class SentFunction(NamedTuple):
    pickled: bytes  # its code, with the values that it uses
    modules: tuple[str, ...]  # the user's own modules that it uses, which travel by name only


class _Pickler(cloudpickle.Pickler):
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.own_modules: set[str] = set()

    def reducer_override(self, value: Any) -> Any:
        if inspect.ismodule(value) or inspect.isfunction(value) or inspect.isclass(value):
            module = inspect.getmodule(value)
            if module and _is_users_own(module.__name__, getattr(module, "__file__", None)):
                self.own_modules.add(module.__name__)
        return super().reducer_override(value)


def _is_users_own(module: str, file: str | None) -> bool:
    if file is None or module.partition(".")[0] in ("__main__", *PACKAGES):
        return False
    return _LIBRARY_FOLDERS.isdisjoint(Path(file).parents)


def send(name: str, function: OwnMethod) -> SentFunction:
    content = io.BytesIO()
    pickler = _Pickler(content)
    try:
        pickler.dump(function)
    except (pickle.PicklingError, TypeError, RecursionError) as error:
        raise InputError(
            f"the method {name} uses something that cannot go to another process: {error}"
        ) from None
    return SentFunction(content.getvalue(), tuple(sorted(pickler.own_modules)))
