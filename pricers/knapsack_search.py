"""The kernels of the knapsack pricer: maximise Σ profit·amount with Σ size·amount at most the capacity.

Dynamic programming splits an item that may be taken m times into *pieces* of 1, 2, 4, … copies, which make every
amount up to m. Line p of its table has, for each capacity, the greatest profit from the first p pieces.

Branch and bound serves conflicts and large capacities. It takes the items by falling profit for their size. It bounds
the rest by such a table, in which the sizes may be divided by a *grain* and rounded down, and by filling the room in
that order, the last item in part (Dantzig).
"""

from typing import NamedTuple

from bnp.provisional import BitMatrix, IntegerMatrix, Integers, helper, kernel, members, stopped

SAFETY = 1 + 1e-12  # the order of the items and the part of the last are in floating point


class Items(NamedTuple):
    """As many copies of an item as its limit allows must fit into the knapsack."""

    profits: Integers
    sizes: Integers
    limits: Integers


class Outlook(NamedTuple):
    """The items from i on give at most `table[lines[i], room // grain]`."""

    table: IntegerMatrix
    lines: Integers
    grain: int


@kernel
def count_pieces(items: Items) -> int:
    """Of the items with a profit."""
    pieces = 0
    for item in range(len(items.profits)):
        limit = items.limits[item] if items.profits[item] > 0 else 0
        while limit:
            pieces, limit = pieces + 1, limit >> 1
    return pieces


@helper
def _add_piece(before: Integers, after: Integers, size: int, profit: int) -> None:
    for room in range(size):
        after[room] = before[room]
    without, beside, result = before[size:], before[: len(before) - size], after[size:]
    for room in range(len(result)):
        result[room] = max(without[room], beside[room] + profit)


@kernel
def fill_table(items: Items, table: IntegerMatrix, pieces: IntegerMatrix, amounts: Integers) -> int:
    """Write the pieces as (item, copies), the table, and the best amounts, which start as 0. Returns their profit."""
    count = 0
    for room in range(table.shape[1]):
        table[0, room] = 0
    for item in range(len(items.profits)):
        left, copies = items.limits[item] if items.profits[item] > 0 else 0, 1
        while left:
            copies = min(copies, left)
            pieces[count, 0], pieces[count, 1] = item, copies
            _add_piece(table[count], table[count + 1], copies * items.sizes[item], copies * items.profits[item])
            count, left, copies = count + 1, left - copies, 2 * copies
    room = table.shape[1] - 1
    for piece in range(count - 1, -1, -1):
        if table[piece + 1, room] > table[piece, room]:
            amounts[pieces[piece, 0]] += pieces[piece, 1]
            room -= pieces[piece, 1] * items.sizes[pieces[piece, 0]]
    return table[count, -1]


@kernel
def best_with_each(
    items: Items, table: IntegerMatrix, pieces: IntegerMatrix, later: IntegerMatrix, best: Integers
) -> None:
    """From a filled table, bound the profit of the packings that have each item. `later` is two lines of zeros."""
    capacity = table.shape[1] - 1
    for item in range(len(best)):
        best[item] = items.profits[item] + table[-1, max(capacity - items.sizes[item], 0)]
    for piece in range(len(pieces) - 1, -1, -1):
        item, copies, rest = pieces[piece, 0], pieces[piece, 1], later[piece & 1]
        if items.limits[item] == 1:  # the bound above may count it twice
            room, others = capacity - items.sizes[item], 0
            for used in range(room + 1):
                others = max(others, table[piece, used] + rest[room - used])
            best[item] = items.profits[item] + others
        _add_piece(rest, later[1 - (piece & 1)], copies * items.sizes[item], copies * items.profits[item])


@helper
def _dantzig_bound(items: Items, blockers: Integers, first: int, room: int, profit: int) -> float:
    left = room
    for item in range(first, len(blockers)):
        if blockers[item] or items.sizes[item] > room:
            continue
        if items.sizes[item] * items.limits[item] > left:
            return profit + items.profits[item] * (left / items.sizes[item])
        left -= items.sizes[item] * items.limits[item]
        profit += items.profits[item] * items.limits[item]
    return float(profit)


@helper
def _block(conflicts: BitMatrix, item: int, blockers: Integers, change: int) -> None:
    for other in members(conflicts[item]):
        blockers[other] += change


@kernel
def branch_and_bound(
    items: Items,
    conflicts: BitMatrix,
    outlook: Outlook,
    room: int,
    target: int,
    scratch: IntegerMatrix,
    best: Integers,
    stop: Integers,
) -> int:
    """Write the best amounts with a profit above `target`, and return that profit, or else the target.

    The items have profits and are in order. `scratch` is two lines of zeros.
    """
    amounts, blockers = scratch[0], scratch[1]
    profit, first = 0, 0
    while not stopped(stop):
        is_open = profit + outlook.table[outlook.lines[first], room // outlook.grain] > target
        if is_open and _dantzig_bound(items, blockers, first, room, profit) * SAFETY >= target + 1:
            while first < len(amounts) and (blockers[first] or items.sizes[first] > room):
                first += 1
            if first < len(amounts):
                amounts[first] = min(items.limits[first], room // items.sizes[first] if items.sizes[first] else 1 << 62)
                _block(conflicts, first, blockers, 1)
                room -= amounts[first] * items.sizes[first]
                profit += amounts[first] * items.profits[first]
                first += 1
                continue
            if profit > target:
                target = profit
                for item in range(len(best)):
                    best[item] = amounts[item]
        while first > 0 and amounts[first - 1] == 0:
            first -= 1
        if first == 0:
            break
        last = first - 1
        amounts[last] -= 1
        room, profit = room + items.sizes[last], profit - items.profits[last]
        if amounts[last] == 0:
            _block(conflicts, last, blockers, -1)
    return target
