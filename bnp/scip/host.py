"""The SCIP host: SCIP selects the nodes and solves their LPs, and bnp prices and branches in its callbacks.

A node leaves the frontier only when an integer bound closes it, or when it has children. Whatever else makes
SCIP drop one (a limit, a tolerance, a user's setting), it stays open, so no floating-point value decides a bound.

SCIP cannot delete columns. So a model stops at a budget, and each node that it leaves open gets a new one.
"""

import time
from abc import ABC, abstractmethod
from functools import partial
from typing import Any, Generic, Protocol, TypeVar

from pyscipopt import SCIP_RESULT

from bnp.colgen.loop import LPSolution, MasterLP
from bnp.model.bounds import SolutionType
from bnp.model.nodes import NodeType
from bnp.scip.adapters import Callbacks, Reply
from bnp.scip.lp import ScipLP
from bnp.scip.model import optimize
from bnp.tree.processor import NodeProcessor
from bnp.tree.search import Search, VisitType

ROOT = 1  # SCIP's number for it


class FocusLP(MasterLP[Any, LPSolution], Protocol):
    """The LP of the node that SCIP has in focus."""

    def enforce(self) -> bool:
        """Add the node's rows, and fix to zero all that it forbids, wherever it was priced. True if that fixed any."""

    def read(self) -> LPSolution:
        """Take SCIP's current optimum, or its Farkas ray."""


FocusType = TypeVar("FocusType", bound=FocusLP)


class ModelSearch(ABC, Generic[NodeType, VisitType, FocusType, SolutionType]):
    """The subtree that one SCIP model works on. Its public methods answer SCIP's callbacks."""

    def __init__(
        self, lp: ScipLP, search: Search[NodeType, VisitType, Any, SolutionType], root: VisitType, until: float
    ) -> None:
        """`root` is a visit that has begun."""
        self._lp, self._model, self._search, self._until = lp, lp.model, search, until
        self._processor = NodeProcessor(search)
        self._children: dict[int, NodeType] = {}
        """Those that SCIP has yet to enter, by its numbers."""
        self._number = ROOT
        self._visit: VisitType | None = root
        self._master = self._new_master(root)
        self._has_progressed = self._is_transformed = False

    def solve(self, callbacks: Callbacks) -> bool:
        """False if SCIP gave up before it had done anything."""
        runtime, callbacks.search = self._search.runtime, self
        callbacks.stats = runtime.stats
        runtime.stats.timed("lp", "scip", partial(optimize, self._model), runtime.token)
        if callbacks.failure is not None:
            raise callbacks.failure
        self._leave(solved=False)
        return self._has_progressed or self._search.is_finished

    def propagate(self) -> Reply:
        if (visit := self._focus()) is None:  # SCIP also propagates ancestors again
            return {"result": SCIP_RESULT.DIDNOTRUN}
        if visit.is_closed:
            self._leave(solved=False)
            return {"result": SCIP_RESULT.CUTOFF}
        return {"result": SCIP_RESULT.REDUCEDDOM if self._master.enforce() else SCIP_RESULT.DIDNOTFIND}

    def price(self) -> Reply:
        if (visit := self._focus()) is None or not self._lp.is_solved:
            return {"result": SCIP_RESULT.DIDNOTRUN}
        solution = self._master.read()
        if self._lp.is_over_budget and self._set_aside(visit, solution):
            self._give_up()
            return {"result": SCIP_RESULT.DIDNOTRUN}
        added = self._add(visit.next_columns(solution))
        if visit.is_closed:
            self._leave(solved=True)
            return {"result": SCIP_RESULT.SUCCESS, "lowerbound": self._model.infinity(), "stopearly": True}
        # Without `stopearly`, SCIP would take "no column" as proof that the LP value bounds the node.
        return {"result": SCIP_RESULT.SUCCESS, "lowerbound": self._bound_for_scip(visit), "stopearly": not added}

    def branch(self) -> Reply:
        if self._focus() is None or not self._lp.is_solved:
            return {"result": SCIP_RESULT.CUTOFF}
        self._master.read()
        children = self._leave(solved=True)
        for priority, child in enumerate(children):
            self._children[self._model.createChild(priority, self._model.getLPObjVal()).getNumber()] = child
        return {"result": SCIP_RESULT.BRANCHED if children else SCIP_RESULT.CUTOFF}

    def improve(self, _heuristic: Any, after_lp: bool) -> Reply:
        if (visit := self._focus()) and after_lp and self._lp.is_solved:
            self._master.read()
            self._search.run_heuristics(visit, self._master)
        return {"result": SCIP_RESULT.DIDNOTFIND}

    @abstractmethod
    def _new_master(self, visit: VisitType) -> FocusType: ...

    @abstractmethod
    def _set_aside(self, visit: VisitType, solution: Any) -> bool:
        """Keep the node's useful columns for its next model. False if it must stay in this one."""

    @abstractmethod
    def _bound_for_scip(self, visit: VisitType) -> float: ...

    def _may_enter(self, child: NodeType) -> bool:
        is_worthwhile = self._search.bounds.closes(child) or self._search.may_plunge(child)
        return is_worthwhile and time.perf_counter() < self._until and not self._lp.is_over_budget

    def _must_end(self) -> bool:
        return self._search.is_finished

    def _focus(self) -> Any:
        """The visit to the node that SCIP is at, unless that is done with or the search must end."""
        if not self._is_transformed:
            self._lp.transform()
            self._is_transformed = True
        number = self._number if self._model.inProbing() else self._model.getCurrentNode().getNumber()
        if number in self._children:
            self._leave(solved=False)
            if self._may_enter(child := self._children.pop(number)):
                self._number, self._visit = number, self._processor.begin(child)
                self._master = self._new_master(self._visit)
            else:
                self._give_up()
        if self._must_end():
            self._give_up()
        return self._visit if number == self._number else None

    def _add(self, columns: Any) -> int:
        added = self._master.add(columns)
        self._search.runtime.stats.counts["columns"] += added
        return added

    def _leave(self, solved: bool) -> list[NodeType]:
        visit, self._visit = self._visit, None
        if visit is None:
            return []
        self._has_progressed |= solved or visit.is_closed
        return self._processor.conclude(visit, self._master if solved else None)

    def _give_up(self) -> None:
        self._leave(solved=False)
        self._has_progressed = True
        self._model.interruptSolve()
