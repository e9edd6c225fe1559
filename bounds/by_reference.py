"""Named tuples that kernels pass to each other as one pointer.

Numba passes a tuple as all the numbers that describe each of its arrays, and counts a reference to
each. With dozens of arrays, most of the code that it then has to compile does only that.
"""

import hashlib
from typing import Any, TypeVar

from llvmlite import ir
from numba import typeof, types
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)

from bounds.numba_internals import AttributeTemplate, cgutils, impl_ret_borrowed, release, size_of

Kind = TypeVar("Kind", bound=type)


def by_reference(kind: Kind) -> Kind:
    """For a named tuple that Python gives to kernels. They can only read its fields, by name."""
    typeof_impl.register(kind)(lambda value, _: Reference(_by_value(value)))
    return kind


def _by_value(value: Any) -> Any:
    if not hasattr(value, "_fields"):
        return typeof(value)
    return types.BaseTuple.from_types([_by_value(each) for each in value], type(value))


class Reference(types.Type):
    """It is valid until the kernel that Python has called returns."""

    def __init__(self, target: Any) -> None:
        self.target, self.instance_class = target, target.instance_class
        digest = hashlib.sha256(target.name.encode()).hexdigest()[:16]
        super().__init__(f"{self.instance_class.__name__}_{digest}")

    @property
    def key(self) -> Any:
        return self.target

    def field(self, name: str) -> tuple[int, Any]:
        """Its place and its type. A named tuple within is passed by reference too."""
        place = self.target.fields.index(name)
        kind = self.target[place]
        return place, Reference(kind) if isinstance(kind, types.BaseNamedTuple) else kind


@register_model(Reference)
class _Pointer(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Reference) -> None:
        self._target = manager.lookup(kind.target).get_value_type()
        super().__init__(manager, kind, ir.PointerType(self._target))

    def from_argument(self, builder: Any, value: Any) -> Any:
        """These promises let LLVM read a field once before a loop, and so vectorise it."""
        value.attributes.add("noalias")
        value.attributes.align = 8
        value.attributes.dereferenceable = size_of(self._target)
        return value


@infer_getattr
class _Fields(AttributeTemplate):
    key = Reference

    def generic_resolve(self, kind: Reference, name: str) -> Any:
        return kind.field(name)[1] if name in kind.target.fields else None


@lower_getattr_generic(Reference)
def _read(context: Any, builder: Any, kind: Reference, pointer: Any, name: str) -> Any:
    place, field = kind.field(name)
    address = cgutils.gep_inbounds(builder, pointer, 0, place)
    if isinstance(field, Reference):
        return address
    return impl_ret_borrowed(context, builder, field, builder.load(address))


@unbox(Reference)
def _from_python(kind: Reference, value: Any, c: Any) -> NativeValue:
    whole = c.unbox(kind.target, value)

    def clean_up() -> None:
        release(c.context, c.builder, kind.target, whole.value)
        if whole.cleanup:
            whole.cleanup()

    return NativeValue(cgutils.alloca_once_value(c.builder, whole.value), whole.is_error, clean_up)
