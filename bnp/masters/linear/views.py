"""What plugins see of a node of a general master, and what they may ask of it: estimates and dives."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, Protocol

import numpy as np

from bnp.colgen.loop import SolvableLP, generate_columns
from bnp.kernels.compiler import Floats, Integers
from bnp.kernels.sparse import Packed, mark_broken_pairs
from bnp.masters.linear import efforts
from bnp.masters.linear.boxed import BoxedLP, suits_dense_simplex
from bnp.masters.linear.contracts import MasterNode, Offer, Total
from bnp.masters.linear.exact import ExactLP
from bnp.masters.linear.formulation import LinearFormulation
from bnp.masters.linear.generation import NOTHING, Duals, LinearGeneration, LinearLP, Primal
from bnp.masters.linear.guards import checked_decisions, checked_plan
from bnp.masters.linear.keys import Entry, Keys, pack
from bnp.masters.linear.nodes import LinearNode
from bnp.masters.linear.parts import Column, Decision, Pair, Plan, Row
from bnp.masters.linear.restrictions import coefficients_of, index_rows
from bnp.masters.linear.scip.sparse import SparseLP
from bnp.masters.linear.values import Values, as_python_integers
from bnp.model.bounds import TOLERANCE

PROBED_COLUMNS_PER_ROW = 4
WHOLENESS = 10 * TOLERANCE


class Estimator(LinearLP, SolvableLP[Integers, Duals], Protocol):
    """A restricted master beside the host's."""

    def widen(self) -> bool: ...

    def resume(self, duals: Duals, primal: Primal) -> bool: ...

    def probe(self, rows: Sequence[tuple[Floats, float, float]], pivots: int, target: float) -> float:
        """The value with more rows, each of which has a coefficient for every column and its two sides."""


def estimators(visit: LinearGeneration) -> Iterator[Callable[[LinearGeneration, Integers], Estimator]]:
    """The caller goes on to the next if one fails."""
    if visit.is_exact:
        yield ExactLP
        return
    if suits_dense_simplex(visit):
        yield BoxedLP
        if visit.runtime.stopped:
            return
        visit.runtime.stats.fallbacks.update(["the dense simplex failed"] if suits_dense_simplex(visit) else [])
    yield SparseLP


def run_aside(visit: LinearGeneration) -> Estimator | None:
    """All rounds of a visit. Returns the LP if it ends solved and feasible."""
    for new_estimator in [] if visit.is_closed else estimators(visit):
        master = new_estimator(visit, visit.first_columns())
        while generate_columns(master, visit.next_columns, visit.runtime.stats):
            if visit.is_closed or visit.is_warm or visit.rows.is_outdated or visit.runtime.stopped:
                return None
            if not master.widen():
                return master if master.solution().value < math.inf else None
    return None


class NodeView:
    """Holds one LP solution, and serves the `MasterNode` that shows it."""

    def __init__(
        self,
        visit: LinearGeneration,
        master: LinearLP | None,
        tolerance: float = WHOLENESS,
        for_heuristics: bool = False,
    ) -> None:
        """Without an LP, its solution is empty."""
        self._visit, self._generator, self._for_heuristics = visit, visit.generator, for_heuristics
        self.tolerance = 0 if visit.is_exact else tolerance
        self._keys, self._is_solved = visit.rows.keys, master is not None
        self.duals, self.primal = Duals(visit.node.lp_bound, visit.center, NOTHING), Primal(NOTHING, np.empty(0))
        if master is not None:
            self.duals, self.primal = master.solution(), master.primal()
            visit.duals = self.duals
        self.entries = [visit.table.entries[position] for position in self.primal.positions.tolist()]

    def node(self) -> MasterNode:
        node, runtime, formulation = self._visit.node, self._visit.runtime, self._visit.rows.formulation
        return MasterNode(
            _services=self,
            _token=runtime.token,
            _effort=self._visit.effort,
            seed=runtime.next_seed(),
            depth=node.depth,
            columns=[entry.column for entry in self.entries],
            values=self.primal.values.tolist(),
            lp_value=self.duals.value,
            parent_lp_value=node.parent_value,
            decisions=node.decisions,
            taken=[(entry.column, count) for entry, count in node.taken],
            unit_keys=list(formulation.unit_keys),
            capabilities=self._generator.pricers.capabilities,
            visits=runtime.stats.counts["nodes"] - 1,
            subproblems=formulation.sources,
            cost_sign=formulation.keys.sign,
            cost_unit=formulation.cost_unit,
            tolerance=self.tolerance,
            is_stuck=bool(node.obstacle),
            is_solved=self._is_solved,
            is_listed=self._visit.is_listed,
        )

    def cutoff(self) -> float:
        return self._generator.bounds.wanted if self._for_heuristics else self._generator.bounds.cutoff

    def incumbent(self) -> Plan | None:
        return (plan := self._generator.bounds.incumbent) and list(plan)

    def best_duals(self) -> Floats:
        return self._visit.rows.center_at(self._visit.center).duals

    def ask(self, subproblem: int, offer: Offer) -> list[Column]:
        return self._generator.pricers.columns_for(subproblem, offer, self._visit.table.largest_cost)

    def violation(self, decision: Decision) -> float:
        """By how much the LP solution breaks it."""
        coefficients, lower, upper = as_row(decision, self._packed, self._keys)
        total = (as_python_integers(coefficients) if self._visit.is_exact else coefficients) @ self.primal.values
        return float(max(lower - total, total - upper))

    def probe(self, decisions: Sequence[Decision], pivots: int) -> float:
        checked = checked_decisions(decisions, self._generator.pricers)
        if self._estimator is None:
            return self.duals.value
        estimator, columns = self._estimator
        rows, cutoff = [as_row(each, columns, self._keys) for each in checked], self._generator.bounds.cutoff
        self._visit.effort.spend(efforts.ROUND + efforts.LP_ENTRY * len(self._visit.rows.rows) * len(columns.starts))
        probe = partial(estimator.probe, pivots=pivots, target=cutoff)
        value = self._visit.runtime.stats.timed("lp", estimator.solver, probe, rows) if rows else -math.inf
        return max(value, self.duals.value)

    def take(self, plan: Plan, afresh: bool) -> MasterNode | None:
        node, formulation, bounds = self._visit.node, self._visit.rows.formulation, self._generator.bounds
        taken, pool = checked_plan(plan, formulation), self._visit.pool()
        if afresh:
            node = LinearNode(number=node.number, depth=node.depth, center=node.center)
            pool = formulation.keys.reenter(column for column, _ in bounds.incumbent or ()) + pool
        rest = replace(node, is_dive=True, taken=(*node.taken, *taken), pool=pool, bound=-math.inf, lp_bound=-math.inf)
        visit = LinearGeneration(rest, self._generator)
        known, master = len(visit.table), run_aside(visit)
        if self._visit.node.is_dive or not self._visit.rows.listings:
            self._visit.table.add(visit.table.entries[known:])
        if master is None:
            return None
        bounds.offer(visit.plan(master.primal()))
        if visit.is_closed or master.solution().value > bounds.highest_below(visit.cutoff) + TOLERANCE:
            return None
        return NodeView(visit, master, for_heuristics=True).node()

    def known_columns(self, most: int) -> list[Column]:
        return [self._visit.table.entries[position].column for position in self._visit.by_merit()[:most].tolist()]

    def fractional_totals(self) -> list[Total]:
        return fractional_totals(self.entries, self.primal.values, self._visit.rows.formulation, self.tolerance)

    def rows(self) -> list[Row]:
        return list(self._visit.rows.formulation.all_rows)

    @cached_property
    def _packed(self) -> Packed:
        return pack(self.entries)

    @cached_property
    def _estimator(self) -> tuple[Estimator, Packed] | None:
        visit = self._visit
        if visit.is_exact:
            return None
        positions = np.union1d(self.primal.positions, visit.by_merit()[: PROBED_COLUMNS_PER_ROW * len(visit.rows.rows)])
        for new_estimator in estimators(visit):
            estimator = new_estimator(visit, positions)
            if visit.runtime.stats.timed("lp", estimator.solver, partial(estimator.resume, self.duals), self.primal):
                return estimator, pack([visit.table.entries[position] for position in positions.tolist()])
        return None


def as_row(decision: Decision, packed: Packed, keys: Keys) -> tuple[Floats, float, float]:
    """The columns' coefficients in a row that says the same, and its sides."""
    if isinstance(decision, Pair):
        pair = np.array([[keys[decision.first], keys[decision.second], decision.together]], np.int64)
        mark_broken_pairs(packed, pair, marks := np.zeros(len(packed.starts) - 1, np.int64))
        return marks.astype(float), -math.inf, 0
    (matrix, _), coefficients = coefficients_of(packed, index_rows([decision], keys)), np.zeros(len(packed.starts) - 1)
    coefficients[np.flatnonzero(np.diff(matrix.starts))] = matrix.values
    return coefficients, decision.lower, decision.upper


def fractional_totals(
    entries: Sequence[Entry], values: Values, formulation: LinearFormulation, tolerance: float = WHOLENESS
) -> list[Total]:
    """The values are floats, or fractions with a tolerance of 0."""
    (starts, pairs), keys, sources = pack(entries), formulation.keys, formulation.sources
    lengths, is_key = np.diff(starts), np.ones(len(pairs), bool)
    is_key[starts[:-1]] = False
    amounts = as_python_integers(pairs[:, 1]) if values.dtype == object else pairs[:, 1]
    numbers, terms = pairs[is_key, 0].astype(np.int64), (amounts * np.repeat(values, lengths))[is_key]
    subproblems = np.repeat(pairs[starts[:-1], 0].astype(np.int64), lengths)[is_key]
    found: list[Any] = []
    for owners in (np.full_like(subproblems, -1), subproblems)[: 1 + (len(sources) > 1 or sources[0].is_blend)]:
        codes, inverse = np.unique(owners * len(keys) + numbers, return_inverse=True)
        np.add.at(totals := np.zeros(len(codes), terms.dtype), inverse, terms)
        is_fractional = np.minimum(totals % 1, -totals % 1) > tolerance * (1 + TOLERANCE * abs(totals))
        found += zip(codes[is_fractional].tolist(), totals[is_fractional].tolist(), strict=True)
    listed = (
        Total(keys.labels[code % len(keys)], None if code < 0 else code // len(keys), each) for code, each in found
    )
    return [total for total in listed if formulation.has_whole_total(total.key, total.subproblem)]
