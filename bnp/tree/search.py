"""The seam between the tree and a formulation.

The tree owns the open nodes, the bounds, the proof, the hosts and the threads. A formulation owns its columns, its
pricing rounds and its branching. Each call across the seam is made once a node or once a round, on whole arrays.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import TYPE_CHECKING, Generic, Never, Protocol, Self, TypeVar

from bnp.colgen.loop import LPSolution, MasterLP
from bnp.model.bounds import Bounds, SolutionType
from bnp.model.nodes import Node, NodeType, Recorder
from bnp.runtime.services import Runtime
from bnp.tree.frontier import Frontier

if TYPE_CHECKING:
    from bnp.tree.team import Hiring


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


VisitType = TypeVar("VisitType", bound=Visit)
LPType = TypeVar("LPType", bound=MasterLP[Never, LPSolution])

PLUNGE = 0.25  # of the gap; a plunge goes on while its node's bound is within this of the best


@dataclass(frozen=True, kw_only=True)
class Hosting:
    """Where the trees of one run are processed."""

    runtime: Runtime
    host: str | None
    """Either "scip" or "native". An engine without branch-and-price has none."""
    node_selection: str
    helpers: int = 0
    """How many more threads may work on one tree."""
    record: Callable[..., None] | None = None
    """Takes each pricing problem."""
    hire: "Hiring | None" = None
    """Supplies the workers that share a tree."""


class TreeSearch(ABC, Generic[NodeType, SolutionType]):
    """The state of one formulation's trees."""

    bounds: Bounds[SolutionType]

    def __init__(self, setup: Hosting) -> None:
        self.setup, self.runtime = setup, setup.runtime.child()
        self.proof = Recorder()
        self.frontier: Frontier[NodeType] = Frontier()
        self.is_depth_first = setup.node_selection == "depth-first"

    @property
    def is_finished(self) -> bool:
        return self.bounds.is_reached or self.runtime.stopped

    def waiting(self) -> Iterable[NodeType]:
        """The open nodes that are worth a visit, the next first."""
        nodes = (node for node in self.frontier if not node.obstacle)
        return nodes if self.is_depth_first else sorted(nodes, key=lambda node: node.lp_bound)

    def may_plunge(self, child: NodeType) -> bool:
        """Whether a host may go on with a child of its node, instead of the first that is waiting."""
        if self.is_depth_first:
            return True
        best = min((node for node in self.frontier if not node.obstacle), key=lambda node: node.lp_bound)
        return child.bound <= best.bound or child.lp_bound <= best.lp_bound + PLUNGE * (
            self.bounds.cutoff - best.lp_bound
        )

    def take_bound(self) -> None:
        """What the current tree has proven so far."""
        self.bounds.prove(min([self.bounds.cutoff, *(node.bound for node in self.frontier)]), self.frontier.tree.root)

    def look_around(self) -> None:
        """Called while others work on the nodes, so that the search hears of what happens beside it."""
        return

    @abstractmethod
    def resume_tree(self) -> bool:
        """Go on with a tree from before, if there is one."""

    @abstractmethod
    def plant_tree(self) -> NodeType:
        """Start a new tree, and return its root."""

    def has_next_tree(self) -> bool:
        """After a tree has ended with open bounds: whether another could do more."""
        return True

    def is_near_end(self) -> bool:
        """Whether the current tree may well be the last."""
        return True

    @abstractmethod
    def replicator(self) -> Callable[..., Self]:
        """From a worker's setup, it makes a search for other nodes of the current tree. It can be pickled."""

    @abstractmethod
    def host(self, node: NodeType, until: float) -> None:
        """Have the host process an open node. It may go on below it until the given `time.perf_counter()`."""


class Search(TreeSearch[NodeType, SolutionType], Generic[NodeType, VisitType, LPType, SolutionType]):
    """A formulation's part of each step at a node."""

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
