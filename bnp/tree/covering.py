"""The node processor for unit-cost covering, which has bitset columns, enumeration and a proof."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from bnp.colgen.generation import ColumnGeneration
from bnp.colgen.goal import Goal
from bnp.colgen.heuristics import Heuristics
from bnp.colgen.pricing import PricerChain
from bnp.kernels.compiler import Integers
from bnp.lp.dense import MOST_ROWS
from bnp.lp.master import MasterLP
from bnp.model.bounds import Bounds
from bnp.model.columns import Solution
from bnp.model.config import SearchConfig
from bnp.model.contracts import PricingProblem
from bnp.model.formulation import Formulation
from bnp.model.groups import Groups
from bnp.model.nodes import Node
from bnp.model.plugins import Plugins
from bnp.model.thresholds import ReducedCostThresholds
from bnp.runtime.services import Runtime
from bnp.tree.branching import child_of, choose_branches
from bnp.tree.enumeration import Enumerator
from bnp.tree.processor import Hosting, NodeProcessor


@dataclass(frozen=True, kw_only=True)
class Setup(Hosting):
    """A setup is all that the covering searches of one run have in common."""

    config: SearchConfig
    plugins: Plugins
    record: Callable[[PricingProblem], None] | None = None
    helpers: int = 0
    """How many more threads may work on one tree."""


class CoveringProcessor(NodeProcessor[Node]):
    """The covering processor branches on pairs of items, in trees that each ask about one number of classes."""

    setup: Setup
    goal: Goal
    bounds: Bounds

    def __init__(self, formulation: Formulation, goal: Goal, setup: Setup) -> None:
        super().__init__(setup.runtime)
        self.formulation, self.goal, self.bounds, self.setup = formulation, goal, goal.bounds, setup
        self.singles = Groups(formulation)
        self.chain = PricerChain(setup.plugins, self.runtime, setup.config, setup.record)
        self.heuristics = Heuristics(setup.plugins.heuristics, self.singles, goal, self.chain)
        self.root_columns = goal.bounds.cover[:0]
        """What the next root starts with, beside the incumbent."""
        self.has_seen_root = False
        self.hand_over_root: Callable[[Solution], None] | None = None
        """Takes the root's solution, if somebody else runs the `root` heuristics."""
        self._rule = setup.plugins.branching.instantiate()
        self._enumerator = Enumerator()

    @property
    def suits_dense_simplex(self) -> bool:
        return self.setup.config.dense_simplex and len(self.formulation) <= MOST_ROWS

    def replica(self, runtime: Runtime) -> "CoveringProcessor":
        """One for another thread, with plugins of its own."""
        return for_subtrees(
            self.formulation, self.bounds.classes, self.goal.cutoff, replace(self.setup, runtime=runtime)
        )

    def look_around(self) -> None:
        self.heuristics.between_rounds()

    def run_start_heuristics(self) -> None:
        self.root_columns += self.heuristics.run({"start"})

    def new_root(self) -> Node:
        pool = (self.bounds.cover + self.root_columns).distinct()
        self.singles.extend(pool.items)
        return Node(
            number=self.proof.open_tree(),
            pool=pool.distinct(),
            thresholds=ReducedCostThresholds.none(len(self.formulation)),
            bound=self.goal.target,
            lp_bound=self.goal.lp_bound,
        )

    def run_heuristics(self, visit: ColumnGeneration, solution: Solution) -> None:
        if not (visit.is_closed or self.runtime.stopped):
            occasions, self.has_seen_root = {"node"} if self.has_seen_root else {"node", "root"}, True
            if "root" in occasions and self.hand_over_root:
                self.hand_over_root(solution)
                occasions.remove("root")
            proposed = visit.run_heuristics(occasions, solution)
            if len(proposed) and not visit.node.is_enumerated:
                visit.node.pool += proposed

    def _copy(self, node: Node) -> Node:
        copy, node.warm_start = replace(node), None
        return copy

    def _visit(self, node: Node) -> ColumnGeneration:
        groups = Groups(self.formulation, node.decisions)
        return ColumnGeneration(node, groups, self.goal, self.chain, self.heuristics, self.proof, self.setup.config)

    def _branch(self, visit: ColumnGeneration, master: MasterLP) -> list[Node]:
        node, solution, config = visit.node, master.solution(), self.setup.config
        fixes_question = node.depth == 0 and not config.one_model
        if fixes_question:
            self.root_columns = visit.useful_columns(solution)
            self.goal.limit = node.bound + 1
        self._enumerator.apply(visit, solution, may_enumerate=config.enumeration)
        master.restrict_to(node)
        branches = choose_branches(visit, master, self._rule)
        pool = node.pool if node.is_enumerated else visit.useful_columns(solution)
        with self.frontier.step():
            numbers = self.proof.split(node.number, *branches[0].decision[:2])
            pairs = zip(branches, numbers, strict=True)
            children = [child_of(node, pool, branch, number, master) for branch, number in pairs][::-1]
            self.frontier.replace([node], children)
            if fixes_question:
                self.frontier.keep(self.goal.cutoff)
        return children


def for_subtrees(formulation: Formulation, classes: Integers, cutoff: int, setup: Setup) -> CoveringProcessor:
    """A processor for nodes of a tree that another one has begun."""
    processor = CoveringProcessor(formulation, Goal(Bounds(classes), cutoff - 1), setup)
    processor.goal.limit, processor.has_seen_root = cutoff, True
    return processor
