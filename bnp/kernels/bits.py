"""Bitsets inside kernels. Element i is bit i % 64 of word i // 64."""

from typing import Any

import numpy as np

from bnp.kernels.compiler import Bitset, Floats, Integers, helper
from bnp.kernels.intrinsics import leading_zeros, members, popcount, scalar_loop

ZERO = np.uint64(0)
ONE = np.uint64(1)


@helper
def contains(bitset: Bitset, element: int) -> bool:
    return bitset[np.uint64(element >> 6)] >> np.uint64(element & 63) & ONE != ZERO


@helper
def insert(bitset: Bitset, element: int) -> None:
    bitset[np.uint64(element >> 6)] |= ONE << np.uint64(element & 63)


@helper
def remove(bitset: Bitset, element: int) -> None:
    bitset[np.uint64(element >> 6)] &= ~(ONE << np.uint64(element & 63))


@helper
def clear(bitset: Bitset) -> None:
    for word in range(len(bitset)):
        scalar_loop()
        bitset[word] = ZERO


@helper
def assign(target: Bitset, source: Bitset) -> None:
    for word in range(len(target)):
        scalar_loop()
        target[word] = source[word]


@helper
def unite(target: Bitset, first: Bitset, second: Bitset) -> None:
    for word in range(len(target)):
        scalar_loop()
        target[word] = first[word] | second[word]


@helper
def intersect(target: Bitset, first: Bitset, second: Bitset) -> None:
    for word in range(len(target)):
        scalar_loop()
        target[word] = first[word] & second[word]


@helper
def subtract(target: Bitset, first: Bitset, second: Bitset) -> None:
    for word in range(len(target)):
        scalar_loop()
        target[word] = first[word] & ~second[word]


@helper
def count_common(first: Bitset, second: Bitset) -> int:
    count = 0
    for word in range(len(first)):
        scalar_loop()
        count += popcount(first[word] & second[word])
    return count


@helper
def meets(first: Bitset, second: Bitset) -> bool:
    for word in range(len(first)):
        if first[word] & second[word]:
            return True
    return False


@helper
def first_member(bitset: Bitset) -> int:
    """The smallest element, or -1."""
    for element in members(bitset):
        return element
    return -1


@helper
def last_member(bitset: Bitset) -> int:
    """The largest element, or -1."""
    for word in range(len(bitset) - 1, -1, -1):
        if bitset[word]:
            return 64 * word + 63 - leading_zeros(bitset[word])
    return -1


@helper
def weight_of(bitset: Bitset, weights: Integers | Floats) -> Any:
    """The sum has the type of the weights."""
    weight = 0
    for element in members(bitset):
        weight += weights[element]
    return weight
