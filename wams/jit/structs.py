"""Named tuples that kernels pass by reference (see wams.jit.references)."""

from abc import ABCMeta
from typing import TypeVar

Class = TypeVar("Class", bound=type)


class Struct(metaclass=ABCMeta):  # noqa: B024
    """Every struct counts as a subclass. So Numba, whenever it is loaded, need only be told of this class."""


def struct(cls: Class) -> Class:
    """Decorate a `NamedTuple` whose fields kernels read by name. A field may be a struct itself."""
    Struct.register(cls)
    return cls
