"""The SCIP host: SCIP selects the nodes and solves their LPs, and bnp prices and branches in its callbacks.

A node leaves the frontier only when an integer bound closes it, or when it has children. Whatever else makes
SCIP drop one (a limit, a tolerance, a user's setting), it stays open, so no floating-point value decides a bound.

SCIP cannot delete columns. So a model stops at a budget, and each node that it leaves open gets a new one.
"""

import time
from collections.abc import Mapping
from typing import Any

from pyscipopt import SCIP_RESULT

from bnp.colgen.generation import ColumnGeneration
from bnp.model.columns import Columns
from bnp.model.nodes import Node
from bnp.scip.adapters import Reply
from bnp.scip.master import MasterModel, ScipMaster
from bnp.scip.model import optimize
from bnp.tree.processor import NodeProcessor

COLUMN_BUDGET = 2000
COLUMN_BUDGET_PER_ITEM = 20
ENTRY_BUDGET = 1_000_000  # freeing a larger model could hold a stopped run up
FIRST_COLUMNS_PER_ITEM = 3  # the others wait in the pool
WORK_PER_COLUMN_AND_ROW = 3000
ROOT = 1  # SCIP's number for it
SCIP_LIMITS = {
    "timelimit": "time_limit",
    "nodelimit": "node_limit",
    "totalnodelimit": "node_limit",
    "stallnodelimit": "node_limit",
    "memlimit": "memory_limit",
}


def process_in_scip(settings: Mapping[str, Any], processor: NodeProcessor, node: Node, until: float) -> None:
    """A `Host`, once it is given the user's SCIP parameters."""
    visit, size = processor.begin(node), len(processor.formulation)
    # The root needs hundreds of rounds, and the dense simplex takes them much faster.
    is_fresh_root = node.id is None and node.depth == 0 and not (visit.is_closed or processor.is_finished)
    if is_fresh_root and processor.suits_dense_simplex and (dense := visit.run_on_dense_simplex()):
        visit.node.pool = visit.useful_columns(dense.solution())
    if visit.is_closed or processor.is_finished:
        processor.conclude(visit, None)
        return
    first_columns = visit.sample()[: FIRST_COLUMNS_PER_ITEM * size]
    shared = MasterModel(size, first_columns, processor.runtime.next_seed(), settings)
    try:
        _ModelSearch(shared, processor, visit, until).solve()
    finally:
        shared.model.free()


def process_in_model(shared: MasterModel, processor: NodeProcessor, node: Node, until: float) -> None:
    """A `Host` for one root, once it is given a model that the user has had in hand."""
    _ModelSearch(shared, processor, processor.begin(node), until).solve()


class _ModelSearch:
    """A model search is the subtree that one SCIP model works on. Its methods answer SCIP's callbacks."""

    def __init__(self, shared: MasterModel, processor: NodeProcessor, root: ColumnGeneration, until: float) -> None:
        self._shared, self._model, self._processor, self._until = shared, shared.model, processor, until
        self._is_only_model = processor.setup.config.one_model
        self._most_columns = len(shared.columns) + COLUMN_BUDGET + COLUMN_BUDGET_PER_ITEM * len(shared.rows)
        self._most_entries = shared.entries + ENTRY_BUDGET
        self._children: dict[int, Node] = {}
        """Those that SCIP has yet to enter, by its numbers."""
        self._number = ROOT
        self._visit: ColumnGeneration | None = root
        self._master = ScipMaster(shared, root, processor.suits_dense_simplex)
        self._submitted = 0
        self._has_progressed = self._is_transformed = False

    def solve(self) -> None:
        processor, callbacks = self._processor, self._shared.callbacks
        callbacks.search = self
        optimize(self._model, processor.runtime.token)
        if callbacks.failure is not None:
            raise callbacks.failure
        self._leave(solved=False)
        if self._is_only_model:  # where the user may have switched SCIP's own heuristics on
            processor.bounds.offer(self._shared.best_cover())
        if processor.is_finished:
            return
        if self._is_only_model:
            if not all(map(processor.goal.closes, processor.frontier)):
                processor.runtime.halt(SCIP_LIMITS.get(self._model.getStatus(), "stopped"))
        elif not self._has_progressed:
            raise RuntimeError(f"SCIP gave up on a node with the status {self._model.getStatus()}")

    def propagate(self) -> Reply:
        if (visit := self._focus()) is None:  # SCIP also propagates ancestors again
            return {"result": SCIP_RESULT.DIDNOTRUN}
        if visit.is_closed:
            self._leave(solved=False)
            return {"result": SCIP_RESULT.CUTOFF}
        return {"result": SCIP_RESULT.REDUCEDDOM if self._master.enforce() else SCIP_RESULT.DIDNOTFIND}

    def price(self) -> Reply:
        if (visit := self._focus()) is None or not self._master.is_solved:
            return {"result": SCIP_RESULT.DIDNOTRUN}
        if self._master.add_waiver():
            return {"result": SCIP_RESULT.SUCCESS}
        solution = self._master.read()
        if self._is_over_budget() and not visit.node.is_enumerated:
            visit.node.pool = visit.useful_columns(solution)
            self._give_up()
            return {"result": SCIP_RESULT.DIDNOTRUN}
        added = self._add(visit.next_columns(solution))
        if visit.is_closed:
            self._leave(solved=True)
            return {"result": SCIP_RESULT.SUCCESS, "lowerbound": self._model.infinity(), "stopearly": True}
        # An integer bound would let SCIP drop the node at an integral LP value, though χ_f may be lower.
        bound = visit.node.bound if self._is_only_model else 0
        # Without `stopearly`, SCIP would take "no column" as proof that the LP value bounds the node.
        return {"result": SCIP_RESULT.SUCCESS, "lowerbound": bound, "stopearly": not added}

    def restore_feasibility(self) -> Reply:
        if (visit := self._focus()) is None:
            return {"result": SCIP_RESULT.DIDNOTRUN}
        added = self._master.add_waiver() or self._add(visit.columns_for(self._master.uncovered()))
        if visit.is_closed:
            self._leave(solved=False)
        # Success without a column makes SCIP drop the node.
        return {"result": SCIP_RESULT.SUCCESS if added or visit.is_closed else SCIP_RESULT.DIDNOTRUN}

    def improve(self, heuristic: Any, after_lp: bool) -> Reply:
        bounds, shared = self._processor.bounds, self._shared
        if (visit := self._focus()) and after_lp and self._master.is_solved:
            self._processor.run_heuristics(visit, self._master.read())
        if not self._is_only_model or self._submitted == bounds.upper:
            return {"result": SCIP_RESULT.DIDNOTFIND}
        # SCIP's users see the incumbent in its log, statistics and events.
        self._submitted = bounds.upper
        shared.add(bounds.cover, priced=False)
        candidate = self._model.createSol(heuristic)
        for variable in shared.variables_of(bounds.cover):
            self._model.setSolVal(candidate, variable, 1)
        accepted = self._model.trySol(candidate, printreason=False)
        if visit:
            self._master.enforce()
        return {"result": SCIP_RESULT.FOUNDSOL if accepted else SCIP_RESULT.DIDNOTFIND}

    def branch(self) -> Reply:
        if self._focus() is None or not self._master.is_solved:
            return {"result": SCIP_RESULT.CUTOFF}
        value = self._master.read().value
        children = self._leave(solved=True)
        for priority, child in enumerate(children):
            self._children[self._model.createChild(priority, value).getNumber()] = child
        return {"result": SCIP_RESULT.BRANCHED if children else SCIP_RESULT.CUTOFF}

    def _focus(self) -> ColumnGeneration | None:
        """The visit to the node that SCIP is at, unless that is done with or the search must end."""
        processor = self._processor
        if not self._is_transformed:
            self._shared.transform()
            self._is_transformed = True
        number = self._number if self._model.inProbing() else self._model.getCurrentNode().getNumber()
        if number in self._children:
            self._leave(solved=False)
            if time.perf_counter() >= self._until or self._is_over_budget():
                self._give_up()
            else:
                self._number, self._visit = number, processor.begin(self._children.pop(number))
                self._master = ScipMaster(self._shared, self._visit, processor.suits_dense_simplex)
        if processor.runtime.stopped or (processor.is_finished and not self._is_only_model):
            self._give_up()
        return self._visit if number == self._number else None

    def _add(self, columns: Columns) -> int:
        added, runtime = self._master.add(columns), self._processor.runtime
        runtime.stats.counts["columns"] += added
        runtime.spend(added * WORK_PER_COLUMN_AND_ROW * len(self._shared.rows))
        return added

    def _is_over_budget(self) -> bool:
        is_large = len(self._shared.columns) > self._most_columns or self._shared.entries > self._most_entries
        return is_large and not self._is_only_model

    def _leave(self, solved: bool) -> list[Node]:
        visit, self._visit = self._visit, None
        if visit is None:
            return []
        self._has_progressed |= solved or visit.is_closed
        return self._processor.conclude(visit, self._master if solved else None)

    def _give_up(self) -> None:
        self._leave(solved=False)
        self._has_progressed = True
        self._model.interruptSolve()
