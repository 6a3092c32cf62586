"""The standing of one covering problem: its best cover, its lower bound, and its plugins."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from bnp.errors import PluginError
from bnp.kernels.compiler import BitMatrix, Bitset, Integers
from bnp.kernels.packing import distinct_rows, empty_rows, incidence, pack_pairs
from bnp.run import Run
from bnp.search.chain import PricerChain
from bnp.search.floors import Floors
from bnp.search.frontier import Frontier
from bnp.search.groups import Groups
from bnp.search.problem import TOLERANCE, CoveringProblem, Solution, Subproblem
from bnp.search.proof import Recorder
from bnp.search.proposals import Proposal, disjoint_classes, propose
from bnp.search.side_lp import MOST_ROWS

SPARE_COLUMNS = 1000


class Search:
    def __init__(self, problem: CoveringProblem, run: Run, classes: Integers, publish: Callable[[Any], None]) -> None:
        """`classes` numbers each item's class in a first cover. `publish` hears of better bounds."""
        self.problem = problem
        self.run = run
        self.singles = Groups(problem)
        self.chain = PricerChain(run)
        self.rule = run.toolkit.branching.instantiate()
        self.threshold = run.toolkit.threshold.instantiate()
        self.heuristics = [plugin.instantiate() for plugin in run.toolkit.heuristics]
        self.publish = publish
        used, numbers = np.unique(classes, return_inverse=True)
        self.cover = pack_pairs(numbers, np.arange(len(problem)), len(used), len(problem))
        self.spare_columns = empty_rows(0, len(problem))
        self.lower = 1
        """No cover smaller than this exists, or none is of use to the caller."""
        self.proven = 1
        """By this search itself."""
        self.lp_bound: float = 1
        self.ceiling = math.inf
        """The current tree looks only for covers smaller than this."""
        self.unchecked: set[str] = set()
        self.columns = self.cover
        """What the next root starts with."""
        self.root_seen = False
        self.stepwise = True
        """Whether each tree asks only if `lower` classes suffice."""
        tuned = run.options.preset is None
        self.always_heeds_threshold = not tuned or run.options.threshold is not None
        """Even at a node that no bound can close yet."""
        self.has_side_lp = tuned and len(problem) <= MOST_ROWS and not run.options.scip_parameters
        # A list would take the place of the user's own pricers.
        self.may_list = tuned and problem.test is None and all(plugin.built_in for plugin in run.toolkit.pricers)
        # A user's heuristic may count on an LP solution that covers every item.
        own_heuristics = all(plugin.built_in for plugin in run.toolkit.heuristics)
        self.may_reduce = run.options.reduce and problem.test is None and own_heuristics
        self.listing_gap = math.inf
        """The largest distance from z to the target at which listing has not yet been seen to fail."""
        self.proof = Recorder()
        self.frontier = Frontier()
        self.tree = self.proving_tree = 0
        """The proof's numbers for the current root, and for the root that proves `lower`."""
        self.between_rounds: Callable[[], None] = lambda: None

    @property
    def upper(self) -> int:
        return len(self.cover)

    @property
    def classes(self) -> Integers:
        """The class of each item in the best cover."""
        return incidence(self.cover, len(self.problem)).argmax(axis=0)

    @property
    def cutoff(self) -> int:
        """A node with this bound is closed."""
        return int(min(self.ceiling, self.upper))

    @property
    def solved(self) -> bool:
        return self.lower >= self.upper

    @property
    def finished(self) -> bool:
        return self.solved or self.run.limits.stopped

    def closes(self, subproblem: Subproblem) -> bool:
        return subproblem.bound >= self.cutoff

    def is_settled(self, subproblem: Subproblem, solution: Solution) -> bool:
        """More columns can only lower z, so a bound of ⌈z⌉ is the last word of this node's LP."""
        return subproblem.bound >= solution.least_cover()

    def note_solution(self, solution: Solution) -> None:
        if np.count_nonzero(solution.values > TOLERANCE) < self.upper:
            self.offer(disjoint_classes(solution.support(), len(self.problem)))

    def note_root_bound(self, root: Subproblem, weights: Integers, heaviest: int, converged: bool) -> None:
        self.lp_bound = root.lp_bound
        self.prove(root.bound)

    def new_root(self) -> Subproblem:
        columns = distinct_rows(np.concatenate([self.cover, self.columns]))
        self.singles.extend(columns)
        self.tree = self.proof.open_tree()
        return Subproblem(
            columns=distinct_rows(columns),
            floors=Floors.none(len(self.problem)),
            number=self.tree,
            bound=self.lower,
            lp_bound=self.lp_bound,
        )

    def prove(self, bound: int) -> None:
        if bound > self.lower:
            self.lower = self.proven = bound
            self.proving_tree = self.tree
            self.publish(self)

    def offer(self, cover: BitMatrix | None) -> None:
        """Consider disjoint feasible sets that together hold every item."""
        if cover is None:
            return
        if len(cover) < self.proven and self.unchecked:
            names = ", ".join(map(repr, sorted(self.unchecked)))
            raise PluginError(f"a bound from pricer {names} was wrong: {len(cover)} classes suffice, not {self.proven}")
        if len(cover) < self.upper:
            self.cover = cover
            self.publish(self)

    def take(self, proposal: Proposal) -> None:
        """From outside a node. Its columns wait for the next node that can use them."""
        self.offer(proposal.cover)
        self.spare_columns = np.concatenate([self.spare_columns, proposal.columns])[-SPARE_COLUMNS:]

    def start(self) -> None:
        self.add_root_columns(self.consult({"start"}))

    def add_root_columns(self, columns: BitMatrix) -> None:
        self.columns = np.concatenate([self.columns, columns])

    def consult(
        self,
        occasions: set[str],
        solution: Solution | None = None,
        depth: int = 0,
        last_column: Bitset | None = None,
    ) -> BitMatrix:
        """Run the heuristics that are due, take their covers, and return their columns."""
        found, self.spare_columns = [self.spare_columns], self.spare_columns[:0]
        for heuristic in self.heuristics:
            if not (heuristic.when.isdisjoint(occasions) or self.finished):
                proposal = propose(self, heuristic, self.cover, solution, depth, last_column)
                self.offer(proposal.cover)
                found.append(proposal.columns)
        return np.concatenate(found) if len(found) > 1 else found[0]
