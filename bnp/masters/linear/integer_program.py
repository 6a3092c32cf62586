"""The restricted-master heuristic: the master as an integer program, over the best columns so far."""

from collections import Counter, defaultdict

from bnp.masters.linear.contracts import MasterNode
from bnp.masters.linear.parts import COUNT, Column, Plan
from bnp.scip.lp import solve_in_integers

COLUMNS_PER_ROW = 6
LEAST_COLUMNS = 100
NODES_BETWEEN_RUNS = 100
FIRST_RUN = 30  # a smaller tree is quicker than this heuristic


class RestrictedMaster:
    """Runs now and then, and where no key can split a node."""

    capabilities = ("threads",)

    def run(self, node: MasterNode) -> Plan | None:
        if node.visits % NODES_BETWEEN_RUNS != FIRST_RUN and node.fractional_totals:
            return None
        columns, holders = node.known_columns(LEAST_COLUMNS + COLUMNS_PER_ROW * len(node.rows)), defaultdict(list)
        for place, row in enumerate(node.rows):
            for key, coefficient in row.coefficients.items():
                holders[key].append((place, row.subproblem, coefficient))

        def coefficients(column: Column) -> Counter[int]:
            found = Counter[int]()
            for key, amount in (*column.amounts.items(), (COUNT, 1)):
                for place, subproblem, coefficient in holders.get(key, ()):
                    if subproblem in (None, column.subproblem):
                        found[place] += coefficient * amount
            return found

        terms = ((column.cost, coefficients(column)) for column in columns)
        counts = solve_in_integers(node, [row.sides for row in node.rows], terms, node.cutoff, is_cover=False)
        if counts is None:
            return None
        plan = [(column, count) for column, count in zip(columns, counts, strict=True) if count > 0]
        return plan if all(row.admits(plan) for row in node.rows) else None  # SCIP has tolerances
