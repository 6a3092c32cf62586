"""One SCIP model, which runs the tree of one subproblem.

The master keeps its own books. A node stays in `waiting` until an integer bound closes it or it is
split. Whatever makes SCIP drop a node (a limit, a tolerance, a user's setting), it is handed back
open, so SCIP's floating-point values never decide a bound.

SCIP cannot delete columns. A *sliced* model therefore stops at a budget and hands back its open nodes.
"""

from typing import Any, Self

from pyscipopt import SCIP_LPSOLSTAT, SCIP_RESULT

from bnp.errors import InputError
from bnp.kernels.compiler import BitMatrix
from bnp.scip import parameters
from bnp.scip.adapters import Reply, include_plugins
from bnp.scip.lp import MasterLP
from bnp.scip.model import new_model, optimize
from bnp.search.node import Node, search_listed
from bnp.search.problem import TOLERANCE, Subproblem
from bnp.search.side_lp import SideLP
from bnp.search.splitting import useful_columns
from bnp.search.state import Search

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


class Master:
    def __init__(self, search: Search, subproblem: Subproblem, sliced: bool = False) -> None:
        self.search = search
        self.sliced = sliced
        self.waiting = {ROOT: subproblem}
        self.failure: BaseException | None = None
        self.model = new_model("bnp master", search.run.next_seed())
        parameters.configure(self.model)
        self.lp = MasterLP(self.model, len(search.problem), search.run.limits.flag)
        if not (sliced and search.has_side_lp):
            self.lp.add(subproblem.columns[: FIRST_COLUMNS_PER_ITEM * len(search.problem)], priced=False)
        include_plugins(self)
        self._required = {} if sliced else self.model.getParams()
        parameters.apply(self.model, search.run.options.scip_parameters or {})
        self.has_run = False
        self._budget = len(self.lp.columns) + COLUMN_BUDGET + COLUMN_BUDGET_PER_ITEM * len(search.problem)
        self._entry_budget = self.lp.entries + ENTRY_BUDGET
        self._number = 0
        self._node: Node | None = None
        self._handed_back: list[Subproblem] = []
        self._submitted = 0
        self._progressed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        self.model.free()

    def check_settings(self) -> None:
        """Refuse what a user has done to the model, if it would break the search."""
        parameters.check(self.model, self._required)
        if (self.model.getNConss(), self.model.getNVars()) != (len(self.lp.rows), len(self.lp.variables)):
            raise InputError("the SCIP model's constraints and variables must stay as bnp made them")

    def solve(self) -> list[Subproblem]:
        """Run SCIP, and return the nodes that are still open, the next to visit last."""
        limits = self.search.run.limits
        self.has_run = True
        optimize(self.model, limits)
        if self.failure is not None:
            raise self.failure
        waiting = [each for each in [*self.waiting.values(), *self._handed_back] if not self.search.closes(each)]
        if waiting and self.model.getStatus() in SCIP_LIMITS:
            limits.halt(SCIP_LIMITS[self.model.getStatus()])
        if waiting and self.sliced and not (self._progressed or self.search.finished):
            if not self.search.run.options.scip_parameters:
                raise RuntimeError(f"SCIP gave up on a node with the status {self.model.getStatus()}")
            limits.halt("stopped")
        return waiting

    def propagate(self) -> Reply:
        node = self._focus()
        if node is None:  # SCIP also propagates ancestors again
            return {"result": SCIP_RESULT.DIDNOTRUN}
        node.warm_up()
        if node.closed:
            self._leave(node, None)
            return {"result": SCIP_RESULT.CUTOFF}
        return {"result": SCIP_RESULT.REDUCEDDOM if self.lp.enforce_decisions() else SCIP_RESULT.DIDNOTFIND}

    def price(self) -> Reply:
        node = self._focus()
        if node is None or self.model.getLPSolstat() != SCIP_LPSOLSTAT.OPTIMAL:
            return {"result": SCIP_RESULT.DIDNOTRUN}
        if node.side_lp:
            added = self._add_support(node.side_lp)
        elif self._over_budget():
            node.subproblem.columns = useful_columns(node.generation, self.lp.solution())
            self._give_up()
            return {"result": SCIP_RESULT.DIDNOTRUN}
        else:
            added = self._add(node.generation.next_columns(self.lp.solution()))
        if node.closed:
            self._leave(node, self.model.getLPObjVal())
            return {"result": SCIP_RESULT.SUCCESS, "lowerbound": self.model.infinity(), "stopearly": True}
        # An integer bound would let SCIP drop the node at an integral LP value, though χ_f may be lower.
        bound = 0 if self.sliced else node.subproblem.bound
        # Without `stopearly`, SCIP would take "no column" as proof that the LP value bounds the node.
        return {"result": SCIP_RESULT.SUCCESS, "lowerbound": bound, "stopearly": not added}

    def restore_feasibility(self) -> Reply:
        node = self._focus()
        if node is None:
            return {"result": SCIP_RESULT.DIDNOTRUN}
        uncovered = (self.lp.farkas_multipliers() > TOLERANCE).nonzero()[0].tolist()
        # A warm-up's optimum may leave idle groups uncovered, so it does not always suffice.
        added = self._add_support(node.side_lp) if node.side_lp else 0
        added = added or self._add(node.generation.cover_items(uncovered))
        return {"result": SCIP_RESULT.SUCCESS if added else SCIP_RESULT.DIDNOTRUN}

    def improve(self, heuristic: Any, after_lp: bool) -> Reply:
        node = self._focus()
        if node is not None and after_lp and self.model.getLPSolstat() == SCIP_LPSOLSTAT.OPTIMAL:
            node.run_heuristics((node.side_lp or self.lp).solution())
        if self.sliced or self._submitted == self.search.upper:
            return {"result": SCIP_RESULT.DIDNOTFIND}
        # SCIP's users see the incumbent in its log, statistics and events.
        self._submitted = self.search.upper
        self.lp.add(self.search.cover, priced=False)
        if self.search.run.limits.stopped:  # so some columns may be missing
            return {"result": SCIP_RESULT.DIDNOTFIND}
        candidate = self.model.createSol(heuristic)
        for column in self.search.cover:
            self.model.setSolVal(candidate, self.lp.variable_of(column), 1)
        accepted = self.model.trySol(candidate, printreason=False)
        self.lp.enforce_decisions()
        return {"result": SCIP_RESULT.FOUNDSOL if accepted else SCIP_RESULT.DIDNOTFIND}

    def branch(self) -> Reply:
        node = self._focus()
        if node is None or self.model.getLPSolstat() != SCIP_LPSOLSTAT.OPTIMAL:
            return {"result": SCIP_RESULT.CUTOFF}
        value = self.model.getLPObjVal()
        children = node.children(node.side_lp or self.lp)[::-1]
        self._leave(node, value)
        if self.search.run.client:  # the workers take over
            self._handed_back, children = children, []
        elif node.subproblem.listed and node.side_lp:
            self._handed_back += children
            self._handed_back = search_listed(self.search, self._handed_back)
            children = []
        for priority, child in enumerate(children):
            self.waiting[self.model.createChild(priority, value).getNumber()] = child
        if self._over_budget():
            self._give_up()
        return {"result": SCIP_RESULT.BRANCHED if children else SCIP_RESULT.CUTOFF}

    def _focus(self) -> Node | None:
        """The node that SCIP is at, unless it is done with or the search must end."""
        number = self._number if self.model.inProbing() else self.model.getCurrentNode().getNumber()
        if number != self._number and number in self.waiting:
            self._number, self._node = number, Node(self.search, self.waiting[number])
            self.lp.decisions = self.waiting[number].decisions
        if self.search.run.limits.stopped or (self.sliced and self.search.finished):
            self._give_up()
        return self._node if number == self._number else None

    def _add(self, columns: BitMatrix) -> int:
        added = self.lp.add(columns, priced=True)
        self.search.run.columns += added
        self.search.run.spend(added * WORK_PER_COLUMN_AND_ROW * len(self.search.problem))
        return added

    def _add_support(self, side_lp: SideLP) -> int:
        """After a warm-up, the columns of its optimum are all that SCIP lacks."""
        return self.lp.add(side_lp.solution().support(), priced=True)

    def _over_budget(self) -> bool:
        return self.sliced and (len(self.lp.columns) > self._budget or self.lp.entries > self._entry_budget)

    def _leave(self, node: Node, lp_value: float | None) -> None:
        del self.waiting[self._number]
        self._node, self._progressed = None, True
        node.report(lp_value)

    def _give_up(self) -> None:
        self._node, self._progressed = None, True
        self.model.interruptSolve()
