"""Bitsets on the Python side: one row of 64-bit words for each set."""

from collections.abc import Collection, Iterator, Sequence
from itertools import chain
from typing import overload

import numpy as np
from numpy.typing import NDArray

from bnp.kernels.bits import insert
from bnp.kernels.compiler import BitMatrix, Bitset, Integers, kernel
from bnp.kernels.intrinsics import members


def empty_rows(count: int, size: int) -> BitMatrix:
    """`count` empty subsets of range(size)."""
    return np.zeros((count, (size + 63) >> 6), dtype=np.uint64)


def pack_pairs(rows: NDArray[np.int64], elements: NDArray[np.int64], count: int, size: int) -> BitMatrix:
    """`count` subsets of range(size), where set rows[i] holds elements[i]."""
    matrix = empty_rows(count, size)
    _insert_pairs(matrix, np.ascontiguousarray(rows), np.ascontiguousarray(elements))
    return matrix


def pack(sets: Sequence[Collection[int]], size: int) -> BitMatrix:
    rows = np.repeat(np.arange(len(sets)), [len(elements) for elements in sets])
    return pack_pairs(rows, np.fromiter(chain.from_iterable(sets), np.int64), len(sets), size)


def unpack(bitset: Bitset) -> list[int]:
    return np.unpackbits(bitset.view(np.uint8), bitorder="little").nonzero()[0].tolist()


def incidence(matrix: BitMatrix, size: int) -> NDArray[np.uint8]:
    """The same rows, as zeros and ones."""
    return np.unpackbits(matrix.view(np.uint8), axis=1, count=size, bitorder="little")


def renumbered(sets: BitMatrix, new_numbers: Integers, size: int) -> BitMatrix:
    """The sets with each element i replaced by new_numbers[i] < size, or dropped if that is negative."""
    result = empty_rows(len(sets), size)
    _renumber(sets, new_numbers, result)
    return result


def distinct_rows(matrix: BitMatrix) -> BitMatrix:
    keys = matrix.view(f"V{matrix.shape[1] * 8}").ravel().tolist()
    return np.frombuffer(bytearray().join(dict.fromkeys(keys)), np.uint64).reshape(-1, matrix.shape[1])


class PackedSets(Sequence[list[int]]):
    """A sequence of sets that stays packed in `rows`, so that kernels exchange it without a copy."""

    def __init__(self, rows: BitMatrix) -> None:
        self.rows = rows

    def __len__(self) -> int:
        return len(self.rows)

    @overload
    def __getitem__(self, index: int) -> list[int]: ...
    @overload
    def __getitem__(self, index: slice) -> "PackedSets": ...
    def __getitem__(self, index: int | slice) -> "list[int] | PackedSets":
        if isinstance(index, slice):
            return PackedSets(np.ascontiguousarray(self.rows[index]))
        return unpack(self.rows[index])

    def __iter__(self) -> Iterator[list[int]]:
        return map(unpack, self.rows)

    def __repr__(self) -> str:
        return f"PackedSets({list(self)})"


@kernel
def _insert_pairs(matrix: BitMatrix, rows: Integers, elements: Integers) -> None:
    for pair in range(len(rows)):
        insert(matrix[rows[pair]], elements[pair])


@kernel
def _renumber(sets: BitMatrix, new_numbers: Integers, result: BitMatrix) -> None:
    for row in range(len(sets)):
        for element in members(sets[row]):
            if new_numbers[element] >= 0:
                insert(result[row], new_numbers[element])
