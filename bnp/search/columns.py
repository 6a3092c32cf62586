"""Operations on many columns at once. A column is a bitset row."""

import numpy as np

from bnp.kernels.bits import assign, contains, insert, meets, remove, subtract, unite, weight_of
from bnp.kernels.compiler import BitMatrix, Bitset, FloatMatrix, Floats, Integers, helper, kernel
from bnp.kernels.intrinsics import members
from bnp.search.problem import SCALE, Decision


def weigh(columns: BitMatrix, weights: Integers) -> Integers:
    totals = np.empty(len(columns), np.int64)
    _weigh(columns, weights, totals)
    return totals


def violating(columns: BitMatrix, decisions: tuple[Decision, ...]) -> Integers:
    """The positions of the columns that break a decision."""
    broken = np.zeros(len(columns), np.int64)
    _mark_violations(columns, np.array(decisions, np.int64).ravel(), broken)
    return broken.nonzero()[0]


def restrict(columns: BitMatrix, first: Bitset, second: Bitset, same: bool) -> tuple[BitMatrix, BitMatrix]:
    """Apply a decision on two groups: the columns that respect it, and the largest parts of the others that do."""
    kept, parts = np.empty_like(columns), np.empty((2 * len(columns), len(first)), np.uint64)
    counts = np.zeros(2, np.int64)
    _restrict(columns, first, second, same, kept, parts, counts)
    return kept[: counts[0]], parts[: counts[1]]


@kernel
def _weigh(columns: BitMatrix, weights: Integers, totals: Integers) -> None:
    for row in range(len(columns)):
        totals[row] = weight_of(columns[row], weights)


@kernel
def _mark_violations(columns: BitMatrix, decisions: Integers, broken: Integers) -> None:
    for start in range(0, len(decisions), 3):
        for row in range(len(columns)):
            first, second = (
                contains(columns[row], decisions[start]),
                contains(columns[row], decisions[start + 1]),
            )
            broken[row] |= first != second if decisions[start + 2] else first and second


@kernel
def _restrict(
    columns: BitMatrix,
    first: Bitset,
    second: Bitset,
    same: bool,
    kept: BitMatrix,
    parts: BitMatrix,
    counts: Integers,
) -> None:
    for row in range(len(columns)):
        column = columns[row]
        has_first, has_second = meets(column, first), meets(column, second)
        if has_first != has_second if same else has_first and has_second:
            if has_first:
                subtract(parts[counts[1]], column, first)
                counts[1] += 1
            if has_second:
                subtract(parts[counts[1]], column, second)
                counts[1] += 1
        else:
            assign(kept[counts[0]], column)
            counts[0] += 1


@kernel
def first_faulty(columns: BitMatrix, adjacency: BitMatrix) -> int:
    """The position of the first column that holds a conflict or an unknown element, or -1."""
    for row in range(len(columns)):
        for element in members(columns[row]):
            if element >= len(adjacency) or meets(adjacency[element], columns[row]):
                return row
    return -1


@helper
def _take(column: Bitset, adjacency: BitMatrix, free: Bitset, element: int) -> None:
    insert(column, element)
    remove(free, element)
    subtract(free, free, adjacency[element])


@kernel
def extend(columns: BitMatrix, adjacency: BitMatrix, weights: Integers, rotation: int, free: Bitset) -> None:
    """Make each column maximal: heaviest element first, then the weightless ones from `rotation` round."""
    for row in range(len(columns)):
        for word in range(len(free)):
            free[word] = ~columns[row, word]
        for element in members(columns[row]):
            subtract(free, free, adjacency[element])
        while True:
            best, best_weight = -1, 0
            for element in members(free):
                if element < len(weights) and weights[element] > best_weight:
                    best, best_weight = element, weights[element]
            if best < 0:
                break
            _take(columns[row], adjacency, free, best)
        for first in (rotation, 0):
            for element in members(free):
                if first <= element < len(weights) and contains(free, element):
                    _take(columns[row], adjacency, free, element)


@kernel
def round_duals(duals: Floats, group_of: Integers, by_item: Integers, by_group: Integers) -> int:
    """Returns the total. Rounding down means that a column of dual weight 1 never seems to improve."""
    total = 0
    for item in range(len(duals)):
        by_item[item] = int(min(duals[item], 2.0) * SCALE) if duals[item] > 0 else 0
        by_group[group_of[item]] += by_item[item]
        total += by_item[item]
    return total


@kernel
def substitute(sets: BitMatrix, images: BitMatrix, result: BitMatrix) -> None:
    """Add to each row of `result` the images of the elements of that row of `sets`."""
    for row in range(len(sets)):
        for element in members(sets[row]):
            unite(result[row], result[row], images[element])


@kernel
def add_joint_values(columns: BitMatrix, values: Floats, joint: FloatMatrix) -> None:
    """Add each column's value to joint[i, j], for all i < j in it."""
    for row in range(len(columns)):
        for second in members(columns[row]):
            for first in members(columns[row]):
                if first >= second:
                    break
                joint[first, second] += values[row]
