"""What a node's decisions come to: the rows of its LP, the counts of columns, and the keys and pairs that it forbids.

A decision that a key's total is 0 needs no row. It forbids the columns with that key, and pricers see a prohibitive
price. That price is a valid multiplier for the row that it stands for, so bounds never depend on its being high enough.

Likewise, a key that must occur once and is left to one subproblem of one column needs no row. It is *required*: columns
without it are forbidden, and pricers see a very high price. Deep in an assignment's tree, that goes for most keys.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Hashable, Sequence
from functools import cached_property
from itertools import compress

import numpy as np

from bnp.kernels.compiler import Floats, IntegerMatrix, Integers, Mask
from bnp.kernels.matrices import Sparse
from bnp.kernels.sparse import (
    Packed,
    RowIndex,
    apply_rows,
    count_forbidden,
    count_terms,
    mark_broken_pairs,
    mark_repeats,
)
from bnp.masters.linear.formulation import LinearFormulation
from bnp.masters.linear.keys import ALL, COUNT_NUMBER, Fixing, Keys, Terms, pack
from bnp.masters.linear.nodes import Center, LinearNode
from bnp.masters.linear.numbers import LARGEST
from bnp.masters.linear.parts import COUNT, Column, Pair, Row

NO_TERMS = Terms(np.empty(0, np.int64), np.empty(0), np.empty(0))


class Restrictions:
    """One node's formulation, in the arrays that kernels and LPs need. They never change."""

    def __init__(self, formulation: LinearFormulation, node: LinearNode) -> None:
        self.formulation, self.keys = formulation, formulation.keys
        self.assumes_no_negative_amounts = not self.keys.has_negative_amounts
        self.pairs = [decision for decision in node.decisions if isinstance(decision, Pair)]
        self._forbidden: dict[int, list[Integers]] = defaultdict(list)
        own = [row for row in node.decisions if isinstance(row, Row) and not self._forbid_instead(row)]
        self._required = node.required if self.keys.are_binary else ()
        self._kept = self._kept_rows()
        """The positions of the formulation's rows that the LP has."""
        self.own_rows = [*(formulation.once_rows[each.subproblem] for each in self._required), *own, *node.cuts]
        self.taken_cost = formulation.cost_of([(entry.column, count) for entry, count in node.taken])
        self._set_rows(node)
        self.limits: dict[Hashable, int] = {}
        """Only in a dive: how much of a key is still of use."""
        if node.taken and self.assumes_no_negative_amounts:
            self._drop_spent_rows()
            self._set_rows(node)
        self.caps = np.array([self.limits.get(row.single_key, LARGEST) for row in self.rows] if self.limits else [])
        """For each row, the most that one column counts for. Empty if there are no limits."""
        self.at_least, self.at_most = (list[float]([side] * len(formulation.sources)) for side in (0, math.inf))
        self.is_count = self._read_counts()
        """For each row, whether it is on one subproblem's number of columns. Bounds use those without a multiplier."""
        if self.assumes_no_negative_amounts:
            for fixing in node.fixings:
                self._forbidden[fixing.subproblem].append(self.keys.terms(fixing).numbers)
        self._build_masks()
        self.listings = node.listings if self.assumes_no_negative_amounts else {}
        self.unwanted = node.unwanted if self.assumes_no_negative_amounts else ()
        self._decisions = node.decisions

    @property
    def is_outdated(self) -> bool:
        """Whether a new column has broken an assumption, so that the node needs another visit."""
        has_lost_signs = self.assumes_no_negative_amounts and self.keys.has_negative_amounts
        return has_lost_signs or (bool(self._required) and not self.keys.are_binary)

    def required(self, subproblem: int) -> Integers:
        """The numbers of the keys that its columns must have."""
        return self._required_numbers[self._required_lines[subproblem]]

    def implied_requirements(self) -> tuple[Fixing, ...]:
        """All that follow from what is forbidden."""
        formulation = self.formulation
        keys = [key for key, row in formulation.unit_keys.items() if row.sense == "=="]
        if not (keys and formulation.once_rows and self.keys.are_binary):
            return ()
        numbers = self.keys.numbers(keys)
        may_supply = (self._masks[:, numbers] == 0)[self._lines] & (np.array(self.at_most) > 0)[:, None]
        for subproblem, source in enumerate(formulation.sources):
            if source.column is not None:
                may_supply[subproblem] &= np.isin(numbers, self.keys.numbers(source.column.amounts))
        is_alone = may_supply & (may_supply.sum(axis=0) == 1)
        found = (Fixing(owner, tuple(compress(keys, is_alone[owner].tolist()))) for owner in formulation.once_rows)
        return tuple(fixing for fixing in found if fixing.keys)

    def forbidden(self, subproblem: int) -> Integers:
        """The numbers of the keys that its columns may not have, or with ALL those that no column may."""
        return self._forbidden_numbers[0 if subproblem == ALL else self._lines[subproblem]]

    def has_own_keys(self, subproblem: int) -> bool:
        """Whether any are forbidden to it alone, or required of it."""
        return bool(self._lines.item(subproblem) or self._required_lines.item(subproblem))

    def allows(self, columns: Packed) -> Mask:
        allowed = self.respects_pairs(columns) & (self.forbidden_amounts(columns) == 0)
        return allowed & ~self.repeat_unit_keys(columns) if self.listings else allowed

    @cached_property
    def unit_keys(self) -> Collection[Hashable]:
        """A column with more than one of any of these is in no solution."""
        is_known = self.assumes_no_negative_amounts and self.formulation.rules_out_repeats
        return self.formulation.unit_keys.keys() if is_known else ()

    def repeats_a_unit_key(self, column: Column) -> bool:
        return any(amount > 1 and key in self.unit_keys for key, amount in column.amounts.items())

    def repeat_unit_keys(self, columns: Packed) -> Mask:
        mark_repeats(columns, self._is_unit, marks := np.zeros(len(columns.starts) - 1, np.int64))
        return marks > 0

    @cached_property
    def row_keys(self) -> frozenset[Hashable]:
        """Those of the master's rows and of the decisions. Cuts hold for every solution, so theirs do not matter."""
        decided = (each[:2] if isinstance(each, Pair) else each.coefficients for each in self._decisions)
        return frozenset(self.formulation.row_counts).union(*decided) - {COUNT}

    @cached_property
    def _is_unit(self) -> Integers:
        return np.bincount(self.keys.numbers(self.unit_keys))

    def forbidden_amounts(self, columns: Packed) -> Floats:
        """A required key that is missing counts as one."""
        counts, present = np.zeros((2, len(columns.starts) - 1))
        count_forbidden(columns, self._masks, self._lines, counts)
        if not self._required:
            return counts
        count_forbidden(columns, self._required_masks, self._required_lines, present)
        lines = self._required_lines[columns.pairs[columns.starts[:-1], 0].astype(np.int64)]
        return counts + abs(self._required_masks.sum(axis=1)[lines] - present)

    def respects_pairs(self, columns: Packed) -> Mask:
        marks = np.zeros(len(columns.starts) - 1, np.int64)
        mark_broken_pairs(columns, self._numbered_pairs, marks)
        return marks == 0

    def duals_at(self, center: Center) -> Floats:
        return np.append(center.duals[self._kept], [center.others.get(row, 0.0) for row in self.own_rows])

    def center_at(self, duals: Floats) -> Center:
        shared, count = np.zeros(len(self.formulation.all_rows)), len(self._kept)
        shared[self._kept] = duals[:count]
        return Center(shared, dict(zip(self.own_rows, duals[count:].tolist(), strict=True)))

    def _kept_rows(self) -> Integers:
        formulation = self.formulation
        implied = {formulation.unit_keys[key] for each in self._required for key in each.keys}
        owners = {each.subproblem for each in self._required}
        return np.flatnonzero([row not in implied and row.subproblem not in owners for row in formulation.all_rows])

    def _forbid_instead(self, row: Row) -> bool:
        """Forbid what the decision rules out. True if that says it all, so that the LP needs no row."""
        key, is_plain = row.single_key, type(row) is Row and set(row.coefficients.values()) == {1}
        if not is_plain or COUNT in row.coefficients or not self.assumes_no_negative_amounts:
            return False
        if row.upper == 0 and (key is not None or self.formulation.covered_keys is None):
            self._forbidden[ALL if row.subproblem is None else row.subproblem].append(self.keys.terms(row).numbers)
            return True
        unit_row = self.formulation.unit_keys.get(key)
        if unit_row is None or row.subproblem is None or row.lower != 1:
            return False
        for other, source in enumerate(self.formulation.sources):
            if other != row.subproblem and (source.column is None or key in source.column.amounts):
                self._forbid(key, other)
        return unit_row.sense == "=="

    def _forbid(self, key: Hashable, subproblem: int) -> None:
        self._forbidden[subproblem].append(self.keys.numbers([key]))

    def _set_rows(self, node: LinearNode) -> None:
        self.rows: list[Row] = [*map(self.formulation.all_rows.__getitem__, self._kept.tolist()), *self.own_rows]
        self.index = index_rows(self.rows, self.keys)
        self.row_sizes = np.bincount(self.index.by_key.indices, abs(self.index.by_key.values), len(self.rows))
        tightened = self.formulation.tightened_sides
        self.right_sides = [tightened.get(row, row.right_side) for row in self.rows]
        """Less what a dive has taken."""
        if node.taken:
            self._subtract(node)
        senses, sides = np.array([row.sense for row in self.rows], str), np.array(self.right_sides, np.float64)
        self.side_total = float(abs(sides).sum())
        self.lower, self.upper = np.where(senses == "<=", -np.inf, sides), np.where(senses == ">=", np.inf, sides)

    def _subtract(self, node: LinearNode) -> None:
        matrix, _ = coefficients_of(pack([entry for entry, _ in node.taken]), self.index)
        counts = np.repeat(np.array([count for _, count in node.taken], object), np.diff(matrix.starts))
        coefficients = matrix.values if self.keys.is_real else matrix.values.astype(np.int64)
        for row, coefficient, count in zip(
            *(each.tolist() for each in (matrix.indices, coefficients, counts)), strict=True
        ):
            self.right_sides[row] -= coefficient * count

    def _drop_spent_rows(self) -> None:
        """Those on one key that a dive has met. The others of that kind give the limits."""
        is_kept = np.ones(len(self._kept), bool)
        for position, (row, left) in enumerate(zip(self.rows[: len(is_kept)], self.right_sides, strict=False)):
            if (key := row.single_key) in (None, COUNT) or row.subproblem is not None:
                continue
            is_kept[position] = left > 0 or (left < 0 and row.sense != ">=")
            if left == 0 and row.sense != ">=":
                self._forbid(key, ALL)
            is_counted = isinstance(left, int) and self.formulation.has_whole_total(key)
            if is_counted and self.keys.has_repeated_amounts and self.formulation.row_counts[key] == 1:
                self.limits[key] = max(int(left), 0)
        self._kept = self._kept[is_kept]

    def _read_counts(self) -> Mask:
        is_count, (starts, positions, _) = np.zeros(len(self.rows), bool), self.index.by_key
        for position in positions[starts[COUNT_NUMBER] : starts[COUNT_NUMBER + 1]].tolist():
            row = self.rows[position]
            subproblem = 0 if len(self.at_most) == 1 else row.subproblem
            if subproblem is not None and row.single_key is COUNT:
                is_count[position] = True
                if row.sense != "<=":
                    self.at_least[subproblem] = max(self.at_least[subproblem], self.right_sides[position])
                if row.sense != ">=":
                    self.at_most[subproblem] = min(self.at_most[subproblem], self.right_sides[position])
        return is_count

    def _build_masks(self) -> None:
        keys = self.keys
        pairs = [(keys[first], keys[second], together) for first, second, together in self.pairs]
        self._numbered_pairs = np.array(pairs, np.int64).reshape(-1, 3)
        required = {each.subproblem: [keys.terms(each).numbers] for each in self._required}
        self._lines, self._masks = self._masks_of(self._forbidden)
        self._required_lines, self._required_masks = self._masks_of(required)
        self._forbidden_numbers = [np.flatnonzero(line) for line in self._masks]
        self._required_numbers = [np.flatnonzero(line) for line in self._required_masks]

    def _masks_of(self, numbers: dict[int, list[Integers]]) -> tuple[Integers, IntegerMatrix]:
        """Each subproblem's line, and the lines. Subproblems with no keys of their own share the first."""
        owners = [subproblem for subproblem in numbers if subproblem != ALL]
        lines, masks = np.zeros(len(self.at_most), np.int64), np.zeros((len(owners) + 1, len(self.keys)), np.int64)
        lines[owners] = np.arange(1, len(owners) + 1)
        for subproblem, pieces in numbers.items():
            masks[slice(None) if subproblem == ALL else lines[subproblem], np.concatenate(pieces)] = 1
        return lines, masks


def index_rows(rows: Sequence[Row], keys: Keys) -> RowIndex:
    terms = [keys.terms(row) for row in rows]
    numbers, coefficients, steps = map(np.concatenate, zip(NO_TERMS, *terms, strict=True))
    positions = np.repeat(np.arange(len(rows)), [len(each.numbers) for each in terms])
    order = np.argsort(numbers.astype(np.min_scalar_type(len(keys))), kind="stable")  # narrow ones sort by radix
    starts = np.concatenate([[0], np.cumsum(np.bincount(numbers, minlength=1))])
    subproblems = np.array([ALL if row.subproblem is None else row.subproblem for row in rows], np.int64)
    divisors = np.array([row.divisor for row in rows], np.int64)
    by_key = Sparse(starts, positions[order], coefficients[order])
    return RowIndex(by_key, steps[order], subproblems, divisors, _memories(rows, keys))


def _memories(rows: Sequence[Row], keys: Keys) -> Sparse:
    remembered = [(key, key in row.coefficients) for row in rows if row.memory for key in row.memory]
    starts = np.cumsum([0, *(len(row.memory or ()) for row in rows)])
    return Sparse(starts, keys.numbers(key for key, _ in remembered), np.array([own for _, own in remembered], float))


def coefficients_of(columns: Packed, rows: RowIndex) -> tuple[Sparse, float]:
    """The columns' coefficients in the rows, and the largest sum of one column's sizes."""
    room, count = count_terms(columns, rows.by_key), len(rows.divisors)
    matrix = Sparse(np.empty_like(columns.starts), np.empty(room, np.int64), np.empty(room))
    size = apply_rows(columns, rows, np.zeros(count), np.zeros(count, np.int64), matrix)
    return Sparse(matrix.starts, matrix.indices[: matrix.starts[-1]], matrix.values[: matrix.starts[-1]]), size
