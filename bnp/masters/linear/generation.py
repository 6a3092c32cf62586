"""Column generation at one node of a linear master, a round at a time.

A round prices a series of points, from near the best duals so far out to the LP's own, until some column improves
the LP. Each point that exact pricers have settled bounds the node. Generation ends once that bound is close to the
LP's value z and rounds up to ⌈z⌉, since more columns can only lower z.

With real data, or costs that have no unit to round to, the bound must meet z within a tolerance. The LP's own duals are
feasible only within the LP solver's tolerance, so at those a slightly positive value counts as 0.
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
from bnp.masters.linear import efforts
from bnp.masters.linear.chain import LinearChain
from bnp.masters.linear.discounts import price_with_discounts
from bnp.masters.linear.formulation import MasterBounds
from bnp.masters.linear.keys import Entry
from bnp.masters.linear.lagrangian import Anchors, Bound, Lagrangian, Point, Reason
from bnp.masters.linear.nodes import Center, LinearNode
from bnp.masters.linear.parts import Plan, Row
from bnp.masters.linear.pricing import Evaluation, evaluate
from bnp.masters.linear.restrictions import Restrictions
from bnp.masters.linear.stalls import unproven
from bnp.masters.linear.table import ColumnTable
from bnp.masters.linear.values import Values
from bnp.model.bounds import TOLERANCE
from bnp.model.nodes import Recorder
from bnp.model.plugins import Instance

COLUMNS_PER_ROUND = 100
LEAST_COLUMNS = 50
FIRST_COLUMNS_PER_ROW = 3
POOL_COLUMNS_PER_ROW = 10
PLENTY = 30  # with this many improving columns from the pool, a round needs no pricer
CLOSE_ENOUGH = 0.05  # of the unit of cost
CLOSE_WITHOUT_UNIT = 2e-7  # of the LP's value
IDLE_ROUNDS = 1  # for a client, to give the branching rule a better LP solution
UNPROVEN = 0.5  # an LP value this many units above the bound, with no column to come, is an obstacle
MOST_SLACK_CUTS = 20
NOTHING = np.empty(0, np.int64)


class Duals(NamedTuple):
    """Those of a restricted master's optimum, or its Farkas ray if its value is infinite."""

    value: float
    multipliers: Floats
    positions: Integers
    """Of the LP's columns in the table."""
    exact: Values | None = None
    """The multipliers as fractions, from the exact LP."""
    is_boxed: bool = False
    """Whether a box around the duals has held the LP back."""


class Primal(NamedTuple):
    """The positions in the table of the columns with a positive value, and those values."""

    positions: Integers
    values: Values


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
    seeks_duals: bool = False
    """Whether generation goes on until no column improves the LP, however close its bound is."""


class LinearGeneration:
    """Prices one node, and raises its bound."""

    def __init__(self, node: LinearNode, generator: Generator) -> None:
        self.node, self.runtime, self.generator = node, generator.pricers.runtime, generator
        self._bounds = generator.bounds
        self.is_exact, node.needs_exact_lp = node.needs_exact_lp, False
        self.duals: Duals | None = None
        """The latest."""
        self._best: tuple[float, Evaluation] | None = None
        self.load([*generator.pricers.fixed, *node.pool])
        self.reason: Reason | None = None
        """For the node's bound, if this visit has raised it."""
        self.cut_values: list[float] = []
        """The LP's value before each round of cuts."""
        self.effort_at_cuts = 0.0
        """The tree's, before the latest of them."""
        self.is_warming_up = False
        """Whether it only gathers columns, and leaves the last rounds to SCIP."""
        self.is_warm = False
        """Whether the warm-up has met a bound that would close the node."""
        self._must_price = self._has_given_up = False
        self._first_value: tuple[float, ...] = ()
        self._found: list[Entry] = []
        self._starts_at_center = node.center is None and bool(self.center.any())
        self._client, self._rounds = None if node.is_dive else generator.client, 0
        if self._client and (first := self._client.first_bound(self.rows.rows))[0] > node.bound:
            node.bound, self.reason = first

    def load(self, entries: Sequence[Entry]) -> None:
        """Take the node as it is now, with these columns. Any LP of the earlier table is void."""
        node, generator = self.node, self.generator
        self.table = ColumnTable(rows := Restrictions(generator.pricers.formulation, node), generator.anchors.margins)
        self.table.add(entries)
        self.duals = self._best = None
        node.listings = {number: inspection.listing for number, inspection in self.table.inspections.items()}
        center = rows.duals_at(node.center or Center(generator.anchors.first_duals, {}))
        self._stabilization = Stabilization(generator.stabilizer, self.runtime.stats, center, node.lp_bound)
        self.effort.spend(efforts.VISIT + efforts.ROW * len(rows.formulation.all_rows))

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
        return self.node.bound >= self.cutoff

    @property
    def cutoff(self) -> float:
        return self._bounds.wanted if self.node.is_dive else self._bounds.cutoff

    @property
    def effort(self) -> efforts.Effort:
        return self.generator.pricers.effort

    @property
    def is_listed(self) -> bool:
        return 0 < len(self.rows.listings) == self.generator.pricers.priced

    @property
    def is_stuck(self) -> bool:
        return self._has_given_up or self.rows.is_outdated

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
        if not len(improving) and not duals.is_boxed and self._is_unproven(duals):
            is_wide = duals.exact is not None and Point.near(duals.exact, self.table).multipliers.dtype == object
            self.give_up(unproven(duals.value, is_wide), may_be_rounding=True)
        return improving

    def give_up(self, obstacle: str, may_be_rounding: bool) -> None:
        """The node stays open. If rounding errors may be the cause, it first gets a visit in exact arithmetic."""
        self._has_given_up = True
        can_be_exact = self.rows.formulation.may_widen_prices and not (self.rows.keys.is_real or self.node.is_dive)
        if may_be_rounding and can_be_exact and not self.is_exact:
            self.node.needs_exact_lp = True
        else:
            self.node.obstacle = obstacle

    def end_warm_up(self) -> None:
        self._starts_at_center, self.is_warming_up, self.is_warm, self._rounds = self.is_warm, False, False, 0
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
        """The LP solution with what a dive has taken, if the counts that must be whole are."""
        plan: Plan = [(entry.column, count) for entry, count in self.node.taken]
        sources = self.rows.formulation.sources
        for position, value in zip(primal.positions.tolist(), primal.values.tolist(), strict=True):
            column = self.table.entries[position].column
            if sources[column.subproblem or 0].is_blend:
                plan.append((column, float(value)))
            elif abs(value - round(value)) > TOLERANCE:
                return None
            elif round(value):
                plan.append((column, round(value)))
        return plan

    def has_gained(self, duals: Duals) -> bool:
        """Whether a new visit would start better off than this one did."""
        return bool(self.cut_values) or (
            bool(self._first_value) and duals.value < self._first_value[0] - self._error(duals)
        )

    def active_cuts(self, duals: Duals) -> tuple[Row, ...]:
        """The node's cuts, without the slack ones if those are many."""
        cuts, least = self.node.cuts, TOLERANCE / self.table.cost_factor
        multipliers = duals.multipliers[len(duals.multipliers) - len(cuts) :]
        active = tuple(cut for cut, dual in zip(cuts, multipliers, strict=True) if abs(dual) > least)
        return active if len(cuts) - len(active) > MOST_SLACK_CUTS else cuts

    def by_merit(self) -> Integers:
        """The table's positions, from the least reduced cost up."""
        if self.duals is None or len(self.duals.multipliers) != len(self.rows.rows):
            return np.arange(len(self.table))  # as the pool was ordered
        reduced = self.table.reduced_costs(self.duals.multipliers, float(self.duals.value < math.inf))
        reduced[self.duals.positions] -= TOLERANCE * max(self._bounds.unit, 1)
        return np.argsort(reduced, kind="stable")

    def first_columns(self) -> Integers:
        """For a new LP."""
        return self.by_merit()[: LEAST_COLUMNS + FIRST_COLUMNS_PER_ROW * len(self.rows.rows)]

    def pool(self) -> list[Entry]:
        """What is worth handing on. The other columns are purged."""
        kept = self.by_merit()[: LEAST_COLUMNS + POOL_COLUMNS_PER_ROW * len(self.rows.rows)]
        return [self.table.entries[position] for position in kept.tolist()]

    def best_evaluation(self) -> Evaluation:
        """The one with the best bound."""
        pricers, depth = self.generator.pricers, self.node.depth
        return self._best[1] if self._best else evaluate(pricers, self.table, self.center, False, depth, bool)

    def _is_over(self, duals: Duals) -> bool:
        if self.is_closed or self.is_warm or self.runtime.stopped or self.rows.is_outdated:
            return True
        if self._must_price or self.generator.seeks_duals or duals.value == math.inf:
            return False
        if self.node.is_dive and self.effort.is_overdrawn and not self.node.obstacle:
            return True
        is_close = duals.value - self.node.lp_bound <= CLOSE_ENOUGH * self._bounds.unit + self._error(duals)
        return is_close and self.node.bound >= duals.value - self._error(duals)

    def _error(self, duals: Duals) -> float:
        """A difference in the LP's value that does not count."""
        unit = self._bounds.unit
        return TOLERANCE * unit if unit and not self.rows.keys.is_real else CLOSE_WITHOUT_UNIT * abs(duals.value)

    def _seeks_bound(self, duals: Duals) -> bool:
        """If not, the last pricer of a chain is spared. A dive proves nothing, unless its LP is infeasible."""
        if self._client and self.node.depth:  # more columns can only lower the LP's value
            return duals.value > self.node.bound + TOLERANCE
        return not self.node.is_dive or duals.value == math.inf

    def _is_unproven(self, duals: Duals) -> bool:
        if self._client:  # which can branch even on a whole LP solution
            return duals.value == math.inf
        allowed = UNPROVEN * self._bounds.unit + TOLERANCE * (abs(duals.value) + 1 / self.table.cost_factor)
        return duals.value == math.inf or duals.value - self.node.lp_bound > allowed

    def _improving(self, duals: Duals) -> Integers:
        is_ray = duals.value == math.inf
        table, tolerance = self.table, 0.0
        if duals.exact is not None:
            reduced = table.exact_reduced_costs(duals.exact, is_ray)
        else:
            reduced = table.reduced_costs(duals.multipliers, float(not is_ray))
            if self.rows.keys.is_real or table.needs_scaling:
                tolerance = 1e-9 * table.gross_values(duals.multipliers, float(not is_ray))  # type: ignore[assignment]
            else:
                tolerance = (
                    1e-7 * abs(duals.multipliers).max(initial=0) if is_ray else 1e-7 + 1e-13 * table.largest_cost
                )
        reduced[duals.positions] = 0
        found = np.flatnonzero(reduced < -tolerance)
        return found if len(found) <= COLUMNS_PER_ROUND else found[np.argsort(reduced[found])[:COLUMNS_PER_ROUND]]

    def _price(self, duals: Duals) -> None:
        stabilization, table, is_ray = self._stabilization, self.table, duals.value == math.inf
        if self._starts_at_center and not self.is_exact:
            self._starts_at_center = False
            if self._evaluate(self.center, False, duals) or self._is_over(duals):
                return
        if is_ray:
            series = stabilization.series_along(duals.multipliers, table.largest_cost or 1)
        else:
            towards = np.where(self.rows.is_count, 0, duals.multipliers)
            series = stabilization.series(towards, duals.value, self.node.depth)
        is_steady = self.is_listed or (bool(self.node.cuts) and not is_ray)  # then most smoothed points give nothing
        for point in () if self.is_exact or is_steady else series:
            if self._evaluate(point, False, duals) or self._is_over(duals):
                return
        own = duals.multipliers if duals.exact is None else duals.exact
        if not self._evaluate(own, is_ray, duals, is_own=True) and self.rows.limits:
            known, pricers, stages = len(table), self.generator.pricers, self._stages(duals)
            price_with_discounts(
                self.rows,
                duals.multipliers,
                self._found,
                lambda point: evaluate(pricers, table, point, is_ray, self.node.depth, bool, stages).found,
                lambda: bool((self._improving(duals) >= known).any()),
            )

    def _stages(self, duals: Duals) -> int | None:
        is_exact = self._seeks_bound(duals) and not (duals.is_boxed and self.cut_values)
        return None if is_exact else max(self.generator.pricers.stages - 1, 1)

    def _evaluate(self, point: Values, is_ray: bool, duals: Duals, is_own: bool = False) -> bool:
        """Price a point, which may be the LP's own duals. True if that has given a column which improves the LP."""
        pricers, known = self.generator.pricers, len(self.table)

        def has_improved() -> bool:
            return len(self.table) > known and bool((self._improving(duals) >= known).any())

        stages, needs_bound = self._stages(duals), is_own and not duals.is_boxed
        evaluation = evaluate(pricers, self.table, point, is_ray, self.node.depth, has_improved, stages, needs_bound)
        self._found = evaluation.found
        self._note(evaluation, duals)
        if has_improved():
            return True
        if is_own and (self.rows.keys.is_real or not self._bounds.unit) and not self.is_closed:
            lagrangian = Lagrangian(evaluation.point, self.table, self.generator.anchors)
            self._take_bound(lagrangian.bound(evaluation.limits_within_tolerance()), evaluation)
        return False

    def _take_bound(self, bound: Bound, evaluation: Evaluation) -> None:
        node, rounded = self.node, self._bounds.rounded_up(bound)
        self.is_warm |= self.is_warming_up and self._bounds.cutoff <= rounded < math.inf
        if bound > -math.inf and not self.is_warm:
            self._bounds.unchecked |= evaluation.unchecked()
            node.bound, node.lp_bound = max(node.bound, rounded), max(node.lp_bound, float(bound))

    def _note(self, evaluation: Evaluation, duals: Duals) -> None:
        node, point, limits = self.node, evaluation.point, evaluation.limits()
        lagrangian = Lagrangian(point, self.table, self.generator.anchors)
        bound, before = lagrangian.bound(limits), node.bound
        self._take_bound(bound, evaluation)
        if self._client and node.bound > before:
            self.reason = Reason(point.multipliers, *lagrangian.best_scale(limits), evaluation.penalty)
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
        self._stabilization.note((point.multipliers / point.scale).astype(float), estimate, slope, towards)
        node.center = self.rows.center_at(self._stabilization.center)

    def _report_round(self, duals: Duals) -> None:
        self.runtime.stats.counts["pricing_rounds"] += 1
        self.effort.spend(efforts.ROUND + efforts.LP_ENTRY * len(duals.multipliers) * len(duals.positions))
        if self.node.is_dive:
            return
        if self.node.depth == 0:
            self.generator.after_root_round(self)
        if self.runtime.events.observers:
            lp_bound = self.node.lp_bound if self.node.lp_bound > -math.inf else None
            self.runtime.events.emit("round", **self.place, lp_value=duals.value, lp_bound=lp_bound)
