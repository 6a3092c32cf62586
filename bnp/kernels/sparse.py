"""Kernels on a linear master's sparse columns.

A column's coefficient in a row is the sum of the row's terms: coefficient·amount for each key. A row with a divisor
takes ⌊sum / divisor⌋. A term with a *step* t counts 1 for any amount of at least t, so that rows can test bounds.
In a row with a *memory*, the sum counts only those pairs of keys that the column meets without leaving the memory.
With multipliers y and a scale s, a column's value is Σ y·coefficient − s·cost over the rows.

All numbers are stored as floats. Whole ones stay exact, since none is above 2^53.
"""

import math
from typing import NamedTuple

from bnp.kernels.compiler import FloatMatrix, Floats, IntegerMatrix, Integers, helper, kernel
from bnp.kernels.matrices import Sparse

NO_STEP = math.inf


class Packed(NamedTuple):
    """Columns laid end to end. Each has the pair (subproblem, cost), its pairs (key, amount), and (key, 0) for
    each key of its sequence."""

    starts: Integers
    pairs: FloatMatrix


class RowIndex(NamedTuple):
    """The terms of each key with their steps, and each row's subproblem, or -1, and divisor."""

    by_key: Sparse
    steps: Floats
    subproblems: Integers
    divisors: Integers
    memories: Sparse
    """For each row, the keys of its memory, if it has one. The row's own keys have the value 1."""


@kernel
def count_terms(columns: Packed, by_key: Sparse) -> int:
    """An upper limit on the coefficients that `apply_rows` writes."""
    terms = 0
    for column in range(len(columns.starts) - 1):
        for place in range(columns.starts[column] + 1, columns.starts[column + 1]):
            key = int(columns.pairs[place, 0])
            if key + 1 < len(by_key.starts) and columns.pairs[place, 1]:
                terms += by_key.starts[key + 1] - by_key.starts[key]
    return terms


@helper
def _add_up(
    columns: Packed, column: int, rows: RowIndex, totals: Floats, seen: Integers, touched: Integers, end: int
) -> tuple[int, float]:
    by_key, subproblem, size = rows.by_key, columns.pairs[columns.starts[column], 0], 0.0
    for place in range(columns.starts[column] + 1, columns.starts[column + 1]):
        key, amount = int(columns.pairs[place, 0]), columns.pairs[place, 1]
        if key + 1 >= len(by_key.starts) or amount == 0:
            continue
        for term in range(by_key.starts[key], by_key.starts[key + 1]):
            row = by_key.indices[term]
            if rows.subproblems[row] >= 0 and rows.subproblems[row] != subproblem:
                continue
            if seen[row] != column + 1:
                seen[row], totals[row], touched[end] = column + 1, 0, row
                end += 1
            step = rows.steps[term]
            part = by_key.values[term] * (amount if step == NO_STEP else float(int(amount >= step) - int(step <= 0)))
            totals[row] += part
            size += abs(part)
    return end, size


@helper
def _remembered_pairs(columns: Packed, column: int, memories: Sparse, row: int) -> float:
    pairs = held = 0.0
    for place in range(columns.starts[column] + 1, columns.starts[column + 1]):
        if columns.pairs[place, 1] == 0:
            before, held = held, 0.0
            for term in range(memories.starts[row], memories.starts[row + 1]):
                if memories.indices[term] == columns.pairs[place, 0]:
                    held = before + memories.values[term]
            if held == 2:
                pairs, held = pairs + 1, 0.0
    return pairs


@helper
def _apply_memories(columns: Packed, column: int, memories: Sparse, totals: Floats, touched: Integers) -> None:
    if columns.pairs[columns.starts[column + 1] - 1, 1] == 0:
        for row in touched:
            if totals[row] >= 2 and memories.starts[row] < memories.starts[row + 1]:
                totals[row] = min(totals[row], 2 * _remembered_pairs(columns, column, memories, row))


@helper
def _keep_nonzero(totals: Floats, divisors: Integers, result: Sparse, start: int, end: int) -> int:
    kept = start
    for place in range(start, end):
        row = result.indices[place]
        coefficient = totals[row] if divisors[row] == 1 else totals[row] // divisors[row]
        if coefficient != 0:
            result.indices[kept], result.values[kept] = row, coefficient
            kept += 1
    return kept


@kernel
def apply_rows(columns: Packed, rows: RowIndex, totals: Floats, seen: Integers, result: Sparse) -> float:
    """Write each column's coefficients, and return the largest sum of their sizes. `totals` and `seen` start as 0."""
    largest, end = 0.0, 0
    for column in range(len(columns.starts) - 1):
        result.starts[column] = start = end
        end, size = _add_up(columns, column, rows, totals, seen, result.indices, start)
        _apply_memories(columns, column, rows.memories, totals, result.indices[start:end])
        end = _keep_nonzero(totals, rows.divisors, result, start, end)
        largest = max(largest, size)
    result.starts[len(columns.starts) - 1] = end
    return largest


@kernel
def integer_values(matrix: Sparse, costs: Floats, multipliers: Integers, scale: int, values: Integers) -> None:
    for column in range(len(costs)):
        value = -scale * int(costs[column])
        for place in range(matrix.starts[column], matrix.starts[column + 1]):
            value += multipliers[matrix.indices[place]] * int(matrix.values[place])
        values[column] = value


@kernel
def reduced_costs(matrix: Sparse, costs: Floats, duals: Floats, cost_weight: float, reduced: Floats) -> None:
    for column in range(len(costs)):
        cost = cost_weight * costs[column]
        for place in range(matrix.starts[column], matrix.starts[column + 1]):
            cost -= duals[matrix.indices[place]] * matrix.values[place]
        reduced[column] = cost


@kernel
def find_best(values: Integers, subproblems: Integers, best: Integers) -> None:
    """Update the position of each subproblem's most valuable column, which starts as -1."""
    for column in range(len(values)):
        rival = best[subproblems[column]]
        if rival < 0 or values[column] > values[rival]:
            best[subproblems[column]] = column


@kernel
def add_columns(matrix: Sparse, positions: Integers, factors: Floats, sums: Floats) -> None:
    """Add each column, times its factor, to the rows' sums."""
    for index in range(len(positions)):
        for place in range(matrix.starts[positions[index]], matrix.starts[positions[index] + 1]):
            sums[matrix.indices[place]] += factors[index] * matrix.values[place]


@kernel
def add_prices(rows: RowIndex, multipliers: Integers, subproblem: int, prices: Integers) -> None:
    """Add to each key's price the share of the linear rows on this subproblem, or with -1 of those on all."""
    by_key = rows.by_key
    for key in range(len(by_key.starts) - 1):
        for term in range(by_key.starts[key], by_key.starts[key + 1]):
            row = by_key.indices[term]
            if rows.subproblems[row] == subproblem and rows.divisors[row] == 1:
                prices[key] += multipliers[row] * int(by_key.values[term])


@kernel
def count_forbidden(columns: Packed, forbidden: IntegerMatrix, lines: Integers, counts: Floats) -> None:
    """Add up each column's amounts of the keys that are set in its subproblem's line of `forbidden`."""
    for column in range(len(counts)):
        line = lines[int(columns.pairs[columns.starts[column], 0])]
        for place in range(columns.starts[column] + 1, columns.starts[column + 1]):
            key = int(columns.pairs[place, 0])
            if key < forbidden.shape[1] and forbidden[line, key]:
                counts[column] += abs(columns.pairs[place, 1])


@kernel
def mark_repeats(columns: Packed, is_unit: Integers, marks: Integers) -> None:
    """Mark the columns that have more than one of a key that is set in `is_unit`."""
    for column in range(len(marks)):
        for place in range(columns.starts[column] + 1, columns.starts[column + 1]):
            key = int(columns.pairs[place, 0])
            if columns.pairs[place, 1] > 1 and key < len(is_unit) and is_unit[key]:
                marks[column] = 1


@kernel
def mark_broken_pairs(columns: Packed, pairs: IntegerMatrix, marks: Integers) -> None:
    """Mark the columns that break one of the decisions (first key, second key, together)."""
    for column in range(len(marks)):
        for pair in range(len(pairs)):
            held = 0
            for place in range(columns.starts[column] + 1, columns.starts[column + 1]):
                key = columns.pairs[place, 0]
                held += (key == pairs[pair, 0] or key == pairs[pair, 1]) and columns.pairs[place, 1] != 0
            if held == (1 if pairs[pair, 2] else 2):
                marks[column] = 1
                break


@kernel
def pack_members(starts: Integers, members: Integers, is_sequenced: Integers, places: Integers, result: Packed) -> None:
    """Write the keys of columns that list each key as often as they have it. `places`, by key, start as -1.

    Each column's first pair is left to the caller, and its second is the key 0 that all columns have.
    """
    pairs, end = result.pairs, 0
    for column in range(len(starts) - 1):
        result.starts[column] = start = end
        pairs[start + 1, 0], pairs[start + 1, 1], end = 0, 1, end + 2
        for key in members[starts[column] : starts[column + 1]]:
            if places[key] < start:
                pairs[end, 0], pairs[end, 1], places[key], end = key, 0, end, end + 1
            pairs[places[key], 1] += 1
        for key in members[starts[column] : starts[column + 1]]:
            if is_sequenced[key]:
                pairs[end, 0], pairs[end, 1], end = key, 0, end + 1
    result.starts[len(starts) - 1] = end


@kernel
def copy_columns(columns: Packed, positions: Integers, result: Packed) -> None:
    """The result's starts are given."""
    for index in range(len(positions)):
        shift = columns.starts[positions[index]] - result.starts[index]
        for place in range(result.starts[index], result.starts[index + 1]):
            result.pairs[place, 0] = columns.pairs[place + shift, 0]
            result.pairs[place, 1] = columns.pairs[place + shift, 1]
