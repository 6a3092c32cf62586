"""The seam between the tree and a formulation.

The tree owns the open nodes, the bounds, the proof, the hosts and the threads. A formulation owns its columns, its
pricing rounds and its branching. Each call across the seam is made once a node or once a round, on whole arrays.
"""

import time
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Generic, Protocol, Self, TypeVar

from bnp.model.bounds import Bounds, SolutionType
from bnp.model.nodes import Node, NodeType
from bnp.model.proof import Recorder
from bnp.runtime.services import Runtime
from bnp.tree.frontier import Frontier


class Visit(Protocol):
    """The column generation of one visit to one node. It works on its own copy of the node."""

    @property
    def node(self) -> Node: ...

    @property
    def is_closed(self) -> bool: ...

    @property
    def is_stuck(self) -> bool:
        """Whether the node must stay open although its LP is solved."""

    @property
    def place(self) -> Mapping[str, object]:
        """The node, as events describe it."""


class LPSolution(Protocol):
    @property
    def value(self) -> float: ...


class NodeLP(Protocol):
    """A node's restricted master, whoever solves it."""

    def solution(self) -> LPSolution: ...


VisitType = TypeVar("VisitType", bound=Visit)
LPType = TypeVar("LPType", bound=NodeLP)


class Sharer(Protocol):
    def __call__(self, search: "Search[NodeType, VisitType, LPType, SolutionType]") -> None:
        """Have a cluster work through the search's open nodes."""


@dataclass(frozen=True, kw_only=True)
class Hosting:
    """Where the trees of one run are processed."""

    runtime: Runtime
    share: Sharer | None = None
    helpers: int = 0
    """How many more threads may work on one tree."""


class Search(ABC, Generic[NodeType, VisitType, LPType, SolutionType]):
    """The state of one formulation's trees. A subclass supplies the formulation's part of each step."""

    setup: Hosting
    bounds: Bounds[SolutionType]
    is_depth_first: bool

    def __init__(self, runtime: Runtime) -> None:
        self.proof = Recorder()
        self.frontier: Frontier[NodeType] = Frontier()
        self.runtime = runtime.child()

    @property
    def is_finished(self) -> bool:
        return self.bounds.is_reached or self.runtime.stopped

    def waiting(self) -> Iterable[NodeType]:
        """The open nodes that are worth a visit, the next first."""
        return self.frontier

    def explore(self, until: float) -> None:
        """The tree loop. It takes at least one node, and none after the given `time.perf_counter()`."""
        while not self.is_finished and (node := next(iter(self.waiting()), None)):
            self.host(node, until)
            if time.perf_counter() >= until:
                return

    def take_bound(self) -> None:
        """What the current tree has proven so far."""
        self.bounds.prove(min([self.bounds.cutoff, *(node.bound for node in self.frontier)]), self.frontier.tree.root)

    def look_around(self) -> None:
        """Called while others work on the nodes, so that the search hears of what happens beside it."""
        return

    # Trees

    @abstractmethod
    def resume_tree(self) -> bool:
        """Go on with a tree from before, if there is one."""

    @abstractmethod
    def plant_tree(self) -> NodeType:
        """Start a new tree, and return its root."""

    def has_next_tree(self) -> bool:
        """After a tree has ended with open bounds: whether another could do more."""
        return True

    @abstractmethod
    def replica(self, runtime: Runtime) -> Self:
        """One for another thread, to work on nodes of the current tree with plugins of its own."""

    @abstractmethod
    def host(self, node: NodeType, until: float) -> None:
        """Have the host process an open node. It may go on below it until the given `time.perf_counter()`."""

    # Nodes

    @abstractmethod
    def copy(self, node: NodeType) -> NodeType:
        """For a visit to work on."""

    @abstractmethod
    def visit(self, node: NodeType) -> VisitType: ...

    @abstractmethod
    def solve_lp(self, visit: VisitType) -> LPType | None:
        """All rounds of column generation, in an LP of bnp's own. None unless that ends solved."""

    def separate(self, visit: VisitType, lp: LPType) -> bool:
        """Add cuts that the LP solution breaks. True if there were any."""
        return False

    @abstractmethod
    def run_heuristics(self, visit: VisitType, lp: LPType) -> None: ...

    @abstractmethod
    def branch(self, visit: VisitType, lp: LPType) -> list[NodeType]:
        """Replace the node by its children, in the frontier too. The most promising one is the last."""

    def concluding(self, visit: VisitType) -> AbstractContextManager[None]:
        """Surrounds the end of a visit, to keep what it has learnt."""
        return nullcontext()
