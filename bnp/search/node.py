"""One visit to a node: bound it, let the heuristics see it, and split it."""

import numpy as np

from bnp.kernels.compiler import BitMatrix
from bnp.search.enumeration import apply_floor
from bnp.search.generation import ColumnGeneration
from bnp.search.problem import Relaxation, Solution, Subproblem
from bnp.search.side_lp import COLUMNS_PER_ROW, SideLP
from bnp.search.splitting import POOL_COLUMNS_PER_ITEM, split, useful_columns
from bnp.search.state import Search


class Node:
    def __init__(self, search: Search, subproblem: Subproblem) -> None:
        self.search = search
        self.subproblem = subproblem
        self.generation = ColumnGeneration(search, subproblem)
        self.side_lp: SideLP | None = None
        """Set once column generation has ended there."""
        if not (subproblem.started or self.closed):
            subproblem.started = search.run.admit_node()

    @property
    def closed(self) -> bool:
        return self.generation.closed

    def warm_up(self) -> None:
        """Run all of column generation on the side LP, if this search has one."""
        search = self.search
        if self.side_lp or self.closed or not search.has_side_lp or search.finished:
            return
        lp = self._start_lp()
        lp.program.demand[:] = self.generation.reduce()
        if uncovered := lp.uncovered():
            lp.add(self.generation.cover_items(uncovered))
        if self.closed or lp.optimize(lambda solution: self._next_columns(lp, solution)):
            self.side_lp = lp
        elif not search.finished:  # rounding errors; SCIP's LP solver takes over
            search.has_side_lp = search.may_list = False

    def run_heuristics(self, solution: Solution) -> None:
        search, generation, subproblem = self.search, self.generation, self.subproblem
        if self.closed:
            return
        occasions = {"node"} if search.root_seen else {"node", "root"}
        search.root_seen = True
        proposed = search.consult(occasions, solution, generation.depth, generation.last_column)
        if len(proposed) and not subproblem.listed:
            subproblem.columns = np.concatenate([subproblem.columns, generation.allowed(proposed)])

    def children(self, relaxation: Relaxation) -> list[Subproblem]:
        """Empty for a closed node; else two, the more promising one first."""
        if self.closed:
            return []
        if self.generation.depth == 0:
            self.search.columns = useful_columns(self.generation, relaxation.solution())
            if self.search.stepwise:
                self.search.ceiling = self.subproblem.bound + 1
        if self.side_lp:
            apply_floor(self.generation, self.side_lp.solution())
            self.side_lp.apply(self.subproblem.floors)
        return split(self.generation, relaxation)

    def report(self, lp_value: float | None) -> None:
        if self.closed:
            self.search.frontier.replace(self.search, [self.subproblem], [])
        self.search.run.emit("node", depth=self.generation.depth, lp_value=lp_value)

    def _start_lp(self) -> SideLP:
        subproblem = self.subproblem
        start, subproblem.start_lp = subproblem.start_lp, None
        if start:
            return start()
        size, columns = len(self.search.problem), subproblem.columns
        if subproblem.listed:  # an LP that holds the whole list would never price, and so never shed columns
            columns = columns[:: len(columns) // (COLUMNS_PER_ROW * size) + 1].copy()
        return SideLP.fresh(size, columns, self.search.run)

    def _next_columns(self, lp: SideLP, solution: Solution) -> BitMatrix:
        subproblem = self.subproblem
        if lp.shed and not subproblem.listed:
            subproblem.columns = np.concatenate([subproblem.columns, lp.shed.pop()])
            if len(subproblem.columns) > 2 * POOL_COLUMNS_PER_ITEM * len(solution.duals):
                subproblem.columns = useful_columns(self.generation, solution)
        return self.generation.next_columns(solution)


def visit(search: Search, subproblem: Subproblem) -> list[Subproblem]:
    """Work on a node with the side LP alone. Returns what stays open, the next to visit last."""
    node = Node(search, subproblem)
    node.warm_up()
    if node.closed:
        node.report(None)
        return []
    if node.side_lp and not search.finished:
        node.run_heuristics(node.side_lp.solution())
    if node.side_lp is None or search.finished:
        return [subproblem]
    children = node.children(node.side_lp)
    node.report(node.side_lp.solution().value)
    return children[::-1]


def search_listed(search: Search, waiting: list[Subproblem]) -> list[Subproblem]:
    """The cover search: listed nodes need no pricer, so they need no SCIP. Returns what stays open."""
    while waiting and search.has_side_lp and not search.finished:
        waiting += visit(search, waiting.pop())
    return waiting
