"""Explicit vector instructions, for loops that are too short or too irregular for LLVM to vectorise well.

A *vector* is 64 bytes of one array, as lanes of the array's type. LLVM makes it one register of AVX-512, two of
AVX2, or four of SSE2 or NEON. The results are the same on all of them. These functions work in compiled code only.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, models, register_model
from numpy.typing import DTypeLike, NDArray

VECTOR_BYTES = 64
_INDEX = ir.IntType(32)


def whole_vectors(count: int, dtype: DTypeLike) -> int:
    """`count` elements, rounded up to fill their last vector."""
    lanes = VECTOR_BYTES // np.dtype(dtype).itemsize
    return -(-count // lanes) * lanes


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    """It starts at a cache line, so that no vector straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.zeros(size + VECTOR_BYTES, np.uint8)
    start = -memory.__array_interface__["data"][0] % VECTOR_BYTES
    return memory[start : start + size].view(dtype).reshape(shape)


class _Vector(types.Type):
    """Numba's type for a vector of unsigned integers."""

    def __init__(self, element: Any) -> None:
        self.element, self.lanes = element, 8 * VECTOR_BYTES // element.bitwidth
        self.in_llvm = ir.VectorType(ir.IntType(element.bitwidth), self.lanes)
        super().__init__(f"vector({element})")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _Vector) -> None:
        super().__init__(manager, vector, vector.in_llvm)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    element = builder.gep(data, [context.cast(builder, arguments[1], signature.args[1], types.int64)])
    return builder.bitcast(element, _Vector(signature.args[0].dtype).in_llvm.as_pointer())


def _as_vector(context: Any, builder: Any, vector: _Vector, kind: Any, value: Any) -> Any:
    """A number goes into every lane."""
    if isinstance(kind, _Vector):
        return value
    blank = ir.Constant(vector.in_llvm, ir.Undefined)
    first = builder.insert_element(blank, context.cast(builder, value, kind, vector.element), _INDEX(0))
    return builder.shuffle_vector(first, blank, ir.Constant(ir.VectorType(_INDEX, vector.lanes), None))


def _call(builder: Any, name: str, vector: _Vector, result: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    full_name = f"llvm.{name}.v{vector.lanes}i{vector.element.bitwidth}"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, full_name), arguments)


def _load(_typing: Any, array: Any, start: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=1)

    return _Vector(array.dtype)(array, start), generate


def _store(_typing: Any, array: Any, start: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=1)
        return context.get_dummy_value()

    return types.void(array, start, vector), generate


def _lane_by_lane(operation: Callable[[Any, _Vector, Any, Any], Any], is_test: bool = False) -> Any:
    """An intrinsic for a vector and another, or a vector and a number. A test gives a word with a bit for each lane."""

    def lane_by_lane(_typing: Any, vector: Any, other: Any) -> Any:
        def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            lanes = operation(builder, vector, arguments[0], _as_vector(context, builder, vector, other, arguments[1]))
            return builder.zext(builder.bitcast(lanes, ir.IntType(vector.lanes)), ir.IntType(64)) if is_test else lanes

        return (types.uint64 if is_test else vector)(vector, other), generate

    return intrinsic(lane_by_lane)


def _least_lane(_typing: Any, vector: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        least = _call(builder, "vector.reduce.umin", vector, vector.in_llvm.element, arguments[0])
        return builder.zext(least, ir.IntType(64))

    return types.int64(vector), generate


def _ones_at(_typing: Any, bits: Any, like: Any) -> Any:
    vector = _Vector(like.dtype)

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        low_bits = builder.trunc(arguments[0], ir.IntType(vector.lanes))
        return builder.zext(builder.bitcast(low_bits, ir.VectorType(ir.IntType(1), vector.lanes)), vector.in_llvm)

    return vector(types.uint64, like), generate


load: Callable[[Any, int], Any] = intrinsic(_load)
"""The vector that starts at an element of a contiguous array, counted as if the array were flat."""
store: Callable[[Any, int, Any], None] = intrinsic(_store)
"""Write a vector there."""
plus: Callable[[Any, Any], Any] = _lane_by_lane(lambda builder, _vector, first, second: builder.add(first, second))
"""The sum in each lane."""
minus: Callable[[Any, Any], Any] = _lane_by_lane(lambda builder, _vector, first, second: builder.sub(first, second))
"""The difference in each lane."""
times: Callable[[Any, Any], Any] = _lane_by_lane(lambda builder, _vector, first, second: builder.mul(first, second))
"""The product in each lane."""
minimum: Callable[[Any, Any], Any] = _lane_by_lane(
    lambda builder, vector, first, second: _call(builder, "umin", vector, vector.in_llvm, first, second)
)
"""The smaller in each lane."""
least_lane: Callable[[Any], int] = intrinsic(_least_lane)
"""The smallest value in a vector."""
lanes_equal: Callable[[Any, Any], Any] = _lane_by_lane(
    lambda builder, _vector, first, second: builder.icmp_unsigned("==", first, second), is_test=True
)
"""A word whose bit i says whether lane i equals a number."""
lanes_meeting: Callable[[Any, Any], Any] = _lane_by_lane(
    lambda builder, _vector, lanes, mask: cgutils.is_not_null(builder, builder.and_(lanes, mask)), is_test=True
)
"""A word whose bit i says whether lane i has a bit in common with a number."""
ones_where_above: Callable[[Any, Any], Any] = _lane_by_lane(
    lambda builder, vector, first, second: builder.zext(builder.icmp_signed(">", first, second), vector.in_llvm)
)
"""1 in each lane that is greater, and otherwise 0. The top bits must be clear."""
ones_at: Callable[[Any, Any], Any] = intrinsic(_ones_at)
"""A vector, of the type of an array, whose lane i is bit i of a word."""
