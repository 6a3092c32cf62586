"""The master's columns, and a solution of its LP."""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple, Self

import numpy as np

from bnp.kernels.columns import weigh
from bnp.kernels.compiler import BitMatrix, Floats, Integers, Mask
from bnp.kernels.packing import distinct_rows, incidence, pack, pack_pairs, unpack
from bnp.model.bounds import TOLERANCE


class Columns:
    """Columns are feasible sets of a formulation's items, packed one to a row of `items`. They are never changed."""

    __slots__ = ["items"]

    def __init__(self, items: BitMatrix) -> None:
        self.items = items

    @classmethod
    def of_sets(cls, sets: Sequence[Collection[int]], size: int) -> Self:
        return cls(pack(sets, size))

    @classmethod
    def of_classes(cls, classes: Integers) -> Self:
        """From the number of each item's class."""
        used, numbers = np.unique(classes, return_inverse=True)
        return cls(pack_pairs(numbers, np.arange(len(classes)), len(used), len(classes)))

    def __len__(self) -> int:
        return len(self.items)

    def __add__(self, other: "Columns") -> "Columns":
        return Columns(np.concatenate([self.items, other.items]))

    def __getitem__(self, span: slice) -> "Columns":
        return Columns(np.ascontiguousarray(self.items[span]))

    def take(self, positions: Integers) -> "Columns":
        return Columns(self.items.take(positions, axis=0))

    def where(self, mask: Mask) -> "Columns":
        return Columns(self.items.compress(mask, axis=0))

    def distinct(self) -> "Columns":
        return Columns(distinct_rows(self.items))

    def sets(self) -> list[list[int]]:
        return [unpack(row) for row in self.items]

    def sizes(self) -> Integers:
        return np.bitwise_count(self.items).sum(axis=1, dtype=np.int64)

    def weigh(self, weights: Integers) -> Integers:
        totals = np.empty(len(self.items), np.int64)
        weigh(self.items, weights, totals)
        return totals

    def classes(self, size: int) -> Integers | None:
        """For each item, the first column that holds it. None if some item is in no column."""
        membership = incidence(self.items, size)
        return membership.argmax(axis=0) if membership.any(axis=0).all() else None


class Solution(NamedTuple):
    """An optimum of the restricted master, with a dual for each item and a value for each column."""

    value: float
    duals: Floats
    columns: Columns
    values: Floats

    def support(self) -> Columns:
        return self.columns.where(self.values > TOLERANCE)

    def least_cover(self) -> int:
        """The most that this LP can prove, however many columns it gains."""
        return math.ceil(self.value - TOLERANCE)
