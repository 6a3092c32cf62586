"""What a node's decisions come to: the rows of its LP, the counts of columns, and the keys and pairs that it forbids.

A decision that a key's total is 0 needs no row. It forbids the columns with that key, and pricers see a prohibitive
price. That price is a valid multiplier for the row that it stands for, so bounds never depend on its being high enough.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Sequence

import numpy as np

from bnp.kernels.compiler import Floats, Integers
from bnp.kernels.sparse import Packed, RowIndex, Sparse, apply_rows, count_forbidden, count_terms, mark_broken_pairs
from bnp.model.columns import Mask
from bnp.model.general.formulation import GeneralFormulation
from bnp.model.general.keys import ALL, Keys, pack
from bnp.model.general.nodes import Center, GeneralNode
from bnp.model.general.parts import COUNT, Pair, Row


class Restrictions:
    """The restrictions are one node's formulation, in the arrays that kernels and LPs need. They never change."""

    def __init__(self, formulation: GeneralFormulation, node: GeneralNode) -> None:
        self.formulation, self.keys = formulation, formulation.keys
        self.assumes_no_negative_amounts = not self.keys.has_negative_amounts
        self.pairs = [decision for decision in node.decisions if isinstance(decision, Pair)]
        self._forbidden: dict[int, list[Integers]] = defaultdict(list)
        own = [row for row in node.decisions if isinstance(row, Row) and not self._forbid_instead(row)]
        self.rows: list[Row] = [*formulation.all_rows, *own, *node.cuts]
        self.index = index_rows(self.rows, self.keys)
        self.row_sizes = np.bincount(self.index.by_key.indices, abs(self.index.by_key.values), len(self.rows))
        self.right_sides = [row.right_side for row in self.rows]
        """Less what a dive has taken."""
        self.taken_cost = sum(entry.column.cost * count for entry, count in node.taken)
        if node.taken:
            self._subtract(node)
        senses, sides = np.array([row.sense for row in self.rows], str), np.array(self.right_sides, np.float64)
        self.lower, self.upper = np.where(senses == "<=", -np.inf, sides), np.where(senses == ">=", np.inf, sides)
        self.at_least, self.at_most = [0] * len(formulation.sources), [math.inf] * len(formulation.sources)
        self.is_count = self._read_counts()
        """For each row, whether it is on one subproblem's number of columns. Bounds use those without a multiplier."""
        if self.assumes_no_negative_amounts:
            for fixing in node.fixings:
                self._forbidden[fixing.subproblem].append(self.keys.terms(fixing)[0])
            if node.taken:
                self._forbid_exhausted_keys()
        self._build_masks()

    @property
    def is_outdated(self) -> bool:
        return self.assumes_no_negative_amounts and self.keys.has_negative_amounts

    def forbidden(self, subproblem: int) -> Integers:
        """The numbers of the keys that its columns may not have."""
        return self._forbidden_numbers[self._lines[subproblem]]

    def allows(self, columns: Packed) -> Mask:
        return self.respects_pairs(columns) & (self.forbidden_amounts(columns) == 0)

    def forbidden_amounts(self, columns: Packed) -> Integers:
        counts = np.zeros(len(columns.starts) - 1, np.int64)
        count_forbidden(columns, self._masks, self._lines, counts)
        return counts

    def respects_pairs(self, columns: Packed) -> Mask:
        marks = np.zeros(len(columns.starts) - 1, np.int64)
        mark_broken_pairs(columns, self._numbered_pairs, marks)
        return marks == 0

    def duals_at(self, center: Center) -> Floats:
        return np.append(center.duals, [center.others.get(row, 0.0) for row in self.rows[len(center.duals) :]])

    def center_at(self, duals: Floats) -> Center:
        shared = len(self.formulation.all_rows)
        return Center(duals[:shared], dict(zip(self.rows[shared:], duals[shared:].tolist(), strict=True)))

    def _forbid_instead(self, row: Row) -> bool:
        """Forbid what the decision rules out. True if that says it all, so that the LP needs no row."""
        key = row.single_key
        if key in (None, COUNT) or not self.assumes_no_negative_amounts:
            return False
        if row.upper == 0:
            self._forbid(key, ALL if row.subproblem is None else row.subproblem)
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

    def _subtract(self, node: GeneralNode) -> None:
        matrix, _ = coefficients_of(pack([entry for entry, _ in node.taken]), self.index)
        counts = np.repeat([count for _, count in node.taken], np.diff(matrix.starts))
        for row, coefficient, count in zip(*(each.tolist() for each in (*matrix[1:], counts)), strict=True):
            self.right_sides[row] -= coefficient * count

    def _forbid_exhausted_keys(self) -> None:
        for position in np.flatnonzero((self.upper == 0) & ~self.is_count & (self.index.divisors == 1)).tolist():
            numbers, coefficients = self.keys.terms(self.rows[position])
            if (coefficients > 0).all() and COUNT not in self.rows[position].coefficients:
                self._forbidden[int(self.index.subproblems[position])].append(numbers)

    def _read_counts(self) -> Mask:
        is_count = np.zeros(len(self.rows), bool)
        for position, row in enumerate(self.rows):
            subproblem = 0 if len(self.at_most) == 1 else row.subproblem
            if subproblem is not None and COUNT in row.coefficients and row.single_key is COUNT:
                is_count[position] = True
                if row.sense != "<=":
                    self.at_least[subproblem] = max(self.at_least[subproblem], self.right_sides[position])
                if row.sense != ">=":
                    self.at_most[subproblem] = min(self.at_most[subproblem], self.right_sides[position])
        return is_count

    def _build_masks(self) -> None:
        """Subproblems that forbid nothing of their own share the first line."""
        keys, owners = self.keys, [subproblem for subproblem in self._forbidden if subproblem != ALL]
        pairs = [(keys[first], keys[second], together) for first, second, together in self.pairs]
        self._numbered_pairs = np.array(pairs, np.int64).reshape(-1, 3)
        self._lines = np.zeros(len(self.at_most), np.int64)
        self._lines[owners] = np.arange(1, len(owners) + 1)
        self._masks = np.zeros((len(owners) + 1, len(keys)), np.int64)
        for subproblem, pieces in self._forbidden.items():
            self._masks[slice(None) if subproblem == ALL else self._lines[subproblem], np.concatenate(pieces)] = 1
        self._forbidden_numbers = [np.flatnonzero(line) for line in self._masks]


def index_rows(rows: Sequence[Row], keys: Keys) -> RowIndex:
    terms, nothing = [keys.terms(row) for row in rows], np.empty(0, np.int64)
    numbers = np.concatenate([nothing, *(each for each, _ in terms)])
    coefficients = np.concatenate([nothing, *(each for _, each in terms)])
    positions = np.repeat(np.arange(len(rows)), [len(each) for each, _ in terms])
    order = np.argsort(numbers, kind="stable")
    starts = np.concatenate([[0], np.cumsum(np.bincount(numbers, minlength=1))])
    subproblems = np.array([ALL if row.subproblem is None else row.subproblem for row in rows], np.int64)
    divisors = np.array([row.divisor for row in rows], np.int64)
    return RowIndex(Sparse(starts, positions[order], coefficients[order]), subproblems, divisors)


def coefficients_of(columns: Packed, rows: RowIndex) -> tuple[Sparse, float]:
    """The columns' coefficients in the rows, and the largest sum of one column's sizes."""
    room, (totals, seen) = count_terms(columns, rows.by_key), np.zeros((2, len(rows.divisors)), np.int64)
    matrix = Sparse(np.empty_like(columns.starts), np.empty(room, np.int64), np.empty(room, np.int64))
    size = apply_rows(columns, rows, totals, seen, matrix)
    return Sparse(matrix.starts, matrix.indices[: matrix.starts[-1]], matrix.values[: matrix.starts[-1]]), size
