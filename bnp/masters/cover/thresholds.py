"""Reduced-cost fixing, in integers.

Given weights w where no feasible set outweighs W, each class of a cover by k sets weighs at least
Σw - (k - 1)·W, since the other classes carry at most (k - 1)·W. Below a node that has found such
weights, only the sets that reach this *reduced-cost threshold* count.
"""

from typing import NamedTuple, Self

import numpy as np

from bnp.kernels.bits import weight_of
from bnp.kernels.compiler import BitMatrix, IntegerMatrix, Integers, Mask, kernel
from bnp.masters.cover.columns import Columns


class ReducedCostThresholds(NamedTuple):
    """These are the thresholds that hold at a node: a weight vector and a least weight for each, the newest first."""

    weights: IntegerMatrix
    least: Integers

    @classmethod
    def none(cls, size: int) -> Self:
        return cls(np.empty((0, size), np.int64), np.empty(0, np.int64))

    def extended(self, weights: Integers, least: int) -> Self:
        return type(self)(np.concatenate([weights[None], self.weights]), np.concatenate([[least], self.least]))

    def admit(self, columns: Columns) -> Mask:
        failures = np.zeros(len(columns), np.int64)
        _find_failures(columns.items, self.weights, self.least, failures)
        return failures == 0


def least_class_weight(total: int, heaviest: int, classes: int) -> int:
    return total - (classes - 1) * heaviest


@kernel
def _find_failures(columns: BitMatrix, weights: IntegerMatrix, least: Integers, failures: Integers) -> None:
    for row in range(len(columns)):
        for threshold in range(len(least)):
            if weight_of(columns[row], weights[threshold]) < least[threshold]:
                failures[row] = 1
                break
