"""Hands a named tuple of arrays to kernels as one pointer.

numba would pass every word of every array at each call, which is slow to compile and to run.
"""

from hashlib import sha256
from typing import Any, TypeVar

from llvmlite import ir
from numba import typeof, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)

Class = TypeVar("Class", bound=type)

_REFERENCED: set[type] = set()


def by_reference(named_tuple: Class) -> Class:
    """Kernels can then read its fields by name, but can neither make one nor unpack it."""
    _REFERENCED.add(named_tuple)
    typeof_impl.register(named_tuple)(lambda value, _: tuple_type(named_tuple, [*map(typeof, value)]))
    return named_tuple


def tuple_type(named_tuple: type, fields: list[Any]) -> Any:
    """The type in which a kernel gets a named tuple whose fields have these types."""
    by_value = types.BaseTuple.from_types(fields, named_tuple)
    return _Reference(by_value) if named_tuple in _REFERENCED else by_value


class _Reference(types.Type):  # type: ignore[misc]
    def __init__(self, target: Any) -> None:
        self.target = target
        # The name goes into every symbol, so it is short. Numba tells types apart by it.
        super().__init__(f"{target.instance_class.__name__}_{sha256(target.name.encode()).hexdigest()[:12]}")


register_model(_Reference)(models.OpaqueModel)


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:
        return dict(zip(reference.target.fields, reference.target, strict=True)).get(name)


@unbox(_Reference)  # type: ignore[untyped-decorator]
def _unbox(reference: _Reference, value: Any, boxer: Any) -> Any:
    """Arrays are written straight into their places. numba has checked their types in choosing the kernel."""
    builder, failed = boxer.builder, cgutils.false_bit
    with builder.goto_entry_block():
        whole = builder.alloca(boxer.context.get_value_type(reference.target))
    for index, kind in enumerate(reference.target):
        field, place = boxer.pyapi.tuple_getitem(value, index), cgutils.gep_inbounds(builder, whole, 0, index)
        if isinstance(kind, types.Array):
            status = boxer.pyapi.numba_array_adaptor(field, builder.bitcast(place, cgutils.voidptr_t))
            failed = builder.or_(failed, cgutils.is_not_null(builder, status))
        else:
            native = boxer.unbox(kind, field)
            builder.store(native.value, place)
            failed = builder.or_(failed, native.is_error)
    return NativeValue(builder.bitcast(whole, cgutils.voidptr_t), is_error=failed)


@lower_getattr_generic(_Reference)  # type: ignore[untyped-decorator]
def _read_field(context: Any, builder: Any, reference: _Reference, pointer: Any, name: str) -> Any:
    whole = builder.bitcast(pointer, context.get_value_type(reference.target).as_pointer())
    return _load(builder, cgutils.gep_inbounds(builder, whole, 0, reference.target.fields.index(name)))


def _load(builder: Any, pointer: Any) -> Any:
    """Word by word, each marked as constant, so that a loop which writes to an array need not reread it."""
    kind = pointer.type.pointee
    if not isinstance(kind, ir.Aggregate):
        word = builder.load(pointer)
        word.set_metadata("invariant.load", builder.module.add_metadata([]))
        return word
    whole = ir.Constant(kind, ir.Undefined)
    for index in range(len(kind.elements)):
        whole = builder.insert_value(
            whole, _load(builder, cgutils.gep_inbounds(builder, pointer, 0, index)), index
        )
    return whole
