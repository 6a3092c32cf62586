"""What happens at a node, whatever the formulation and whichever host has chosen it."""

from typing import Generic

from bnp.model.bounds import SolutionType
from bnp.model.nodes import NodeType
from bnp.tree.search import LPType, Search, VisitType


class NodeProcessor(Generic[NodeType, VisitType, LPType, SolutionType]):
    """Takes a node from the frontier, and leaves it closed, replaced by children, or open as it was.

    `process` is the native host. SCIP takes the same steps from its callbacks, between `begin` and `conclude`.
    """

    def __init__(self, search: Search[NodeType, VisitType, LPType, SolutionType]) -> None:
        self._search = search

    def process(self, node: NodeType) -> bool:
        """Branch-and-cut-and-price at one node. False if the LP solver has failed."""
        search, visit = self._search, self.begin(node)
        lp = None if visit.is_closed or search.is_finished else search.solve_lp(visit)
        while lp is not None and search.separate(visit, lp):
            lp = search.solve_lp(visit)
        if lp is not None:
            search.run_heuristics(visit, lp)
        self.conclude(visit, lp)
        return lp is not None or visit.is_closed or search.is_finished

    def begin(self, node: NodeType) -> VisitType:
        search, copy = self._search, self._search.copy(node)
        if copy.id is None and not search.bounds.closes(copy):
            copy.id = search.runtime.admit_node()
        return search.visit(copy)

    def conclude(self, visit: VisitType, lp: LPType | None) -> list[NodeType]:
        """Prune or branch, and return the children. Without a solved LP, an open node stays open."""
        search, children = self._search, list[NodeType]()
        with search.concluding(visit):
            if visit.is_closed:
                # Once the target is met, the incumbent closes nodes, which proves nothing of the tree's question.
                search.frontier.replace([] if search.bounds.is_reached else [visit.node], [])
            elif lp is None or visit.is_stuck or search.is_finished:
                search.frontier.update(visit.node)
                return []
            else:
                children = search.branch(visit, lp)
            if search.runtime.events.observers:
                search.runtime.events.emit("node", **visit.place, lp_value=lp and lp.solution().value)
        return children
