"""What a colouring with costs knows of its master beyond the rows, and how it proves the tree's steps.

docs/certificates.md has the rules.
"""

from collections.abc import Sequence

import numpy as np

from bnp.coloring.costs.kinds import Kinds
from bnp.masters.linear.contracts import MasterNode
from bnp.masters.linear.lagrangian import Reason
from bnp.masters.linear.nodes import LinearNode
from bnp.masters.linear.parts import Decision, Pair, Row
from bnp.model.bounds import TOLERANCE
from bnp.model.nodes import Recorder


class ClassProof:
    """The linear master's `Client` for the kinds of one core."""

    def __init__(self, kinds: Kinds) -> None:
        self._kinds = kinds

    def first_bound(self, rows: Sequence[Row]) -> tuple[int, Reason]:
        """The sum of the floors under the classes' costs."""
        floors = self._kinds.floors(rows)
        multipliers = np.array([floors.get(row, 0) for row in rows], np.int64)
        bound = sum(row.right_side * multiplier for row, multiplier in floors.items())
        return bound, Reason(multipliers, [0] * len(self._kinds.bands), 1, 0)

    def write_bound(self, proof: Recorder, node: LinearNode, rows: Sequence[Row], reason: Reason) -> None:
        kinds, multipliers = self._kinds, dict(zip(rows, map(abs, reason.multipliers.tolist()), strict=True))
        path = [decision for decision in node.decisions if isinstance(decision, Row)]
        terms, limit = kinds.core.terms, multipliers.get(kinds.limit_row, 0)
        surplus, has_limit = [0] * terms.named, terms.problem == "combined"
        for sort, row in kinds.supply_rows.items():
            for color in kinds.sorts[sort]:
                surplus[color] = multipliers.get(row, 0)
        # A subproblem's value is charged for each class that it may supply: to its colours, or to all classes if fewer.
        for band, value in zip(kinds.bands, reason.values, strict=True):
            if value > 0 and has_limit and terms.most_classes < kinds.supply(band):
                limit += int(value)
            elif value > 0:
                for color in kinds.colors_in(band):
                    surplus[color] += int(value)
        weights = [multipliers[row] for row in kinds.demand_rows]
        others = [multipliers.get(row, reason.penalty) for row in (*kinds.level_rows, *path)]
        others[len(kinds.level_rows) : len(kinds.level_rows)] = [limit] * has_limit
        proof.note("bound", node.number, weights=weights, rows=others, scale=reason.scale, surplus=surplus)

    def write_branching(self, proof: Recorder, node: LinearNode, children: list[LinearNode]) -> None:
        few, many = sorted(children, key=lambda child: _asks_for_more(child.decisions[-1]))
        if isinstance(decision := few.decisions[-1], Pair):
            proof.note("split", node.number, pair=list(decision[:2]), same=many.number, differ=few.number)
            return
        keys, size, members = sorted(decision.coefficients), self._kinds.size, self._kinds.members
        chosen = [key - size for key in keys if key >= size] or range(len(members))
        counted = {
            "kinds": sorted(member for kind in chosen for member in members[kind]),
            "holding": [key for key in keys if key < size],
        }
        proof.note("count", node.number, **counted, at_most=decision.right_side, few=few.number, many=many.number)

    def pin(self, node: MasterNode) -> list[Row] | None:
        """A last branching rule, for a whole LP solution that rounded prices cannot prove. Rows on its classes do."""
        kinds, counts, values = self._kinds, np.zeros(len(self._kinds.costs), np.int64), np.array(node.values)
        if abs(values - np.rint(values)).max(initial=0) > TOLERANCE:
            return None
        for column, value in zip(node.columns, node.values, strict=True):
            counts[max(column.amounts) - kinds.size] += round(value)
        floors = kinds.floors([*node.rows, *(decision for decision in node.decisions if isinstance(decision, Row))])
        known = [(min(row.coefficients) - kinds.size, row.right_side) for row in floors]
        for kind in np.flatnonzero(counts).tolist():
            classes = int(counts[kind:].sum())
            if not any(first >= kind and number >= classes for first, number in known):
                return [kinds.row_from(kind, ">=", classes), kinds.row_from(kind, "<=", classes - 1)]
        return None


def _asks_for_more(decision: Decision) -> bool:
    return decision.together if isinstance(decision, Pair) else decision.sense == ">="
