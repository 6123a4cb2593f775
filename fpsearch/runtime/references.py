"""Teaches Numba to pass a named tuple as a pointer, for the classes that `jit.by_reference` has marked.

Numba passes a tuple as all of its parts, which are seven numbers for each array. For a state of seventy
arrays that makes each call slow, and compiling several times slower. A marked tuple is instead laid out once,
when Python calls the kernel. Kernels can read its fields by name, but cannot build or unpack one.
"""

from __future__ import annotations

from typing import Any

from numba import extending, types
from numba.core import cgutils
from numba.core.typing import templates


class Reference(types.Type):
    """The type of a pointer to a named tuple."""

    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"Reference({target})")

    @property
    def mangling_args(self) -> tuple[str, tuple[object, ...]]:
        return self.target.instance_class.__name__, ()


def register(kind: type) -> None:
    """Makes Numba give the type `Reference` to the instances of a named tuple's class."""

    @extending.typeof_impl.register(kind)
    def _(value: Any, context: Any) -> Reference:
        return Reference(types.NamedTuple([extending.typeof_impl(part, context) for part in value], kind))


extending.register_model(Reference)(extending.models.OpaqueModel)


@extending.unbox(Reference)  # type: ignore[untyped-decorator]
def _lay_out(kind: Reference, value: Any, context: Any) -> Any:
    native = context.unbox(kind.target, value)
    pointer = cgutils.alloca_once_value(context.builder, native.value)

    def release() -> None:
        context.context.nrt.decref(context.builder, kind.target, context.builder.load(pointer))

    address = context.builder.bitcast(pointer, cgutils.voidptr_t)
    return extending.NativeValue(address, native.is_error, release if context.context.enable_nrt else None)


@templates.infer_getattr
class _Fields(templates.AttributeTemplate):
    key = Reference

    def generic_resolve(self, kind: Reference, name: str) -> Any:  # type: ignore[override]
        return kind.target[kind.target.fields.index(name)] if name in kind.target.fields else None


@extending.lower_getattr_generic(Reference)  # type: ignore[untyped-decorator]
def _read_field(context: Any, builder: Any, kind: Reference, address: Any, name: str) -> Any:
    pointer = builder.bitcast(address, context.get_value_type(kind.target).as_pointer())
    field = builder.load(cgutils.gep_inbounds(builder, pointer, 0, kind.target.fields.index(name)))
    # No kernel changes the tuple, so the compiler may take this read out of a loop.
    field.set_metadata("invariant.load", builder.module.add_metadata([]))
    return field
