"""The operations that Numba lacks, written as LLVM instructions. They work in compiled code only."""

from collections.abc import Callable, Iterator
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.imputils import RefType, iternext_impl
from numba.extending import intrinsic, lower_builtin, models, register_model

from bnp.kernels.compiler import Bitset, Integers

_WORD = ir.IntType(64)


def _count_in_word(instruction: Callable[[Any, Any], Any]) -> Any:
    def count_in_word(_typing: Any, word: Any) -> Any:
        def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            return instruction(builder, arguments[0])

        return types.int64(types.uint64), generate

    return intrinsic(count_in_word)


def _scalar_loop(_typing: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, _arguments: Any) -> Any:
        builder.asm(ir.FunctionType(ir.VoidType(), []), "", "", [], side_effect=True)
        return context.get_dummy_value()

    return types.void(), generate


def _stopped(_typing: Any, stop: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        # A plain load could be hoisted out of a loop and miss another thread's write.
        address = context.make_array(stop)(context, builder, arguments[0]).data
        return builder.icmp_signed("!=", builder.load_atomic(address, "monotonic", 8), _WORD(0))

    return types.boolean(stop), generate


class _BitIterator(types.SimpleIteratorType):
    def __init__(self) -> None:
        super().__init__("bit_iterator", types.int64)


@register_model(_BitIterator)
class _BitIteratorModel(models.StructModel):
    def __init__(self, manager: Any, iterator_type: Any) -> None:
        fields = [
            ("first", types.CPointer(types.uint64)),
            ("second", types.CPointer(types.uint64)),
            ("words", types.int64),
            ("next_word", types.EphemeralPointer(types.int64)),
            ("unvisited", types.EphemeralPointer(types.uint64)),
        ]
        super().__init__(manager, iterator_type, fields)


def _start_iteration(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    first, second = (context.make_array(signature.args[side])(context, builder, arguments[side]) for side in (0, -1))
    iterator = context.make_helper(builder, signature.return_type)
    iterator.first, iterator.second, iterator.words = first.data, second.data, first.nitems
    iterator.next_word = cgutils.alloca_once_value(builder, _WORD(0))
    iterator.unvisited = cgutils.alloca_once_value(builder, _WORD(0))
    return iterator._getvalue()


def _next_bit(context: Any, builder: Any, signature: Any, arguments: Any, result: Any) -> None:
    iterator = context.make_helper(builder, signature.args[0], arguments[0])
    test, more, refill, emit, done = (builder.append_basic_block() for _ in range(5))
    result.set_exhausted()
    builder.branch(test)
    with builder.goto_block(test):
        bits, word = builder.load(iterator.unvisited), builder.load(iterator.next_word)
        builder.cbranch(builder.icmp_unsigned("!=", bits, _WORD(0)), emit, more)
    with builder.goto_block(more):
        builder.cbranch(builder.icmp_signed("<", word, iterator.words), refill, done)
    with builder.goto_block(refill):
        sides = [builder.load(builder.gep(side, [word])) for side in (iterator.first, iterator.second)]
        builder.store(builder.and_(*sides), iterator.unvisited)
        builder.store(builder.add(word, _WORD(1)), iterator.next_word)
        builder.branch(test)
    with builder.goto_block(emit):
        builder.store(builder.and_(bits, builder.sub(bits, _WORD(1))), iterator.unvisited)
        offset = builder.shl(builder.sub(word, _WORD(1)), _WORD(6))
        index = builder.or_(offset, builder.cttz(bits, cgutils.true_bit))
        # Knowing the sign, LLVM drops Numba's test for negative indices.
        builder.assume(builder.icmp_signed(">=", index, _WORD(0)))
        result.set_valid()
        result.yield_(index)
        builder.branch(done)
    builder.position_at_end(done)


def _members(_typing: Any, bitset: Any) -> Any:
    return (_BitIterator()(bitset), _start_iteration) if _is_bitset(bitset) else None


def _common(_typing: Any, first: Any, second: Any) -> Any:
    fits = _is_bitset(first) and _is_bitset(second)
    return (_BitIterator()(first, second), _start_iteration) if fits else None


def _is_bitset(array: Any) -> bool:
    return isinstance(array, types.Array) and (array.dtype, array.ndim, array.layout) == (types.uint64, 1, "C")


lower_builtin("iternext", _BitIterator)(iternext_impl(RefType.UNTRACKED)(_next_bit))

popcount: Callable[[Any], int] = _count_in_word(lambda builder, word: builder.ctpop(word))
"""The number of ones in a word."""
leading_zeros: Callable[[Any], int] = _count_in_word(lambda builder, word: builder.ctlz(word, cgutils.false_bit))
"""The number of zeros above a word's highest one."""
trailing_zeros: Callable[[Any], int] = _count_in_word(lambda builder, word: builder.cttz(word, cgutils.false_bit))
"""The position of a word's lowest one."""
scalar_loop: Callable[[], None] = intrinsic(_scalar_loop)
"""Keeps the enclosing loop from becoming vector code or a library call, which cost more on a few words."""
stopped: Callable[[Integers], bool] = intrinsic(_stopped)
"""Whether the run's stop flag is raised."""
members: Callable[[Bitset], Iterator[int]] = intrinsic(_members)
"""Iterate over a bitset, upwards. Each word is read once, when the iteration reaches it."""
common: Callable[[Bitset, Bitset], Iterator[int]] = intrinsic(_common)
"""Iterate over the intersection of two bitsets, likewise."""
