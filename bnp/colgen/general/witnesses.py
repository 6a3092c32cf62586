"""Some of the root's pricing problems with their answers, by which a checkpoint knows its pricers again."""

import math
import operator
from typing import NamedTuple

import numpy as np

from bnp.colgen.general.lagrangian import Point
from bnp.colgen.general.pricing import Evaluation, Pricers
from bnp.colgen.general.table import ColumnTable
from bnp.model.general.nodes import GeneralNode
from bnp.model.general.restrictions import Restrictions

SPACING = 1.5  # between the numbers of the evaluations that are kept


class Witness(NamedTuple):
    """A witness is a point, and for each subproblem the value that a column reached and the one that none exceeded."""

    point: Point
    reached: list[int]
    limits: list[int]


class Witnesses:
    """The witnesses are spread over the root's column generation, ever more thinly."""

    def __init__(self) -> None:
        self.kept: list[Witness] = []
        self._seen = 0

    def note(self, evaluation: Evaluation, node: GeneralNode) -> None:
        if node.decisions or node.cuts or node.fixings or node.taken or math.inf in (limits := evaluation.limits()):
            return
        self._seen += 1
        if self._seen >= SPACING ** len(self.kept):
            self.kept.append(Witness(evaluation.point, evaluation.best_values, list(map(int, limits))))


def agrees_with(pricers: Pricers, witness: Witness) -> bool:
    """Whether both the old and the new answers can be true of the same subproblems."""
    rows = Restrictions(pricers.formulation, GeneralNode(number=0))
    table = ColumnTable(rows, np.zeros(len(rows.at_most)))
    table.add(pricers.fixed)
    again = Evaluation(pricers, table, witness.point, 0).run()
    is_within_old_limits = all(map(operator.le, again.best_values, witness.limits))
    return again.has_overflowed or (is_within_old_limits and all(map(operator.le, witness.reached, again.limits())))
