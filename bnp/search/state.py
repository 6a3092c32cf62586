"""The standing of one covering problem: its best cover, its lower bound, and its plugins."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from bnp.contracts import HeuristicResult, HeuristicState
from bnp.errors import PluginError
from bnp.kernels.compiler import BitMatrix, Integers
from bnp.kernels.packing import PackedSets, distinct_rows, empty_rows, incidence, pack_pairs
from bnp.run import Run
from bnp.search.chain import PricerChain
from bnp.search.groups import Groups
from bnp.search.guards import checked_columns, checked_cover, checked_result
from bnp.search.problem import TOLERANCE, CoveringProblem, Solution, Subproblem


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
        self._adopt(classes)
        self.lower = 1
        """No cover smaller than this exists, or none is of use to the caller."""
        self.lp_bound: float = 1
        self.ceiling = math.inf
        """The current tree looks only for covers smaller than this."""
        self.unchecked: set[str] = set()
        self.columns = self.cover
        """What the next root starts with."""
        self.root_seen = False

    @property
    def upper(self) -> int:
        return len(self.cover)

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
            self.offer(solution.support())

    def note_root_bound(self, root: Subproblem, converged: bool) -> None:
        self.lp_bound = root.lp_bound
        self.prove(root.bound)

    def new_root(self) -> Subproblem:
        columns = distinct_rows(np.concatenate([self.cover, self.columns]))
        self.singles.extend(columns, np.arange(len(self.problem)))
        return Subproblem(columns=distinct_rows(columns), bound=self.lower, lp_bound=self.lp_bound)

    def prove(self, bound: int) -> None:
        if bound > self.lower:
            self.lower = bound
            self.publish(self)

    def offer(self, cover: BitMatrix) -> None:
        """Consider feasible sets that together hold every item."""
        membership = incidence(cover, len(self.problem))
        if not membership.any(axis=0).all():
            return  # an LP solution within its tolerances, but no cover
        classes = membership.argmax(axis=0)
        size = len(np.unique(classes))
        if size < self.lower and self.unchecked:
            names = ", ".join(map(repr, sorted(self.unchecked)))
            raise PluginError(f"a bound from pricer {names} was wrong: {size} classes suffice, not {self.lower}")
        if size < self.upper:
            self._adopt(classes)
            self.publish(self)

    def start(self) -> None:
        nothing = Solution(0.0, np.zeros(len(self.problem)), empty_rows(0, len(self.problem)), np.zeros(0))
        self.columns = np.concatenate([self.columns, self.consult({"start"}, nothing)])

    def consult(
        self, occasions: set[str], solution: Solution, depth: int = 0, last_column: list[int] | None = None
    ) -> BitMatrix:
        """Run the heuristics that are due, take their covers, and return their columns."""
        found = [empty_rows(0, len(self.problem))]
        for heuristic in self.heuristics:
            if heuristic.when.isdisjoint(occasions) or self.finished:
                continue
            state = HeuristicState(
                _groups=self.singles,
                incumbent=PackedSets(self.cover.copy()),
                lower_bound=self.lower,
                columns=PackedSets(solution.columns.copy()),
                values=solution.values.copy(),
                duals=solution.duals.copy(),
                last_column=last_column and list(last_column),
                depth=depth,
                **self.run.surroundings(),
            )
            plugin = heuristic.plugin
            result = checked_result(plugin, self.run.call(heuristic, state), HeuristicResult)
            if result.cover is not None:
                self.offer(checked_cover(plugin, result.cover, self.singles))
            found.append(checked_columns(plugin, result.columns, self.singles))
            self.run.usage(plugin)["columns"] += len(found[-1])
        columns = np.concatenate(found)
        if len(columns):
            self.singles.extend(columns, np.argsort(-solution.duals, kind="stable"))
        return columns

    def _adopt(self, classes: Integers) -> None:
        used, self.classes = np.unique(classes, return_inverse=True)
        self.cover = pack_pairs(self.classes, np.arange(len(classes)), len(used), len(classes))
