"""Eight float32 values as one number, for kernels that the compiler cannot vectorise by
itself.

LLVM maps them to whatever registers the processor has. Arrays must be contiguous,
places count their elements from the start, and nothing is checked: the caller sees to
it that all eight lie inside.
"""

import math
import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core.cgutils import create_struct_proxy
from numba.extending import lower_builtin, models, register_model, type_callable

from kzengine.runtime.arrays import Array

LANES = 8
VECTOR = ir.VectorType(ir.FloatType(), LANES)
FUSED = ("contract",)
# Its type hints do not know that callers leave out the first argument.
intrinsic: Any = extending.intrinsic


class _Vector(types.Type):
    pass


@register_model(_Vector)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, VECTOR)


_vector = _Vector("vector")


def aligned_zeros(*shape: int) -> Array:
    """Return float32 zeros of which no whole vector straddles two lines of the cache."""
    size = math.prod(shape)
    spacious = np.zeros(size + LANES, np.float32)
    start = -spacious.ctypes.data // spacious.itemsize % LANES
    return spacious[start : start + size].reshape(shape)


def address(context: Any, builder: Any, kind: Any, array: Any, place: Any) -> Any:
    assert kind.dtype == types.float32 and kind.layout == "C"
    data = create_struct_proxy(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [place]), VECTOR.as_pointer())


def _shuffle(builder: Any, a: Any, b: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(
        a, b, ir.Constant(ir.VectorType(ir.IntType(32), LANES), order)
    )


@intrinsic
def load(typing: Any, array: Any, place: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.load(address(context, builder, array, *values), align=4)

    return _vector(array, types.intp), emit


@intrinsic
def store(typing: Any, array: Any, place: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> None:
        builder.store(values[2], address(context, builder, array, *values[:2]), align=4)

    return types.void(array, types.intp, _vector), emit


@intrinsic
def splat(typing: Any, number: Any) -> Any:
    """Return the number in every lane."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        first = builder.insert_element(VECTOR(None), values[0], ir.IntType(32)(0))
        return _shuffle(builder, first, first, [0] * LANES)

    return _vector(types.float32), emit


@intrinsic
def lane_sum(typing: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        total = values[0]
        for distance in (4, 2, 1):
            total = builder.fadd(
                total,
                _shuffle(
                    builder, total, total, [lane ^ distance for lane in range(LANES)]
                ),
            )
        return builder.extract_element(total, ir.IntType(32)(0))

    return types.float32(_vector), emit


@intrinsic
def transpose(typing: Any, array: Any, place: Any) -> Any:
    """Transpose the eight vectors that start at this place, as an 8 x 8 matrix."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> None:
        start = address(context, builder, array, *values)
        places = [builder.gep(start, [ir.IntType(32)(row)]) for row in range(LANES)]
        rows = [builder.load(at, align=4) for at in places]
        # Exchange this bit of the row's number with that of the lane's.
        for bit in (1, 2, 4):
            low = [
                LANES + (lane ^ bit) if lane & bit else lane for lane in range(LANES)
            ]
            orders = low, [index + bit for index in low]
            rows = [
                _shuffle(builder, rows[n & ~bit], rows[n | bit], orders[bool(n & bit)])
                for n in range(LANES)
            ]
        for at, row in zip(places, rows, strict=True):
            builder.store(row, at, align=4)

    return types.void(array, types.intp), emit


def _define(operation: Any, instruction: str) -> None:
    @type_callable(operation)
    def typed(context: Any) -> Any:
        return lambda a, b: _vector if a == b == _vector else None

    @lower_builtin(operation, _Vector, _Vector)
    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return getattr(builder, instruction)(*values, flags=FUSED)


for _name, _instruction in {
    "add": "fadd",
    "sub": "fsub",
    "mul": "fmul",
    "truediv": "fdiv",
}.items():
    _define(getattr(operator, _name), _instruction)
    _define(getattr(operator, "i" + _name), _instruction)
