"""The SCIP host for a general master."""

from typing import Any

import numpy as np
from pyscipopt import SCIP_RESULT

from bnp.masters.linear.generation import Duals, LinearGeneration, LinearLP
from bnp.masters.linear.nodes import LinearNode
from bnp.masters.linear.parts import Plan
from bnp.masters.linear.scip.lp import GeneralModel, GeneralScipMaster
from bnp.masters.linear.search import LinearSearch
from bnp.scip.adapters import Reply
from bnp.scip.host import ModelSearch
from bnp.tree.processor import NodeProcessor

COLUMN_BUDGET = 500
COLUMN_BUDGET_PER_ROW = 10
WORTH_A_MODEL = 0.25  # of the rows
NONZERO_BUDGET = 1_000_000  # freeing a larger model could hold a stopped run up


def process_in_scip(search: LinearSearch, node: LinearNode, until: float) -> None:
    visit = NodeProcessor(search).begin(search.presolved(node))
    if node.center is None:
        search.warm_up(visit)
    if visit.is_closed or visit.is_stuck or search.is_finished:
        NodeProcessor(search).conclude(visit, None)
        return
    shared = GeneralModel(visit, visit.first_columns(), separates=bool(search.separators))
    try:
        has_progressed = _MasterModelSearch(shared, search, visit, until).solve()
    finally:
        shared.model.free()
    if not has_progressed:
        search.runtime.stats.fallbacks["SCIP gave up on a node"] += 1
        NodeProcessor(search).process(visit.node)


class _MasterModelSearch(ModelSearch[LinearNode, LinearGeneration, LinearLP, Plan]):
    """A general search also prices Farkas rays and adds cuts, and ends where its plunge stops being promising."""

    _search: LinearSearch
    _shared: GeneralModel
    _master: GeneralScipMaster

    def __init__(self, shared: GeneralModel, search: LinearSearch, root: LinearGeneration, until: float) -> None:
        super().__init__(shared, search, root, until)
        self._most_columns = len(shared.entries) + COLUMN_BUDGET + COLUMN_BUDGET_PER_ROW * len(shared.constraints)
        self._most_nonzeros = shared.nonzeros + NONZERO_BUDGET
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
        if (visit := self._focus()) is None or not self._master.is_solved:
            return {"result": SCIP_RESULT.DIDNOTRUN}
        self._master.read()
        if not self._search.separate(visit, self._master):
            return {"result": SCIP_RESULT.DIDNOTFIND}
        self._master.load_rows()
        # The cuts are constraints, and SCIP prices again only if it has been given a row. So it gets an empty one.
        row = self._model.createEmptyRowUnspec(lhs=None, rhs=1, local=True, modifiable=True)
        self._model.addCut(row, forcecut=True)
        self._model.releaseRow(row)
        return {"result": SCIP_RESULT.SEPARATED}

    def improve(self, _heuristic: Any, after_lp: bool) -> Reply:
        if (visit := self._focus()) and after_lp and self._master.is_solved:
            self._master.read()
            self._search.run_heuristics(visit, self._master)
        return {"result": SCIP_RESULT.DIDNOTFIND}

    def branch(self) -> Reply:
        if visit := self._focus():
            self._cuts[visit.node.id] = visit.node.cuts
        return super().branch()

    def _new_master(self, visit: LinearGeneration) -> GeneralScipMaster:
        return GeneralScipMaster(self._shared, visit)

    def _is_over_budget(self) -> bool:
        return len(self._shared.entries) > self._most_columns or self._shared.nonzeros > self._most_nonzeros

    def _set_aside(self, visit: LinearGeneration, solution: Duals) -> bool:
        visit.duals = solution
        return visit.has_gained(solution)

    def _bound_for_scip(self, visit: LinearGeneration) -> float:
        return float(np.clip(visit.node.lp_bound, -1e19, 1e19))

    def _may_enter(self, child: LinearNode) -> bool:
        # SCIP cannot drop a cut either.
        has_same_cuts = len(child.cuts) == len(self._cuts[child.parent_id])
        is_worthwhile = self._search.bounds.closes(child) or (
            has_same_cuts and self._search.may_plunge(child) and not self._is_much_smaller(child)
        )
        return is_worthwhile and super()._may_enter(child)

    def _is_much_smaller(self, child: LinearNode) -> bool:
        """Whether a model of its own would spare it many rows."""
        before, after = (
            sum(len(each.keys) for each in node.required) for node in (child, self._search.presolved(child))
        )
        return after - before > WORTH_A_MODEL * len(self._shared.constraints)

    def _must_end(self) -> bool:
        return super()._must_end() or bool(self._visit and self._visit.rows.is_outdated)
