"""What happens at a node, whatever the formulation and whichever host has chosen it."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Generic

from bnp.model.proof import Recorder
from bnp.runtime.services import Runtime
from bnp.tree.frontier import AnyNode, Frontier

Host = Callable[[Any, Any, float], None]
"""Given a processor, processes an open node. It may go on below it until the given `time.perf_counter()`."""


@dataclass(frozen=True, kw_only=True)
class Hosting:
    """The hosting says where the trees of one run are processed."""

    runtime: Runtime
    host: Host
    share: Callable[["NodeProcessor[Any]"], None] | None = None
    """Has a cluster work through the frontier."""


class NodeProcessor(ABC, Generic[AnyNode]):
    """The node processor takes a node from the frontier, and leaves it closed, replaced by children, or interrupted.

    A host calls `begin`, drives the column generation that it gets, lets the heuristics run, and calls `conclude`.
    """

    setup: Hosting
    goal: Any
    """Has the `cutoff`, and says whether it `closes` a node and whether it `is_reached`."""
    bounds: Any
    """Has the `incumbent` and the `unchecked` pricers, and takes an `offer`."""

    def __init__(self, runtime: Runtime) -> None:
        self.proof = Recorder()
        self.frontier: Frontier[AnyNode] = Frontier()
        self.runtime = runtime.child()

    @property
    def is_finished(self) -> bool:
        return self.goal.is_reached or self.runtime.stopped

    def waiting(self) -> Iterable[AnyNode]:
        """The open nodes that are worth a visit, the next first."""
        return self.frontier

    def look_around(self) -> None:
        """Called while others work on the nodes, so that the search hears of what happens beside it."""
        return

    def explore(self, until: float) -> None:
        """The tree loop. It takes at least one node, and none after the given `time.perf_counter()`."""
        while not self.is_finished and (node := next(iter(self.waiting()), None)):
            self.setup.host(self, node, until)
            if time.perf_counter() >= until:
                return

    def begin(self, node: AnyNode) -> Any:
        """The column generation of one visit, which works on a copy of the node."""
        copy = self._copy(node)
        if copy.id is None and not self.goal.closes(copy):
            copy.id = self.runtime.admit_node()
        return self._visit(copy)

    def conclude(self, visit: Any, master: Any) -> list[AnyNode]:
        """Returns the children, the most promising one last. Without a solved master, an open node stays open."""
        node, children = visit.node, []
        if visit.is_closed:
            if not self.goal.is_reached:  # then the incumbent closes nodes, which proves nothing of the tree's question
                self.frontier.replace([node], [])
        elif master is None or self.is_finished:
            self.frontier.replace([node], [node])
            return []
        else:
            children = self._branch(visit, master)
        if self.runtime.events.observers:
            self.runtime.events.emit("node", **visit.place, lp_value=master.solution().value if master else None)
        return children

    @abstractmethod
    def _copy(self, node: AnyNode) -> AnyNode: ...

    @abstractmethod
    def _visit(self, node: AnyNode) -> Any: ...

    @abstractmethod
    def _branch(self, visit: Any, master: Any) -> list[AnyNode]:
        """Replace the node by its children, in the frontier too."""
