"""Reduced-cost fixing, in integers.

Given weights w where no feasible set outweighs W, each class of a cover by k sets weighs at least
Σw - (k - 1)·W, since the other classes carry at most (k - 1)·W. Below a node that has found such
weights, only sets that pass this *floor* count.
"""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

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

    def passes(self, columns: BitMatrix) -> NDArray[np.bool_]:
        failures = np.zeros(len(columns), np.int64)
        _find_failures(columns, self.weights, self.least, failures)
        return failures == 0

    def passing(self, columns: BitMatrix) -> BitMatrix:
        return columns.compress(self.passes(columns), axis=0)


def floor_of(total: int, heaviest: int, classes: int) -> int:
    return total - (classes - 1) * heaviest


@kernel
def _find_failures(columns: BitMatrix, weights: IntegerMatrix, least: Integers, failures: Integers) -> None:
    for row in range(len(columns)):
        for floor in range(len(least)):
            if weight_of(columns[row], weights[floor]) < least[floor]:
                failures[row] = 1
                break
