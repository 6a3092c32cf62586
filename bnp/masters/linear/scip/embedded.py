"""Prices and branches in a user's own SCIP model.

The user's variables and constraints are in the LP too, so bnp's integer bound does not hold, and SCIP decides what is
pruned. Pricers still see integers, and pricing ends only once they have proven that no column improves the LP.
"""

import math
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from pyscipopt import SCIP_LPSOLSTAT, SCIP_RESULT

from bnp.errors import InputError, PluginError
from bnp.kernels.compiler import Floats, Integers
from bnp.masters.linear.chain import LinearChain
from bnp.masters.linear.contracts import MasterNode, Total
from bnp.masters.linear.keys import pack
from bnp.masters.linear.nodes import LinearNode
from bnp.masters.linear.parts import COUNT, Decision, Plan, Row
from bnp.masters.linear.pricing import Evaluation, evaluate
from bnp.masters.linear.restrictions import Restrictions
from bnp.masters.linear.scip.lp import LinearModel
from bnp.masters.linear.stalls import no_rule
from bnp.masters.linear.table import ColumnTable
from bnp.masters.linear.views import as_row, fractional_totals
from bnp.model.bounds import TOLERANCE
from bnp.model.plugins import Instance
from bnp.scip.adapters import Reply
from bnp.scip.lp import values_of

COLUMNS_PER_ROUND = 100
LEAST_GAIN = 2e-7  # above SCIP's tolerance, or a column that it has would come back
SMOOTHING = (0.8, 0.4)  # the weights of the point priced last, in the points before the LP's own duals
ROUNDING = 1e-9  # of a point's size
NOTHING: Reply = {"result": SCIP_RESULT.DIDNOTRUN}


class EmbeddedSearch:
    """One solve of the user's model. Its public methods answer SCIP's callbacks."""

    def __init__(self, model: Any, constraints: Sequence[Any], pricers: LinearChain, rule: Instance) -> None:
        """`constraints` are the transformed ones of the formulation's rows."""
        self._model, self._pricers, self._rule, self._runtime = model, pricers, rule, pricers.runtime
        self._columns = LinearModel(model, pricers.formulation.keys)
        self._columns.rows = dict(zip(pricers.formulation.all_rows, constraints, strict=True))
        self._decisions: dict[int, tuple[Decision, ...]] = {}
        """Of the nodes that bnp has made, by their numbers."""
        self._indices: set[int] = set()
        """SCIP's, of the columns' variables."""
        self._table: ColumnTable
        self._positions: Integers
        """For each variable, its column's position in the table, or -1 if the node forbids it."""
        self._node: LinearNode | None = None
        self._last_point: Floats | None = None
        self._is_priced = False
        self.has_integral_objective = False
        self.reason: str | None = None
        """Why bnp has interrupted SCIP."""

    def plan(self, solution: Any) -> Plan:
        counts = (round(self._model.getSolVal(solution, variable)) for variable in self._columns.variables)
        return [(entry.column, count) for entry, count in zip(self._columns.entries, counts, strict=True) if count]

    def propagate(self) -> Reply:
        if not self._focus() or self._model.inProbing():
            return NOTHING
        self._columns.activate(self._table.restrictions.own_rows)
        has_fixed = self._columns.fix_to_zero(self._columns.at(np.flatnonzero(self._positions < 0)))
        return {"result": SCIP_RESULT.REDUCEDDOM if has_fixed else SCIP_RESULT.DIDNOTFIND}

    def price(self) -> Reply:
        return self._price(is_ray=False)

    def restore_feasibility(self) -> Reply:
        return self._price(is_ray=True)

    def branch(self) -> Reply:
        model, self.reason = self._model, None
        if not (self._focus() and self._is_priced):
            return self._take_unpriced_node()
        is_solved = model.getLPSolstat() == SCIP_LPSOLSTAT.OPTIMAL
        fractional = model.getLPBranchCands()[0] if is_solved else []
        if not fractional or any(variable.getIndex() not in self._indices for variable in fractional):
            return NOTHING  # SCIP's rules take the user's variables, which have the higher priority
        children = self._rule.call(self._view(), self._runtime.stats)
        if children is None:
            used, values = self._support()
            return self._give_up(no_rule(self._pricers.formulation, [each.column for each in used], values.tolist()))
        for priority, decision in enumerate(reversed(children)):
            self._decisions[self._new_child(priority)] = (*self._current_decisions(), decision)
        return {"result": SCIP_RESULT.BRANCHED}

    def improve(self, *_arguments: Any) -> Reply:
        return NOTHING  # SCIP's own heuristics see the user's constraints too

    def cutoff(self) -> float:
        return float(self._model.getCutoffbound())

    def probe(self, decisions: Sequence[Decision], pivots: int) -> float:
        model, packed = self._model, pack(self._columns.entries)
        model.startDive()
        try:
            for decision in decisions:
                coefficients, lower, upper = as_row(decision, packed, self._pricers.formulation.keys)
                row = model.createEmptyRowUnspec(lhs=max(lower, -model.infinity()), rhs=min(upper, model.infinity()))
                for position in np.flatnonzero(coefficients).tolist():
                    model.addVarToRow(row, self._columns.variables[position], coefficients[position])
                model.addRowDive(row)
                model.releaseRow(row)
            has_failed, is_cut_off = model.solveDiveLP(pivots)
            return math.inf if is_cut_off else -math.inf if has_failed else float(model.getLPObjVal())
        finally:
            model.endDive()

    def fractional_totals(self) -> list[Total]:
        formulation, (used, values) = self._pricers.formulation, self._support()
        return fractional_totals(used, values, formulation)

    def _take_unpriced_node(self) -> Reply:
        """A limit may have cut its LP or its pricing short. Once that limit is raised, the node's child goes on."""
        if self._model.getLPSolstat() not in (SCIP_LPSOLSTAT.TIMELIMIT, SCIP_LPSOLSTAT.OPTIMAL):
            return self._give_up("SCIP's LP solver has failed on a node; use smaller numbers")
        # SCIP would not solve the same LP again, so the child has one more row, which every solution satisfies.
        self._decisions[self._new_child(0)] = (*self._current_decisions(), Row({COUNT: 1}, ">=", 0))
        return {"result": SCIP_RESULT.BRANCHED}

    def _give_up(self, reason: str) -> Reply:
        """Stop SCIP, and leave the node open as its own only child. Left alone, SCIP would branch on a column."""
        self.reason = reason
        self._model.interruptSolve()
        self._new_child(0)
        return {"result": SCIP_RESULT.BRANCHED}

    def _focus(self) -> bool:
        """Follow SCIP to its current node. False before it has one."""
        if (current := self._model.getCurrentNode()) is None:
            return False
        if not self._model.inProbing() and (self._node is None or current.getNumber() != self._node.number):
            if self._node is None and self.has_integral_objective and not self._pricers.formulation.keys.is_real:
                self._model.setObjIntegral()
            self._check_branchings(current)
            self._node = LinearNode(number=current.getNumber(), decisions=self._current_decisions())
            self._node.depth, self._last_point, self._is_priced = current.getDepth(), None, False
            restrictions = Restrictions(self._pricers.formulation, self._node)
            self._table = table = ColumnTable(restrictions, np.zeros(len(restrictions.at_most)))
            table.add(self._columns.entries)
            self._positions = np.array([table.positions.get(each.packed, -1) for each in self._columns.entries], int)
        return self._node is not None

    def _check_branchings(self, node: Any) -> None:
        branchings = node.getParentBranchings() if node.getDepth() else None
        if branchings and any(variable.getIndex() in self._indices for variable in branchings[0]):
            raise InputError("a branching rule of the model has branched on a column, which no pricer can respect")

    def _current_decisions(self) -> tuple[Decision, ...]:
        node = self._model.getCurrentNode()
        while node is not None and node.getNumber() not in self._decisions:
            node = node.getParent()
        return () if node is None else self._decisions[node.getNumber()]

    def _new_child(self, priority: int) -> int:
        return int(self._model.createChild(priority, self._model.getLocalEstimate()).getNumber())

    def _price(self, is_ray: bool) -> Reply:
        if not self._focus() or self._model.inProbing():
            return NOTHING
        self._is_priced, rows = False, self._table.restrictions
        duals = self._columns.multipliers(map(self._columns.rows.get, rows.rows), is_ray)
        with self._within_time_limit():
            evaluation = self._find_columns(duals, is_ray)
            is_stopped = self._pricers.runtime.stopped
        if self._add(self._improving(duals, is_ray)):
            return {"result": SCIP_RESULT.SUCCESS}
        if is_stopped:
            return NOTHING
        self._check_settled(evaluation)
        self._is_priced = True
        return {"result": SCIP_RESULT.SUCCESS}

    def _find_columns(self, duals: Floats, is_ray: bool) -> Evaluation:
        def has_improved() -> bool:
            return bool(len(self._improving(duals, is_ray)))

        assert self._node is not None
        last = None if is_ray else self._last_point
        for point in [*(weight * last + (1 - weight) * duals for weight in SMOOTHING if last is not None), duals]:
            evaluation = evaluate(self._pricers, self._table, point, is_ray, self._node.depth, has_improved)
            self._last_point = None if is_ray else point
            if has_improved():
                break
        return evaluation

    def _improving(self, duals: Floats, is_ray: bool) -> Integers:
        reduced = self._table.reduced_costs(duals, float(not is_ray))
        reduced[self._positions[self._positions >= 0]] = 0
        found = np.flatnonzero(reduced < -LEAST_GAIN * (abs(duals).max(initial=0) if is_ray else 1))
        return found[np.argsort(reduced[found], kind="stable")[:COLUMNS_PER_ROUND]]

    def _add(self, positions: Integers) -> int:
        self._columns.add_from(self._table, positions, priced=True)
        for variable in self._columns.variables[len(self._positions) :]:
            self._model.chgVarBranchPriority(variable, -(2**30))
            self._indices.add(variable.getIndex())
        self._positions = np.concatenate([self._positions, positions])
        self._runtime.stats.counts.update(columns=len(positions), pricing_rounds=1)
        return len(positions)

    def _check_settled(self, evaluation: Evaluation) -> None:
        """SCIP takes a round without a column as proof."""
        for subproblem, limit in enumerate(evaluation.limits()):
            if limit > evaluation.threshold(subproblem) + ROUNDING * evaluation.point.size:
                pricer = self._pricers.by_subproblem[subproblem][-1]
                raise PluginError(
                    f"{pricer.plugin} found no column, but its bound does not prove that "
                    "there is none; the last pricer of each subproblem must return the greatest value as its bound"
                )

    @contextmanager
    def _within_time_limit(self) -> Iterator[None]:
        """SCIP looks at its limit only between rounds, and the user may raise it and go on."""
        seconds = self._model.getParam("limits/time") - self._model.getSolvingTime()
        self._pricers.runtime = runtime = self._runtime.afresh(seconds)
        timer = threading.Timer(seconds, runtime.token.cancel)
        if seconds < threading.TIMEOUT_MAX:
            timer.start()
        try:
            yield
        finally:
            timer.cancel()

    def _support(self) -> tuple[list[Any], Floats]:
        values = values_of(self._columns.variables)
        used = np.flatnonzero(values > TOLERANCE**1.5)
        return [self._columns.entries[position] for position in used.tolist()], values[used]

    def _view(self) -> MasterNode:
        model, (used, values) = self._model, self._support()
        services: Any = self  # the rule asks only for the cutoff, probes and totals
        return MasterNode(
            _services=services,
            _token=self._runtime.token,
            seed=self._runtime.next_seed(),
            depth=model.getDepth(),
            columns=[entry.column for entry in used],
            values=values.tolist(),
            lp_value=model.getLPObjVal(),
            parent_lp_value=None,
            decisions=self._current_decisions(),
            taken=[],
            unit_keys=list(self._pricers.formulation.unit_keys),
            capabilities=self._pricers.capabilities,
            visits=model.getNNodes() - 1,
            subproblems=self._pricers.formulation.sources,
        )
