"""How Numba passes a struct by reference.

Numba passes a tuple by value, seven words an array. For a tuple of thirty arrays that dominates both
the time of a call and the time to compile it.
"""

from typing import Any

import numpy as np
from numba import typeof
from numba.core import cgutils, types
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import NativeValue, lower_getattr_generic, models, register_model, unbox

_known: dict[object, "_Reference"] = {}


def type_of_struct(value: Any, _: object) -> "_Reference":
    """Numba asks at every call, and its own look at each field takes milliseconds."""
    key = type(value), _layout(value)
    if key not in _known:
        _known[key] = _Reference(types.BaseTuple.from_types(list(map(typeof, value)), type(value)))
    return _known[key]


def _layout(value: Any) -> object:
    if isinstance(value, np.ndarray):
        return value.dtype, value.ndim, value.flags.c_contiguous, value.flags.writeable
    return tuple(map(_layout, value)) if isinstance(value, tuple) else type(value)


class _Reference(types.Type):
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(name=f"&{target}")

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        return self.target.instance_class.__name__, ()


@register_model(_Reference)
class _ReferenceModel(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: _Reference) -> None:
        super().__init__(manager, reference, manager.lookup(reference.target).get_value_type().as_pointer())


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:  # type: ignore[override]
        return dict(zip(reference.target.fields, reference.target.types, strict=True)).get(name)


@lower_getattr_generic(_Reference)
def _load_field(context: Any, builder: Any, reference: _Reference, pointer: Any, name: str) -> Any:
    return builder.load(cgutils.gep_inbounds(builder, pointer, 0, reference.target.fields.index(name)))


@unbox(_Reference)
def _unbox(reference: _Reference, value: Any, c: Any) -> NativeValue:
    """The copy lives on the stack of the call from Python, and so outlasts the kernel."""
    unboxed = c.unbox(reference.target, value)
    return NativeValue(cgutils.alloca_once_value(c.builder, unboxed.value), unboxed.is_error, unboxed.cleanup)
