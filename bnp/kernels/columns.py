"""Kernels on many sets at once. A set is a bitset row."""

from bnp.kernels.bits import assign, contains, insert, meets, remove, subtract, unite, weight_of
from bnp.kernels.compiler import BitMatrix, Bitset, FloatMatrix, Floats, Integers, helper, kernel
from bnp.kernels.intrinsics import members


@kernel
def weigh(columns: BitMatrix, weights: Integers, totals: Integers) -> None:
    for row in range(len(columns)):
        totals[row] = weight_of(columns[row], weights)


@kernel
def mark_violations(columns: BitMatrix, first: int, second: int, same: bool, broken: Integers) -> None:
    for row in range(len(columns)):
        has_first, has_second = contains(columns[row], first), contains(columns[row], second)
        broken[row] |= has_first != has_second if same else has_first and has_second


@kernel
def restrict(
    columns: BitMatrix, first: Bitset, second: Bitset, same: bool, kept: BitMatrix, parts: BitMatrix, counts: Integers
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
def take(column: Bitset, adjacency: BitMatrix, free: Bitset, element: int) -> None:
    """Add a free element, after which it and its neighbours are no longer free."""
    insert(column, element)
    remove(free, element)
    subtract(free, free, adjacency[element])


@helper
def take_in_turn(column: Bitset, adjacency: BitMatrix, free: Bitset, rotation: int, size: int) -> None:
    """Add each element below `size` that is still free, from `rotation` round."""
    for first in (rotation, 0):
        for element in members(free):
            if first <= element < size and contains(free, element):
                take(column, adjacency, free, element)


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
            take(columns[row], adjacency, free, best)
        take_in_turn(columns[row], adjacency, free, rotation, len(weights))


@kernel
def round_duals(duals: Floats, scale: int, group_of: Integers, by_item: Integers, by_group: Integers) -> int:
    """Returns the total. Rounding down means that a column of dual weight 1 never seems to improve."""
    total = 0
    for item in range(len(duals)):
        by_item[item] = int(min(duals[item], 2.0) * scale) if duals[item] > 0 else 0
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
