"""Turns the commonest operations of kernels into a few LLVM instructions each.

numba's general code for an index or a loop is dozens of instructions, which take time to write and then to
optimise away. The meaning is the same here, and anything unusual is left to numba.
"""

from typing import Any

from numba import types
from numba.core import cgutils, ir_utils
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering
from numba.np.arrayobj import load_item, store_item


class _Lower(Lower):  # type: ignore[misc]
    def delvar(self, name: str) -> None:
        """Kernels count no references, so a variable that ends has nothing to give back."""

    def lower_getitem(self, kind: Any, expression: Any, array: Any, index: Any, signature: Any) -> Any:
        if (place := self._place_of(array, index)) is None:
            return super().lower_getitem(kind, expression, array, index, signature)
        item = load_item(self.context, self.builder, self.typeof(array.name), place)
        return self.context.cast(self.builder, item, signature.return_type, kind)

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        if (place := self._place_of(array, index)) is None:
            return super().lower_setitem(array, index, value, signature)
        kind = self.typeof(array.name)
        return store_item(self.context, self.builder, kind, self._cast_var(value, kind.dtype), place)

    def lower_call(self, kind: Any, call: Any) -> Any:
        function = getattr(self.typeof(call.func.name), "typing_key", None)
        given = [self.typeof(argument.name) for argument in call.args]
        if function is len and isinstance(given[0], types.Array):
            return self.context.cast(self.builder, self._extent(call.args[0], 0), types.intp, kind)
        if function in (min, max) and len(given) == 2 and kind in (types.int64, types.float64):
            first, second = (self._cast_var(argument, kind) for argument in call.args)
            compare = self.builder.icmp_signed if kind == types.int64 else self.builder.fcmp_ordered
            return self.builder.select(compare("<" if function is min else ">", second, first), second, first)
        return super().lower_call(kind, call)

    def lower_expr(self, kind: Any, expression: Any) -> Any:
        if expression.op == "getiter" and self._is_plain_range(expression.value):
            return self._start_loop(kind, expression.value)
        if expression.op == "iternext" and isinstance(
            self.typeof(expression.value.name), types.RangeIteratorType
        ):
            return self._go_round(kind, expression.value)
        if expression.op in ("pair_first", "pair_second"):
            return self._part(expression.value, expression.op.removeprefix("pair_"))
        return super().lower_expr(kind, expression)

    def _place_of(self, array: Any, index: Any) -> Any:
        """The address of one item of a contiguous array, or None for any other or a checked index."""
        kind, builder, numbers = self.typeof(array.name), self.builder, self.typeof(index.name)
        is_tuple = isinstance(numbers, types.BaseTuple)
        parts = list(numbers) if is_tuple else [numbers]
        if not (isinstance(kind, types.Array) and kind.layout == "C" and kind.ndim == len(parts)):
            return None
        if self.context.enable_boundscheck or not all(isinstance(part, types.Integer) for part in parts):
            return None
        given, offset = self.loadvar(index.name), None
        for axis, part in enumerate(parts):
            extent = self._extent(array, axis)
            at = self.context.cast(
                builder, builder.extract_value(given, axis) if is_tuple else given, part, types.intp
            )
            if part.signed:
                at = builder.add(
                    at, builder.select(builder.icmp_signed("<", at, at.type(0)), extent, at.type(0))
                )
            offset = at if offset is None else builder.add(builder.mul(offset, extent), at)
        return builder.gep(self._part(array, "data"), [offset])

    def _extent(self, array: Any, axis: int) -> Any:
        return self.builder.extract_value(self._part(array, "shape"), axis)

    def _part(self, variable: Any, name: str) -> Any:
        model = self.context.data_model_manager[self.typeof(variable.name)]
        return model.get(self.builder, self.loadvar(variable.name), name)

    def _is_plain_range(self, variable: Any) -> bool:
        """Whether it counts up by one."""
        call = ir_utils.guard(ir_utils.get_definition, self.func_ir, variable)
        return (
            getattr(call, "op", None) == "call"
            and getattr(self.typeof(call.func.name), "typing_key", None) is range
            and len(call.args) < 3
        )

    def _start_loop(self, kind: Any, span: Any) -> Any:
        builder, start, stop = self.builder, self._part(span, "start"), self._part(span, "stop")
        length, zero = builder.sub(stop, start), start.type(0)
        turns = builder.select(builder.icmp_signed(">", length, zero), length, zero)
        places = (cgutils.alloca_once_value(builder, number) for number in (start, turns))
        return self._made(
            kind, **dict(zip(("iter", "count"), places, strict=True)), stop=stop, step=start.type(1)
        )

    def _go_round(self, kind: Any, loop: Any) -> Any:
        builder, next_one, left = self.builder, self._part(loop, "iter"), self._part(loop, "count")
        number, turns = builder.load(next_one), builder.load(left)
        builder.store(builder.add(number, self._part(loop, "step")), next_one)
        builder.store(builder.sub(turns, turns.type(1), flags=["nsw"]), left)
        return self._made(kind, first=number, second=builder.icmp_signed(">", turns, turns.type(0)))

    def _made(self, kind: Any, **parts: Any) -> Any:
        model, whole = self.context.data_model_manager[kind], self.context.get_constant_undef(kind)
        for name, part in parts.items():
            whole = model.set(self.builder, whole, part, name)
        return whole


@register_pass(mutates_CFG=True, analysis_only=False)
class LeanLowering(NativeLowering):  # type: ignore[misc]
    _name = "groundhold_lowering"
    lowering_class = _Lower
