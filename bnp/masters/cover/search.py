"""The search for a cover of unit cost, which has bitset columns, enumeration and a proof.

Each tree asks one question: does a cover meet the target? One that it finds is optimal, and an exhausted tree raises
the bound by one. Depth-first order keeps the open nodes few.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Self

from bnp.kernels.compiler import Integers
from bnp.masters.cover.bounds import CoverBounds
from bnp.masters.cover.branching import child_of, choose_branches
from bnp.masters.cover.columns import Columns
from bnp.masters.cover.dense import MOST_ROWS, CoverLP
from bnp.masters.cover.enumeration import Enumerator
from bnp.masters.cover.exhaustion import Exhauster
from bnp.masters.cover.formulation import Formulation
from bnp.masters.cover.generation import ColumnGeneration
from bnp.masters.cover.groups import Groups
from bnp.masters.cover.heuristics import Heuristics
from bnp.masters.cover.nodes import CoverNode
from bnp.masters.cover.pricing import CoverChain
from bnp.masters.cover.setup import Setup
from bnp.masters.cover.thresholds import ReducedCostThresholds
from bnp.tree.processor import NodeProcessor
from bnp.tree.search import Search

NARROW_GAP = 2  # with a wider one, a tree is far from the last


class CoverSearch(Search[CoverNode, ColumnGeneration, CoverLP, Columns]):
    """Branches on pairs of items, in trees that each ask about one number of classes."""

    setup: Setup
    bounds: CoverBounds

    def __init__(self, formulation: Formulation, bounds: CoverBounds, setup: Setup) -> None:
        super().__init__(setup)
        self.formulation, self.bounds = formulation, bounds
        self.singles = Groups(formulation)
        self.chain = CoverChain(setup, self.runtime)
        self.heuristics = Heuristics(setup.plugins.heuristics, self.singles, bounds, self.chain)
        self.root_columns = bounds.cover[:0]
        """What the next root starts with, beside the incumbent."""
        self.has_seen_root = False
        self._rule = setup.plugins.branching.instantiate()
        self._enumerator = Enumerator()
        self._exhauster = Exhauster()

    @property
    def suits_dense_simplex(self) -> bool:
        return self.setup.config.dense_simplex and len(self.formulation) <= MOST_ROWS

    def is_near_end(self) -> bool:
        return self.bounds.upper - self.bounds.target <= NARROW_GAP

    def replicator(self) -> Callable[..., Self]:
        return partial(type(self)._replica, self.formulation, self.bounds.classes, self.bounds.cutoff)

    @classmethod
    def _replica(cls, formulation: Formulation, classes: Integers, cutoff: int, setup: Setup) -> Self:
        search = cls(formulation, CoverBounds(classes, cutoff - 1), setup)
        search.has_seen_root = True
        setup.equip_replica(search)
        return search

    def look_around(self) -> None:
        self.heuristics.between_rounds()

    def run_start_heuristics(self) -> None:
        self.root_columns += self.heuristics.run({"start"})

    def new_root(self) -> CoverNode:
        pool = (self.bounds.cover + self.root_columns).distinct()
        self.singles.extend(pool.items)
        return CoverNode(
            number=self.proof.open_tree(),
            pool=pool.distinct(),
            thresholds=ReducedCostThresholds.none(len(self.formulation)),
            bound=self.bounds.target,
            lp_bound=self.bounds.lp_bound,
        )

    def resume_tree(self) -> bool:
        if is_kept := self.frontier.resume(self.bounds.target + 1, self.bounds.unchecked):
            self.bounds.seek_below(self.bounds.target + 1)
            self.has_seen_root = True
        return is_kept

    def plant_tree(self) -> CoverNode:
        if not self.setup.config.one_model:
            self.bounds.seek_below(math.inf)  # until the root's bound is known
        self.frontier.plant(root := self.new_root(), self.bounds.unchecked)
        return root

    def host(self, node: CoverNode, until: float) -> None:
        if self.setup.host != "native":
            self.setup.in_scip(self, node, until)
        elif not self.suits_dense_simplex:
            self.runtime.stats.fallbacks["too many rows for the dense simplex"] += 1
            self.setup.in_scip(self, node, until)
        elif not NodeProcessor(self).process(node):
            self.setup.in_scip(self, self.frontier.tree.nodes[node.number], 0)  # for this node alone

    def solve_lp(self, visit: ColumnGeneration) -> CoverLP | None:
        return visit.run_on_dense_simplex()

    def run_heuristics(self, visit: ColumnGeneration, master: CoverLP) -> None:
        if not (visit.is_closed or self.runtime.stopped):
            solution = master.solution()
            occasions, self.has_seen_root = {"node"} if self.has_seen_root else {"node", "root"}, True
            proposed = visit.run_heuristics(occasions, solution)
            if len(proposed) and not visit.node.is_enumerated:
                visit.node.pool += proposed

    def copy(self, node: CoverNode) -> CoverNode:
        copy, node.warm_start = replace(node), None
        return copy

    def visit(self, node: CoverNode) -> ColumnGeneration:
        groups = Groups(self.formulation, node.decisions)
        return ColumnGeneration(node, groups, self.bounds, self.chain, self.heuristics, self.proof)

    def branch(self, visit: ColumnGeneration, master: CoverLP) -> list[CoverNode]:
        node, solution, config = visit.node, master.solution(), self.setup.config
        fixes_question = node.depth == 0 and not config.one_model
        if fixes_question:
            self.root_columns = visit.useful_columns(solution)
            self.bounds.seek_below(node.bound + 1)
        self._enumerator.apply(visit, solution, may_enumerate=config.enumeration)
        if config.exhaustion:
            self._exhauster.apply(visit, solution)
        if visit.is_closed:
            self.frontier.replace([] if self.bounds.is_reached else [node], [])
            return []
        master.restrict_to(node)
        branches = choose_branches(visit, master, self._rule)
        pool = node.pool if node.is_enumerated else visit.useful_columns(solution)
        with self.frontier.step():
            numbers = self.proof.split(node.number, *branches[0].decision[:2])
            pairs = zip(branches, numbers, strict=True)
            children = [child_of(node, pool, branch, number, master) for branch, number in pairs][::-1]
            self.frontier.replace([node], children)
            if fixes_question:
                self.frontier.keep(self.bounds.cutoff)
        return children
