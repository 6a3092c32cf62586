"""The restricted-master heuristic: the master as an integer program, over the best columns so far."""

from collections import defaultdict
from collections.abc import Hashable

from bnp.masters.linear.contracts import MasterNode
from bnp.masters.linear.formulation import WHOLENESS
from bnp.masters.linear.parts import COUNT, Column, Plan, Row
from bnp.scip.lp import IntegerColumn, solve_in_integers

COLUMNS_PER_ROW = 6
LEAST_COLUMNS = 100
NODES_BETWEEN_RUNS = 100
FIRST_RUN = 30  # a smaller tree is quicker than this heuristic
ENTRY = 3e-6  # the effort for each row times each column
LARGEST_COEFFICIENT = 1e6  # SCIP's solutions seldom hold beyond this


class RestrictedMaster:
    """Runs now and then, and where no rule can split a node. A dive cannot blend, so blends get it at the root."""

    capabilities, share = ("threads",), 0.3

    def run(self, node: MasterNode) -> Plan | None:
        has_blends = any(each.is_blend and each.pricers for each in node.subproblems)
        if node.visits % NODES_BETWEEN_RUNS != FIRST_RUN and not (node.is_stuck or (has_blends and not node.depth)):
            return None
        totals = [
            Row({key: 1}, "==", 0, number)
            for number, subproblem in enumerate(node.subproblems)
            for key in subproblem.integer_keys or ()
        ]
        columns = node.known_columns(LEAST_COLUMNS + COLUMNS_PER_ROW * (len(node.rows) + len(totals)))
        variables = _variables(node, [*node.rows, *totals], columns)
        if any(abs(each) > LARGEST_COEFFICIENT for variable in variables for each in variable.coefficients.values()):
            return None
        variables += [IntegerColumn(0, {len(node.rows) + place: -1}) for place in range(len(totals))]
        sides, below = [row.sides for row in (*node.rows, *totals)], node.cutoff - node.cost_unit / 2
        node.spend(ENTRY * len(sides) * len(variables))
        if (counts := solve_in_integers(node, sides, variables, below, is_cover=False)) is None:
            return None
        plan = [(column, count) for column, count in zip(columns, counts, strict=False) if count > 1e-12]
        sums = (sum(row.coefficient(column) * count for column, count in plan) for row in totals)
        is_whole = all(abs(total - round(total)) < WHOLENESS / 2 for total in sums)
        return plan if is_whole and all(row.admits(plan) for row in node.rows) else None  # SCIP has tolerances


def _variables(node: MasterNode, rows: list[Row], columns: list[Column]) -> list[IntegerColumn]:
    holders: dict[Hashable, list[tuple[int, int | None, float]]] = defaultdict(list)
    for place, row in enumerate(rows):
        for key, coefficient in row.coefficients.items():
            holders[key].append((place, row.subproblem, coefficient))
    variables = []
    for column in columns:
        found: dict[int, float] = defaultdict(int)
        for key, amount in (*column.amounts.items(), (COUNT, 1)):
            for place, subproblem, coefficient in holders.get(key, ()):
                if subproblem in (None, column.subproblem):
                    found[place] += coefficient * amount
        is_blended = node.subproblems[column.subproblem or 0].is_blend
        variables.append(IntegerColumn(node.cost_sign * column.cost, found, "C" if is_blended else "I"))
    return variables
