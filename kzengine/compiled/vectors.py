"""A SIMD type of eight float32 lanes, for loops that LLVM cannot vectorise by itself.

LLVM maps it to whatever registers the processor has. Arrays must be C-contiguous, and
an `index` is a flat index of elements. Bounds are not checked: the caller must keep all
eight lanes inside the array.
"""

import math
import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core.cgutils import create_struct_proxy, get_or_insert_function
from numba.extending import lower_builtin, models, register_model, type_callable

from kzengine.runtime.arrays import Array

LANES = 8
VECTOR = ir.VectorType(ir.FloatType(), LANES)
FUSED = ("contract",)
# numba's type hints do not allow for callers omitting the typing context.
intrinsic: Any = extending.intrinsic


class _Vector(types.Type):
    """numba's type for a vector."""

    pass


@register_model(_Vector)
class _Model(models.PrimitiveModel):
    """Represents a vector by LLVM's `<8 x float>`."""

    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, VECTOR)


_vector = _Vector("vector")


def aligned_zeros(*shape: int) -> Array:
    """Return float32 zeros that start on a 32-byte boundary, so that no aligned vector
    straddles two cache lines.
    """
    size = math.prod(shape)
    buffer = np.zeros(size + LANES, np.float32)
    start = -buffer.ctypes.data // buffer.itemsize % LANES
    return buffer[start : start + size].reshape(shape)


def address(context: Any, builder: Any, numba_type: Any, array: Any, index: Any) -> Any:
    """Emit a pointer to the vector that starts at a flat index of the array."""
    assert numba_type.dtype == types.float32 and numba_type.layout == "C"
    data = create_struct_proxy(numba_type)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), VECTOR.as_pointer())


def _shuffle(builder: Any, a: Any, b: Any, order: list[int]) -> Any:
    """Emit the vector whose lanes are those numbered `order`, out of a and b joined."""
    return builder.shuffle_vector(
        a, b, ir.Constant(ir.VectorType(ir.IntType(32), LANES), order)
    )


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.load(address(context, builder, array, *values), align=4)

    return _vector(array, types.intp), emit


@intrinsic
def store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> None:
        builder.store(values[2], address(context, builder, array, *values[:2]), align=4)

    return types.void(array, types.intp, _vector), emit


@intrinsic
def splat(typing: Any, number: Any) -> Any:
    """Broadcast a number to every lane."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        first = builder.insert_element(VECTOR(None), values[0], ir.IntType(32)(0))
        return _shuffle(builder, first, first, [0] * LANES)

    return _vector(types.float32), emit


@intrinsic
def root(typing: Any, vector: Any) -> Any:
    """Return the square root of each lane."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        kind = ir.FunctionType(VECTOR, [VECTOR])
        name = f"llvm.sqrt.v{LANES}f32"
        return builder.call(get_or_insert_function(builder.module, kind, name), values)

    return _vector(_vector), emit


@intrinsic
def positive_part(typing: Any, vector: Any) -> Any:
    """Return max(0, lane) for each lane. NaN stays NaN."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        is_negative = builder.fcmp_ordered("<", values[0], VECTOR(None))
        return builder.select(is_negative, VECTOR(None), values[0])

    return _vector(_vector), emit


@intrinsic
def lane_sum(typing: Any, vector: Any) -> Any:
    """Return the sum of the eight lanes."""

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
def transpose(typing: Any, array: Any, index: Any) -> Any:
    """Transpose in place the 8 x 8 matrix of the eight vectors from this index on."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> None:
        start = address(context, builder, array, *values)
        pointers = [builder.gep(start, [ir.IntType(32)(row)]) for row in range(LANES)]
        rows = [builder.load(at, align=4) for at in pointers]
        # Each pass swaps one bit of the row index with that bit of the lane index.
        for bit in (1, 2, 4):
            low = [
                LANES + (lane ^ bit) if lane & bit else lane for lane in range(LANES)
            ]
            orders = low, [index + bit for index in low]
            rows = [
                _shuffle(builder, rows[n & ~bit], rows[n | bit], orders[bool(n & bit)])
                for n in range(LANES)
            ]
        for at, row in zip(pointers, rows, strict=True):
            builder.store(row, at, align=4)

    return types.void(array, types.intp), emit


def _define(operation: Any, instruction: str) -> None:
    """Implement a Python operator on two vectors by an LLVM instruction."""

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
