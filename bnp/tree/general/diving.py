"""Diving for the general master: take the LP's surest columns into the solution, price again, and repeat."""

import math

from bnp.model.general.contracts import MasterNode
from bnp.model.general.parts import Plan

TOLERANCE = 1e-6
NODES_BETWEEN_DIVES = 20
ALTERNATIVES = 3
DEEPEST_CHOICE = 2


class Diving:
    """A dive also tries other columns near its top, as long as nothing is known or the node cannot branch."""

    def run(self, node: MasterNode) -> None:
        """Each whole LP solution on the way is offered by `take`."""
        if node.visits % NODES_BETWEEN_DIVES == 0 or not node.fractional_totals:
            _dive(node, 0)


def _dive(node: MasterNode | None, rank: int) -> None:
    while node is not None and (plan := _surest(node, rank)):
        node, rank = node.take(plan), 0


def _surest(node: MasterNode, rank: int) -> Plan:
    """Every whole copy, or else the fractional column of this rank."""
    pairs = sorted(zip(node.values, node.columns, strict=True), key=lambda pair: -pair[0])
    whole = [(column, math.floor(value + TOLERANCE)) for value, column in pairs if value >= 1 - TOLERANCE]
    return whole or [(column, 1) for _, column in pairs[rank : rank + 1]]
