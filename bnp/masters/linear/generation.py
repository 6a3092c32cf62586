"""Column generation at one node of a linear master, a round at a time.

A round prices a series of points, from near the best duals so far out to the LP's own, until some column improves
the LP. Each point that exact pricers have settled bounds the node. Generation ends once that bound is close to the
LP's value z and rounds up to ⌈z⌉, since more columns can only lower z.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from bnp.colgen.loop import MasterLP
from bnp.colgen.stabilization import Stabilization
from bnp.kernels.compiler import Floats, Integers
from bnp.masters.linear.discounts import price_with_discounts
from bnp.masters.linear.formulation import MasterBounds
from bnp.masters.linear.keys import Entry, Fixing
from bnp.masters.linear.lagrangian import Anchors, Lagrangian, Reason, rounded_up
from bnp.masters.linear.nodes import LinearNode
from bnp.masters.linear.parts import Plan, Row
from bnp.masters.linear.pricing import Evaluation, LinearChain, evaluate
from bnp.masters.linear.restrictions import Restrictions
from bnp.masters.linear.table import ColumnTable
from bnp.model.bounds import TOLERANCE
from bnp.model.nodes import Recorder
from bnp.model.plugins import Instance

COLUMNS_PER_ROUND = 100
LEAST_COLUMNS = 50
FIRST_COLUMNS_PER_ROW = 3
POOL_COLUMNS_PER_ROW = 10
PLENTY = 30  # with this many improving columns from the pool, a round needs no pricer
CLOSE_ENOUGH = 0.05
IDLE_ROUNDS = 1  # for a client, to give the branching rule a better LP solution
UNPROVEN = 0.5  # an LP value this far above the bound, with no column to come, is an obstacle
NOTHING = np.empty(0, np.int64)


class Duals(NamedTuple):
    """Those of a restricted master's optimum, or its Farkas ray if its value is infinite."""

    value: float
    multipliers: Floats
    positions: Integers
    """Of the LP's columns in the table."""


class Primal(NamedTuple):
    """The positions in the table of the columns with a positive value, and those values."""

    positions: Integers
    values: Floats


class LinearLP(MasterLP[Integers, Duals], Protocol):
    """Its columns are positions in the visit's table."""

    def primal(self) -> Primal: ...


class Client(Protocol):
    """Whoever has stated the master, if it knows more of it than rows and pricers tell, and proves its bounds.

    It has other ways to find solutions, so a visit below the root ends soon after its bound has ceased to rise.
    """

    def first_bound(self, rows: Sequence[Row]) -> tuple[int, Reason]:
        """For a node with these rows, before any pricing."""

    def write_bound(self, proof: Recorder, node: LinearNode, rows: Sequence[Row], reason: Reason) -> None: ...

    def write_branching(self, proof: Recorder, node: LinearNode, children: list[LinearNode]) -> None: ...


@dataclass(frozen=True)
class Generator:
    """What all visits of one search share."""

    pricers: LinearChain
    stabilizer: Instance | None
    anchors: Anchors
    bounds: MasterBounds
    client: Client | None
    after_root_round: Callable[["LinearGeneration"], None]


class LinearGeneration:
    """Prices one node, and raises its bound."""

    def __init__(self, node: LinearNode, generator: Generator) -> None:
        self.node, self.runtime, self.generator = node, generator.pricers.runtime, generator
        self.table = ColumnTable(Restrictions(generator.pricers.formulation, node), generator.anchors.margins)
        self.table.add([*generator.pricers.fixed, *node.pool])
        self.duals: Duals | None = None
        """The latest."""
        self.reason: Reason | None = None
        """For the node's bound, if this visit has raised it."""
        self.cut_values: list[float] = []
        """The LP's value before each round of cuts."""
        self.is_warming_up = False
        """Whether it only gathers columns, and leaves the last rounds to SCIP."""
        self.is_warm = False
        """Whether the warm-up has met a bound that would close the node."""
        self._must_price = False
        self._first_value: tuple[float, ...] = ()
        self._best: tuple[float, Evaluation] | None = None
        center = self.rows.duals_at(node.center) if node.center else np.zeros(len(self.rows.rows))
        self._stabilization = Stabilization(generator.stabilizer, self.runtime.stats, center, node.lp_bound)
        self._client, self._rounds = None if node.taken else generator.client, 0
        if self._client and (first := self._client.first_bound(self.rows.rows))[0] > node.bound:
            node.bound, self.reason = first

    @property
    def rows(self) -> Restrictions:
        return self.table.restrictions

    @property
    def center(self) -> Floats:
        """The best duals so far."""
        return self._stabilization.center

    @property
    def center_bound(self) -> float:
        """Their bound, or its estimate while only cheap pricers have seen them."""
        return self._stabilization.bound

    @property
    def is_closed(self) -> bool:
        return self.generator.bounds.closes(self.node)

    @property
    def is_stuck(self) -> bool:
        return bool(self.node.obstacle) or self.rows.is_outdated

    @cached_property
    def place(self) -> dict[str, Any]:
        """The node, as events describe it."""
        node = self.node
        return {"depth": node.depth, "node": node.id, "parent": node.parent_id, "decisions": node.decisions}

    def next_columns(self, duals: Duals) -> Integers:
        """One round: the positions of columns for the master. With none, generation at this node is over."""
        self.duals, self._first_value = duals, self._first_value or (duals.value,)
        self._rounds += 1
        if self._is_over(duals) or (self._client and self._rounds > IDLE_ROUNDS and not self._seeks_bound(duals)):
            return NOTHING
        if len(improving := self._improving(duals)) < PLENTY:
            self._price(duals)
            improving = self._improving(duals)
        self._must_price = False
        self._report_round(duals)
        if self._is_over(duals):
            return NOTHING
        if not len(improving) and self._is_unproven(duals):
            self.node.obstacle = self._obstacle(duals)
        return improving

    def end_warm_up(self) -> None:
        self.is_warming_up, self.is_warm, self._rounds = False, False, 0
        self._must_price = True

    def add_cuts(self, cuts: list[Row]) -> None:
        self.node.cuts += tuple(cuts)
        self.table = self.table.under(Restrictions(self.rows.formulation, self.node))
        self._stabilization.add_rows(len(cuts))

    def drop_margins(self) -> bool:
        """They make an LP unbounded if some columns cancel each other at no cost. False if there were none."""
        margins = self.generator.anchors.margins
        had_margins, margins[:] = bool(margins.any()), 0
        self.table = self.table.under(self.rows)
        return had_margins

    def plan(self, primal: Primal) -> Plan | None:
        """The LP solution with what a dive has taken, if it is integral."""
        counts = np.rint(primal.values)
        if abs(primal.values - counts).max(initial=0) > TOLERANCE:
            return None
        chosen = [(self.table.entries[at], int(count)) for at, count in zip(primal.positions, counts, strict=True)]
        return [(entry.column, count) for entry, count in (*self.node.taken, *chosen) if count]

    def has_gained(self, duals: Duals) -> bool:
        """Whether a new visit would start better off than this one did."""
        return bool(self.cut_values) or (bool(self._first_value) and duals.value < self._first_value[0] - TOLERANCE)

    def by_merit(self) -> Integers:
        """The table's positions, from the least reduced cost up."""
        if self.duals is None or len(self.duals.multipliers) != len(self.rows.rows):
            return np.arange(len(self.table))  # as the pool was ordered
        reduced = self.table.reduced_costs(self.duals.multipliers, float(self.duals.value < math.inf))
        reduced[self.duals.positions] -= TOLERANCE
        return np.argsort(reduced, kind="stable")

    def first_columns(self) -> Integers:
        """For a new LP."""
        return self.by_merit()[: LEAST_COLUMNS + FIRST_COLUMNS_PER_ROW * len(self.rows.rows)]

    def pool(self) -> list[Entry]:
        """What is worth handing on. The other columns are purged."""
        kept = self.by_merit()[: LEAST_COLUMNS + POOL_COLUMNS_PER_ROW * len(self.rows.rows)]
        return [self.table.entries[position] for position in kept.tolist()]

    def fixings(self) -> list[Fixing]:
        """By reduced costs: the keys that cannot come from a subproblem in any solution below the cutoff."""
        cutoff = self.generator.bounds.cutoff
        if cutoff == math.inf or not (self.rows.assumes_no_negative_amounts and self.rows.formulation.can_fix_keys):
            return []
        pricers, depth = self.generator.pricers, self.node.depth
        evaluation = self._best[1] if self._best else evaluate(pricers, self.table, self.center, False, depth, bool)
        self.generator.bounds.unchecked |= evaluation.unchecked()
        least = Lagrangian(evaluation.point, evaluation.table, self.generator.anchors)
        found = [
            Fixing(subproblem, tuple(evaluation.useless_keys(subproblem, int(value))))
            for subproblem, value in enumerate(least.least_useful_values(evaluation.limits(), cutoff))
            if math.isfinite(value) and self.rows.at_most[subproblem] > 0
        ]
        return [fixing for fixing in found if fixing.keys]

    def _is_over(self, duals: Duals) -> bool:
        if self.is_closed or self.is_warm or self.runtime.stopped or self.rows.is_outdated:
            return True
        is_close = duals.value - self.node.lp_bound <= CLOSE_ENOUGH
        return is_close and not self._must_price and self.node.bound >= duals.value - TOLERANCE

    def _seeks_bound(self, duals: Duals) -> bool:
        """If not, the last pricer of a chain is spared. A dive proves nothing, unless its LP is infeasible."""
        if self._client and self.node.depth:  # more columns can only lower the LP's value
            return duals.value > self.node.bound + TOLERANCE
        return not self.node.taken or duals.value == math.inf

    def _is_unproven(self, duals: Duals) -> bool:
        if self._client:  # which can branch even on a whole LP solution
            return duals.value == math.inf
        return duals.value == math.inf or duals.value - self.node.lp_bound > UNPROVEN + TOLERANCE * abs(duals.value)

    def _improving(self, duals: Duals) -> Integers:
        is_ray = duals.value == math.inf
        reduced = self.table.reduced_costs(duals.multipliers, float(not is_ray))
        reduced[duals.positions] = 0
        tolerance = 1e-7 * abs(duals.multipliers).max(initial=0) if is_ray else 1e-7 + 1e-13 * self.table.largest_cost
        found = np.flatnonzero(reduced < -tolerance)
        return found if len(found) <= COLUMNS_PER_ROUND else found[np.argsort(reduced[found])[:COLUMNS_PER_ROUND]]

    def _price(self, duals: Duals) -> None:
        stabilization, table, is_ray = self._stabilization, self.table, duals.value == math.inf
        if is_ray:
            series = stabilization.series_along(duals.multipliers, table.largest_cost)
        else:
            series = stabilization.series(np.where(self.rows.is_count, 0, duals.multipliers), duals.value)
        for point in series:
            if self._evaluate(point, False, duals) or self._is_over(duals):
                return
        if not self._evaluate(duals.multipliers, is_ray, duals) and self.rows.limits:
            known = len(table)
            price_with_discounts(
                self.rows,
                duals.multipliers,
                lambda point: evaluate(self.generator.pricers, table, point, is_ray, self.node.depth, bool),
                lambda: bool((self._improving(duals) >= known).any()),
            )

    def _evaluate(self, point: Floats, is_ray: bool, duals: Duals) -> bool:
        """Price a point. True if that has given a column which improves the LP."""
        pricers, known = self.generator.pricers, len(self.table)

        def has_improved() -> bool:
            return len(self.table) > known and bool((self._improving(duals) >= known).any())

        stages = None if self._seeks_bound(duals) else max(pricers.stages - 1, 1)
        self._note(evaluate(pricers, self.table, point, is_ray, self.node.depth, has_improved, stages), duals)
        return has_improved()

    def _note(self, evaluation: Evaluation, duals: Duals) -> None:
        node, point, limits = self.node, evaluation.point, evaluation.limits()
        lagrangian = Lagrangian(point, self.table, self.generator.anchors)
        bound = lagrangian.bound(limits)
        self.is_warm |= self.is_warming_up and self.generator.bounds.cutoff <= rounded_up(bound) < math.inf
        if bound > -math.inf and not self.is_warm:
            if rounded_up(bound) > node.bound:
                self.reason = Reason(point.multipliers, *lagrangian.best_scale(limits), evaluation.penalty)
            self.generator.bounds.unchecked |= evaluation.unchecked()
            node.bound, node.lp_bound = max(node.bound, rounded_up(bound)), max(node.lp_bound, float(bound))
        if point.scale == 0:
            return
        if bound > (self._best[0] if self._best else -math.inf):
            self._best = float(bound), evaluation
        is_proven = math.inf not in limits
        if is_proven and self.generator.pricers.stages > 1:
            self._stabilization.distrust(node.lp_bound)
        estimate = float(bound if is_proven else lagrangian.bound(evaluation.best_values))
        slope = lagrangian.slope(self.table, evaluation.best, evaluation.best_values)
        towards = None if duals.value == math.inf else np.where(self.rows.is_count, 0, duals.multipliers)
        self._stabilization.note(point.multipliers / point.scale, estimate, slope, towards)
        node.center = self.rows.center_at(self._stabilization.center)

    def _obstacle(self, duals: Duals) -> str:
        claim = "is infeasible" if duals.value == math.inf else f"has the value {duals.value:.9g}"
        return (
            f"a node's LP {claim} and no pricer finds a column for it, but their bounds do not prove that; "
            "the last pricer of each subproblem must return the greatest value as its bound"
        )

    def _report_round(self, duals: Duals) -> None:
        self.runtime.stats.counts["pricing_rounds"] += 1
        if self.node.taken:
            return
        if self.node.depth == 0:
            self.generator.after_root_round(self)
        if self.runtime.events.observers:
            lp_bound = self.node.lp_bound if self.node.lp_bound > -math.inf else None
            self.runtime.events.emit("round", **self.place, lp_value=duals.value, lp_bound=lp_bound)
