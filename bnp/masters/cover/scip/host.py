"""The SCIP host for unit-cost covering."""

from collections.abc import Mapping
from typing import Any

from pyscipopt import SCIP_RESULT

from bnp.masters.cover.columns import Columns, Solution
from bnp.masters.cover.generation import ColumnGeneration
from bnp.masters.cover.nodes import CoverNode
from bnp.masters.cover.scip.lp import CoverFocus, CoverModel
from bnp.masters.cover.search import CoverSearch
from bnp.scip.adapters import Reply
from bnp.scip.host import ModelSearch
from bnp.tree.processor import NodeProcessor

COLUMN_BUDGET = 2000
COLUMN_BUDGET_PER_ITEM = 20
FIRST_COLUMNS_PER_ITEM = 3  # the others wait in the pool
WORK_PER_COLUMN_AND_ROW = 3000
SCIP_LIMITS = {
    "timelimit": "time_limit",
    "nodelimit": "node_limit",
    "totalnodelimit": "node_limit",
    "stallnodelimit": "node_limit",
    "memlimit": "memory_limit",
}


def process_in_scip(settings: Mapping[str, Any], search: CoverSearch, node: CoverNode, until: float) -> None:
    """A host, once it is given the user's SCIP parameters."""
    visit, size = NodeProcessor(search).begin(node), len(search.formulation)
    # The root needs hundreds of rounds, and the dense simplex takes them much faster.
    is_fresh_root = node.id is None and node.depth == 0 and not (visit.is_closed or search.is_finished)
    if is_fresh_root and search.suits_dense_simplex:
        visit.warm_up()
    if visit.is_closed or search.is_finished:
        NodeProcessor(search).conclude(visit, None)
        return
    first_columns = visit.sample()[: FIRST_COLUMNS_PER_ITEM * size]
    shared = CoverModel(size, first_columns, search.runtime.next_seed(), settings)
    try:
        _CoverModelSearch(shared, search, visit, until).run()
    finally:
        shared.model.free()


def process_in_model(shared: CoverModel, search: CoverSearch, node: CoverNode, until: float) -> None:
    """A host for one root, once it is given a model that the user has had in hand."""
    _CoverModelSearch(shared, search, NodeProcessor(search).begin(node), until).run()


class _CoverModelSearch(ModelSearch[CoverNode, ColumnGeneration, CoverFocus, Columns]):
    """Also frees its LP of redundant items, and may be the only model of its run."""

    _search: CoverSearch
    _lp: CoverModel

    def __init__(self, shared: CoverModel, search: CoverSearch, root: ColumnGeneration, until: float) -> None:
        super().__init__(shared, search, root, until)
        self._is_only_model = search.setup.config.one_model
        if not self._is_only_model:
            shared.allow_growth(COLUMN_BUDGET + COLUMN_BUDGET_PER_ITEM * len(shared.rows))
        self._submitted = 0

    def run(self) -> None:
        search, has_progressed = self._search, self.solve(self._lp.callbacks)
        if self._is_only_model:  # where the user may have switched SCIP's own heuristics on
            search.bounds.offer(self._lp.best_cover())
            if not (search.is_finished or all(map(search.bounds.closes, search.frontier))):
                search.runtime.halt(SCIP_LIMITS.get(self._model.getStatus(), "stopped"))
        elif not has_progressed:
            raise RuntimeError(f"SCIP gave up on a node with the status {self._model.getStatus()}")

    def price(self) -> Reply:
        if self._focus() and self._lp.is_solved and self._master.add_waiver():
            return {"result": SCIP_RESULT.SUCCESS}
        return super().price()

    def restore_feasibility(self) -> Reply:
        if (visit := self._focus()) is None:
            return {"result": SCIP_RESULT.DIDNOTRUN}
        added = self._master.add_waiver() or self._add(visit.columns_for(self._master.uncovered()))
        if visit.is_closed:
            self._leave(solved=False)
        # Success without a column makes SCIP drop the node.
        return {"result": SCIP_RESULT.SUCCESS if added or visit.is_closed else SCIP_RESULT.DIDNOTRUN}

    def improve(self, heuristic: Any, after_lp: bool) -> Reply:
        bounds, shared = self._search.bounds, self._lp
        reply = super().improve(heuristic, after_lp)
        if not self._is_only_model or self._submitted == bounds.upper:
            return reply
        # SCIP's users see the incumbent in its log, statistics and events.
        self._submitted = bounds.upper
        shared.add(bounds.cover, priced=False)
        candidate = self._model.createSol(heuristic)
        for variable in shared.variables_of(bounds.cover):
            self._model.setSolVal(candidate, variable, 1)
        accepted = self._model.trySol(candidate, printreason=False)
        if self._focus():
            self._master.enforce()
        return {"result": SCIP_RESULT.FOUNDSOL if accepted else SCIP_RESULT.DIDNOTFIND}

    def _new_master(self, visit: ColumnGeneration) -> CoverFocus:
        return CoverFocus(self._lp, visit, self._search.suits_dense_simplex)

    def _set_aside(self, visit: ColumnGeneration, solution: Solution) -> bool:
        if not visit.node.is_enumerated:
            visit.node.pool = visit.useful_columns(solution)
        return not visit.node.is_enumerated

    def _bound_for_scip(self, visit: ColumnGeneration) -> float:
        # An integer bound would let SCIP drop the node at an integral LP value, though χ_f may be lower.
        return visit.node.bound if self._is_only_model else 0

    def _must_end(self) -> bool:
        return self._search.runtime.stopped if self._is_only_model else self._search.is_finished

    def _add(self, columns: Columns) -> int:
        added = super()._add(columns)
        self._search.runtime.spend(added * WORK_PER_COLUMN_AND_ROW * len(self._lp.rows))
        return added
