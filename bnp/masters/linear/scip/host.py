"""The SCIP host for a linear master."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from pyscipopt import SCIP_RESULT

from bnp.masters.linear.generation import Duals, LinearGeneration
from bnp.masters.linear.nodes import LinearNode
from bnp.masters.linear.parts import Plan
from bnp.masters.linear.scip.lp import LinearFocus, LinearModel
from bnp.masters.linear.search import LinearSearch
from bnp.scip.adapters import Callbacks, Reply
from bnp.scip.host import ModelSearch
from bnp.scip.lp import hosting_model
from bnp.scip.parameters import apply, keep_every_column
from bnp.tree.processor import NodeProcessor

COLUMN_BUDGET = 500
COLUMN_BUDGET_PER_ROW = 10
WORTH_A_MODEL = 0.25  # of the rows


def process_in_scip(settings: Mapping[str, Any], search: LinearSearch, node: LinearNode, until: float) -> None:
    visit = NodeProcessor(search).begin(search.presolved(node))
    if node.center is None or (node.is_newly_listed and node.id is None):
        search.warm_up(visit)
    if visit.is_closed or visit.is_stuck or search.is_finished:
        NodeProcessor(search).conclude(visit, None)
        return
    if visit.table.needs_scaling:
        search.runtime.stats.fallbacks["a node's rows needed scaling, so its LP was solved outside SCIP's tree"] += 1
        NodeProcessor(search).process(replace(visit.node, pool=visit.pool()))
        return
    shared = LinearModel(hosting_model(visit.runtime.next_seed()), visit.rows.keys, visit.table.cost_factor)
    try:
        keep_every_column(shared.model)
        apply(shared.model, settings)
        for row, lower, upper in zip(visit.rows.rows, visit.rows.lower, visit.rows.upper, strict=True):
            shared.add_row(row, (lower, upper))
        shared.add_from(visit.table, visit.first_columns(), priced=False)
        callbacks = Callbacks(shared.model, welcomes_solutions=False)
        if search.separators:
            callbacks.include_separator()
        has_progressed = _MasterModelSearch(shared, search, visit, until).solve(callbacks)
    finally:
        shared.model.free()
    if not has_progressed:
        search.runtime.stats.fallbacks["SCIP gave up on a node"] += 1
        NodeProcessor(search).process(visit.node)


class _MasterModelSearch(ModelSearch[LinearNode, LinearGeneration, LinearFocus, Plan]):
    """Also prices Farkas rays and adds cuts."""

    _search: LinearSearch
    _lp: LinearModel

    def __init__(self, shared: LinearModel, search: LinearSearch, root: LinearGeneration, until: float) -> None:
        super().__init__(shared, search, root, until)
        shared.allow_growth(COLUMN_BUDGET + COLUMN_BUDGET_PER_ROW * len(shared.rows))
        self._cuts: dict[int | None, tuple[Any, ...]] = {}
        """By id, those that the LP of each branched node had."""

    def price(self) -> Reply:
        reply = super().price()
        if reply.get("stopearly") and (visit := self._visit):
            self._search.note_solution(visit, self._master)
            if visit.is_closed:
                self._leave(solved=True)
                reply["lowerbound"] = self._model.infinity()
        return reply

    def restore_feasibility(self) -> Reply:
        if (visit := self._focus()) is None:
            return {"result": SCIP_RESULT.DIDNOTRUN}
        if not self._add(visit.next_columns(self._master.read())):
            self._has_progressed |= visit.is_stuck
            self._leave(solved=False)
        return {"result": SCIP_RESULT.SUCCESS}  # which without a column makes SCIP drop the node

    def separate(self) -> Reply:
        if (visit := self._focus()) is None or not self._lp.is_solved:
            return {"result": SCIP_RESULT.DIDNOTRUN}
        self._master.read()
        if not self._search.tightening.add_cuts(visit, self._master):
            return {"result": SCIP_RESULT.DIDNOTFIND}
        self._master.load_rows()
        # The cuts are constraints, and SCIP prices again only if it has been given a row. So it gets an empty one.
        row = self._model.createEmptyRowUnspec(lhs=None, rhs=1, local=True, modifiable=True)
        self._model.addCut(row, forcecut=True)
        self._model.releaseRow(row)
        return {"result": SCIP_RESULT.SEPARATED}

    def branch(self) -> Reply:
        if visit := self._focus():
            self._cuts[visit.node.id] = visit.node.cuts
        return super().branch()

    def _new_master(self, visit: LinearGeneration) -> LinearFocus:
        return LinearFocus(self._lp, visit)

    def _set_aside(self, visit: LinearGeneration, solution: Duals) -> bool:
        visit.duals = solution
        return visit.has_gained(solution)

    def _bound_for_scip(self, visit: LinearGeneration) -> float:
        return float(np.clip(visit.node.lp_bound * self._lp.cost_factor, -1e19, 1e19))

    def _may_enter(self, child: LinearNode) -> bool:
        # SCIP cannot drop a cut either.
        has_same_cuts = len(child.cuts) == len(self._cuts[child.parent_id]) and not child.is_newly_listed
        return super()._may_enter(child) and (
            self._search.bounds.closes(child) or (has_same_cuts and not self._is_much_smaller(child))
        )

    def _is_much_smaller(self, child: LinearNode) -> bool:
        """Whether a model of its own would spare it many rows."""
        before, after = (
            sum(len(each.keys) for each in node.required) for node in (child, self._search.presolved(child))
        )
        return after - before > WORTH_A_MODEL * len(self._lp.rows)

    def _must_end(self) -> bool:
        if super()._must_end():
            return True
        if visit := self._visit:
            is_off_scale = not 1 / 64 <= visit.table.cost_factor / self._lp.cost_factor <= 64
            return visit.rows.is_outdated or visit.table.needs_scaling or is_off_scale
        return False
