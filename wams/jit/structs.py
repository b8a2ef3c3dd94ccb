"""Named tuples that kernels pass by reference (see wams.jit.references)."""

from abc import ABCMeta
from typing import Any, TypeVar

import numpy as np

Class = TypeVar("Class", bound=type)

_only_indexed: set[type] = set()


class Struct(metaclass=ABCMeta):  # noqa: B024
    """Every struct counts as a subclass. So Numba, whenever it is loaded, need only be told of this class."""


def struct(cls: Class) -> Class:
    """Decorate a `NamedTuple` whose fields kernels read by name. A field may be a struct itself."""
    Struct.register(cls)
    return cls


def only_indexed(cls: Class) -> Class:
    """Decorate a struct whose arrays, and those of its parts, kernels only index and loop over.

    As plain Python they then get memory views, which are twice as quick. Floats stay in NumPy's arrays, since
    Python's own cannot be divided by zero.
    """
    _only_indexed.add(cls)
    return cls


def with_views(value: Any, may_view: bool = False) -> Any:
    """An argument of a kernel, with views for the arrays in each part of it that is `only_indexed`."""
    if isinstance(value, tuple) and hasattr(value, "_fields"):
        may_view = may_view or type(value) in _only_indexed
        return type(value)(*(with_views(field, may_view) for field in value))
    is_whole = isinstance(value, np.ndarray) and value.dtype.kind in "bi"
    return value.data if may_view and is_whole else value
