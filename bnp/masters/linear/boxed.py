"""A restricted master in the dense simplex, whose duals stay in a box around the best ones so far.

It generates the root's first columns, and serves dives and strong branching. Its box is a trust region: it follows
the centre, grows while the LP predicts the bound well, and shrinks while it does not. Once nothing is left to gain
inside it, it grows until the LP has a solution without artificials.
"""

import math
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from bnp.kernels.compiler import Floats, Integers
from bnp.lp.elastic import ElasticLP
from bnp.masters.linear.generation import Duals, LinearGeneration, Primal
from bnp.model.bounds import TOLERANCE

MOST_ROWS = 700  # the inverse has rows² entries, and every pivot touches them all
LARGEST_COST = 1e8  # once the typical one is scaled. The simplex's tolerance is relative to it
LARGEST_REAL_COST = 1e5
MOST_COLUMNS_PER_ROW = 4
KEPT_COLUMNS_PER_ROW = 2.5
LEAST_ROOM = 50
FIRST_RADIUS = 0.02  # of the centre's mean size
LATER_RADIUS = 0.2  # after cuts, when the columns are good and the duals must move
CUT_RADIUS = 10  # times that, since a new cut's centre is no guide
GOOD_PREDICTION = 0.3
GROWTH = 2.0
SHRINKAGE = 0.95
WIDENING = 4.0
MOST_WIDENINGS = 6
PROBE_RADIUS = 1.0


def suits_dense_simplex(visit: LinearGeneration) -> bool:
    table, largest = visit.table, LARGEST_REAL_COST if visit.rows.keys.is_real else LARGEST_COST
    is_small = table.largest_cost * table.cost_factor <= largest
    return 0 < len(visit.rows.rows) <= MOST_ROWS and is_small and not table.needs_scaling


class BoxedLP:
    """A `LinearLP` on some columns of one visit's table."""

    solver: ClassVar[str] = "dense simplex"

    def __init__(self, visit: LinearGeneration, positions: Integers) -> None:
        self._visit, self._positions = visit, positions[:0]
        self._lp = ElasticLP(visit.rows.lower, visit.rows.upper, visit.runtime.stop)
        self._solution: Duals | None = None
        self._append(positions)
        typical = float(abs(visit.center).mean())
        self._radius = (
            (LATER_RADIUS if visit.cut_values else FIRST_RADIUS) * typical if typical else 1 / visit.table.cost_factor
        )
        self._center_bound, self._purged_at = visit.center_bound, (-math.inf, -math.inf)
        self._widenings = 0

    def add(self, positions: Integers) -> int:
        size, progress = self._lp.size, (self._visit.center_bound, -self.solution().value)
        # Only after progress, so that generation cannot go round in a circle.
        if len(self._positions) > LEAST_ROOM + MOST_COLUMNS_PER_ROW * size and progress > self._purged_at:
            self._positions = self._positions[self._lp.purge(LEAST_ROOM // 2 + int(KEPT_COLUMNS_PER_ROW * size))]
            self._purged_at = progress[0], progress[1] + TOLERANCE
        self._append(positions)
        self._adapt_radius()
        return len(positions)

    def solve(self) -> bool:
        lp, visit = self._lp, self._visit
        if not suits_dense_simplex(visit):
            return False
        if self._widenings > MOST_WIDENINGS:
            if not lp.solve(-np.ones(lp.size), np.ones(lp.size), cost_weight=0):
                return False
            if lp.shortfall > TOLERANCE:
                self._solution = Duals(math.inf, lp.duals, self._positions)
                return True
            self._widenings = 0
        for _ in range(MOST_WIDENINGS):
            # The dual of a count is no multiplier, but the value of the best column, which needs room.
            most_price = abs(visit.center).max() + self._radius
            most_value = (visit.table.largest_cost or 1) + visit.table.largest_column * most_price
            radii = np.where(visit.rows.is_count, 2 * most_value, self._radius)
            radii[len(radii) - len(visit.node.cuts) :] *= CUT_RADIUS
            if lp.solve(visit.center - radii, visit.center + radii):
                value = lp.value + visit.rows.taken_cost
                self._solution = Duals(value, lp.duals, self._positions, is_boxed=lp.shortfall > TOLERANCE)
                return True
            self._radius *= WIDENING  # the LP is unbounded if every point of the box overvalues some column
        return False

    def widen(self) -> bool:
        """After generation has ended. False if the box has not held the LP back."""
        if not self.solution().is_boxed:
            return False
        self._radius, self._widenings = self._radius * WIDENING, self._widenings + 1
        return True

    def solution(self) -> Duals:
        assert self._solution is not None
        return self._solution

    def primal(self) -> Primal:
        values = self._lp.values()
        return Primal(self._positions[values > TOLERANCE**1.5], values[values > TOLERANCE**1.5])

    def resume(self, duals: Duals, primal: Primal) -> bool:
        """Find another solver's optimum again."""
        self._lp.start_from(np.flatnonzero(np.isin(self._positions, primal.positions)))
        radius = PROBE_RADIUS * max(float(abs(duals.multipliers).mean()), 1 / self._visit.table.cost_factor)
        radii = np.where(self._visit.rows.is_count, radius * self._visit.table.largest_column, radius)
        self._solution = duals
        return self._lp.solve(duals.multipliers - radii, duals.multipliers + radii)

    def probe(self, rows: Sequence[tuple[Floats, float, float]], pivots: int, target: float) -> float:
        sides = [(coefficients, lower) for coefficients, lower, _ in rows if lower > -math.inf]
        sides += [(-coefficients, -upper) for coefficients, _, upper in rows if upper < math.inf]
        lines, least = (np.array(each, np.float64) for each in zip(*sides, strict=True))
        value = self.solution().value
        return value + self._lp.rise(lines, least, pivots, target - value)

    def _append(self, positions: Integers) -> None:
        table = self._visit.table
        self._lp.append(table.columns(positions), table.lp_costs[positions])
        self._positions = np.concatenate([self._positions, positions])

    def _adapt_radius(self) -> None:
        before, self._center_bound = self._center_bound, self._visit.center_bound
        if self._widenings or not math.isfinite(before) or self._lp.shortfall <= TOLERANCE:
            return
        if self._center_bound - before >= GOOD_PREDICTION * (self.solution().value - before):
            self._radius *= GROWTH
        elif self._center_bound <= before:
            self._radius *= SHRINKAGE
