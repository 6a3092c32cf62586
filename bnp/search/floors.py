"""Reduced-cost fixing, in integers.

Given weights w where no feasible set outweighs W, each class of a cover by k sets weighs at least
Σw - (k - 1)·W, since the other classes carry at most (k - 1)·W. Below a node that has found such
weights, only sets that pass this *floor* count.
"""

from typing import NamedTuple, Self

import numpy as np

from bnp.kernels.bits import weight_of
from bnp.kernels.compiler import BitMatrix, IntegerMatrix, Integers, kernel


class Floors(NamedTuple):
    weights: IntegerMatrix
    least: Integers

    @classmethod
    def none(cls, size: int) -> Self:
        return cls(np.empty((0, size), np.int64), np.empty(0, np.int64))

    def with_floor(self, weights: Integers, least: int) -> "Floors":
        return Floors(np.concatenate([weights[None], self.weights]), np.concatenate([[least], self.least]))

    def passing(self, columns: BitMatrix) -> BitMatrix:
        passed = np.empty(len(columns), np.int64)
        return columns[passed[: _select(columns, self.weights, self.least, passed)]]


def floor_of(total: int, heaviest: int, classes: int) -> int:
    return total - (classes - 1) * heaviest


@kernel
def _select(columns: BitMatrix, weights: IntegerMatrix, least: Integers, passed: Integers) -> int:
    count = 0
    for row in range(len(columns)):
        floor = 0
        while floor < len(least) and weight_of(columns[row], weights[floor]) >= least[floor]:
            floor += 1
        passed[count] = row
        count += floor == len(least)
    return count
