"""The two inner loops of annealing under a hedge, on eight cells at a time.

A run has only a few dozen cells, too few for the loops that the compiler would make.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

ROW, CELLS, UPTO, BEFORE = range(4)
"""A *run* is so many CELLS from ROW on. Its i-th share is `chances[UPTO + i] - chances[BEFORE + i]`."""
LANES = 8
"""Arrays by row, and the chances, must go on this far past the end of any run."""

_NUMBERS, _INDICES = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(ir.IntType(32), LANES)
_ZEROS = _NUMBERS([0.0] * LANES)


@intrinsic  # type: ignore[untyped-decorator]
def added_cost(_: Any, run: Any, chances: Any, over: Any, slope: Any, width: Any) -> Any:
    """What the run's shares would add to the cost of its rows."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        run, chances, *by_row = _data(context, builder, signature.args, arguments)
        total = cgutils.alloca_once_value(builder, _ZEROS)
        with _each_vector(builder, run, chances) as (row, shares):
            over, slope, width = (builder.load(_vector_at(builder, each, row), align=4) for each in by_row)
            before, after = (_curve(builder, load, width) for load in (over, builder.fadd(over, shares)))
            more = builder.fmul(builder.fsub(after, before), slope)
            builder.store(builder.fadd(builder.load(total), more), total)
        sums = builder.load(total)
        for apart in (4, 2, 1):
            partners = _INDICES([lane ^ apart for lane in range(LANES)])
            sums = builder.fadd(sums, builder.shuffle_vector(sums, sums, partners))
        return builder.extract_element(sums, _INDICES.element(0))

    return types.float32(run, chances, over, slope, width), generate


@intrinsic  # type: ignore[untyped-decorator]
def add_shares(_: Any, run: Any, chances: Any, over: Any, aircraft: Any) -> Any:
    """Add the run's shares to its rows (1), or take them out (-1)."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        run, chances, over = _data(context, builder, signature.args[:3], arguments[:3])
        with _each_vector(builder, run, chances) as (row, shares):
            place, more = _vector_at(builder, over, row), builder.fmul(shares, _spread(builder, arguments[3]))
            builder.store(builder.fadd(builder.load(place, align=4), more), place, align=4)
        return context.get_dummy_value()

    return types.none(run, chances, over, types.float32), generate


@contextmanager
def _each_vector(builder: Any, run: Any, chances: Any) -> Iterator[tuple[Any, Any]]:
    """A loop over the first row of each vector, and its shares. Those past the run's end are 0."""
    row, cells, upto, before = (
        builder.load(cgutils.gep(builder, run, at)) for at in (ROW, CELLS, UPTO, BEFORE)
    )
    with cgutils.for_range_slice(builder, cells.type(0), cells, cells.type(LANES), cells.type) as (done, _):
        ends = (_vector_at(builder, chances, builder.add(at, done)) for at in (upto, before))
        shares = builder.fsub(*(builder.load(end, align=4) for end in ends))
        inside = builder.icmp_signed(
            "<", _INDICES([*range(LANES)]), _spread(builder, builder.sub(cells, done))
        )
        yield builder.add(row, done), builder.select(inside, shares, _ZEROS)


def _curve(builder: Any, over: Any, width: Any) -> Any:
    """`solver.subproblem.exposure.expected_price`, for a slope of 1."""
    rise = builder.select(builder.fcmp_ordered(">", over, _ZEROS), over, _ZEROS)
    rise = builder.select(builder.fcmp_ordered("<", rise, width), rise, width)
    return builder.fmul(rise, builder.fsub(over, builder.fmul(rise, _NUMBERS([0.5] * LANES))))


def _data(context: Any, builder: Any, kinds: Any, arrays: Any) -> list[Any]:
    models = (context.data_model_manager[kind] for kind in kinds)
    return [model.get(builder, array, "data") for model, array in zip(models, arrays, strict=True)]


def _vector_at(builder: Any, data: Any, index: Any) -> Any:
    return builder.bitcast(builder.gep(data, [index]), _NUMBERS.as_pointer())


def _spread(builder: Any, number: Any) -> Any:
    one = builder.insert_element(ir.VectorType(number.type, LANES)(ir.Undefined), number, _INDICES.element(0))
    return builder.shuffle_vector(one, one, _INDICES([0] * LANES))
