"""Column generation at one node, a round at a time.

With z the restricted master's value and W a limit on every column's dual weight, z / W bounds the
node's LP. A round is a *decision* search for columns heavier than a threshold τ. If it ends empty,
W ≤ τ, and an *optimisation* search follows, which finds W itself. Generation ends early once the
node's bound reaches ⌈z⌉, since more columns can only lower z.
"""

import numpy as np

from bnp.contracts import PricingHistory, PricingRound
from bnp.kernels.compiler import BitMatrix
from bnp.kernels.packing import distinct_rows, empty_rows
from bnp.search.chain import Inquiry
from bnp.search.columns import heaviest_rows, violating, weigh
from bnp.search.groups import Groups
from bnp.search.guards import checked_threshold
from bnp.search.problem import SCALE, Solution, Subproblem, integer_weights
from bnp.search.state import Search

COLUMNS_FROM_POOL = 100


class ColumnGeneration:
    def __init__(self, search: Search, subproblem: Subproblem) -> None:
        self.search = search
        self.subproblem = subproblem
        self.groups = Groups(search.problem, subproblem.decisions)
        self.last_column: list[int] | None = None
        self._known_bound = subproblem.lp_bound
        self._rounds: list[PricingRound] = []

    @property
    def depth(self) -> int:
        return len(self.subproblem.decisions)

    @property
    def closed(self) -> bool:
        return self.search.closes(self.subproblem)

    def next_columns(self, solution: Solution) -> BitMatrix:
        """Columns for the master. None means that generation at this node is over."""
        self.search.note_solution(solution)
        if self.closed or self.search.run.limits.stopped:
            return self._nothing()
        inquiry = Inquiry(self.search.chain, self.groups, integer_weights(solution.duals), solution.columns)
        pool = self.subproblem.columns
        inquiry.add(pool[heaviest_rows(weigh(pool, inquiry.item_weights), COLUMNS_FROM_POOL)])
        if self._is_settled(solution):
            self._polish(inquiry, solution)
        else:
            self._price(inquiry, solution)
        if self.closed or not len(inquiry.found):
            return self._nothing()
        self.last_column = inquiry.best_column
        proposed = self.search.consult({"round"}, solution, self.depth, self.last_column)
        if not len(proposed):
            return inquiry.found
        return distinct_rows(np.concatenate([inquiry.found, self._allowed(proposed)]))

    def run_heuristics(self, solution: Solution) -> None:
        """Once generation is over."""
        occasions = {"node"} if self.search.root_seen else {"node", "root"}
        self.search.root_seen = True
        proposed = self.search.consult(occasions, solution, self.depth, self.last_column)
        if len(proposed):
            self.subproblem.columns = np.concatenate([self.subproblem.columns, self._allowed(proposed)])

    def cover_items(self, items: list[int]) -> BitMatrix:
        """A maximal column for each of these items. They make an infeasible master feasible."""
        wanted = np.zeros(len(self.groups), bool)
        wanted[self.groups.group_of[items]] = True
        columns = self.groups.to_groups(self.groups.items[wanted])
        self.groups.extend(columns, np.argsort(~wanted, kind="stable"))
        return distinct_rows(self.groups.to_items(columns))

    def _is_settled(self, solution: Solution) -> bool:
        return self.search.is_settled(self.subproblem, solution)

    def _polish(self, inquiry: Inquiry, solution: Solution) -> None:
        """No bound is at stake, but a better LP solution branches better, so the cheap pricers go on."""
        inquiry.seek_columns(self.search.chain.cheap_pricers, inquiry.improving)
        self._end_round(inquiry, solution, inquiry.improving, exact=False)

    def _price(self, inquiry: Inquiry, solution: Solution) -> None:
        threshold = self._decision_threshold(inquiry, solution)
        inquiry.seek_columns(self.search.chain.pricers, threshold)
        if len(inquiry.found):
            self._try_for_bound(inquiry, solution)
        self._end_round(inquiry, solution, threshold, exact=False)
        converged = inquiry.proves(inquiry.improving)
        if not (len(inquiry.found) or converged or self.closed or self._is_settled(solution)):
            inquiry.optimize()
            self._end_round(inquiry, solution, inquiry.improving, exact=True)

    def _decision_threshold(self, inquiry: Inquiry, solution: Solution) -> int:
        history = PricingHistory(lp_value=solution.value, known_bound=self._known_bound, rounds=tuple(self._rounds))
        rule = self.search.threshold
        tau = checked_threshold(rule.plugin, self.search.run.call(rule, history))
        # Above the weight that would close the node, a failed search would prove too little.
        closing = (inquiry.total - 1) // max(self.search.cutoff - 1, 1)
        return max(int(min(tau * SCALE, closing)), inquiry.improving)

    def _try_for_bound(self, inquiry: Inquiry, solution: Solution) -> None:
        """If the best column may be the heaviest, and that would halve the node's gap, test it."""
        bound, reachable = self.subproblem.bound, min(solution.least_cover(), self.search.cutoff)
        hoped = min(-(-inquiry.total // inquiry.heaviest), reachable)
        if hoped > bound and 2 * hoped >= bound + reachable:
            inquiry.decide((inquiry.total - 1) // (hoped - 1))

    def _end_round(self, inquiry: Inquiry, solution: Solution, threshold: int, exact: bool) -> None:
        heaviest = lp_bound = None
        if inquiry.bound:
            heaviest, lp_bound = inquiry.bound / SCALE, inquiry.total / inquiry.bound
            self._raise_bound(inquiry, inquiry.bound)
        self._rounds.append(PricingRound(solution.value, heaviest, lp_bound, exact))
        run = self.search.run
        run.pricing_rounds += 1
        run.emit("round", depth=self.depth, lp_value=solution.value, lp_bound=lp_bound, threshold=threshold / SCALE)

    def _raise_bound(self, inquiry: Inquiry, heaviest: int) -> None:
        subproblem = self.subproblem
        subproblem.lp_bound = max(subproblem.lp_bound, inquiry.total / heaviest)
        subproblem.bound = max(subproblem.bound, -(-inquiry.total // heaviest))
        self.search.unchecked.update(inquiry.unchecked_source())
        if self.depth == 0:
            self.search.note_root_bound(subproblem, converged=inquiry.proves(inquiry.improving))

    def _allowed(self, columns: BitMatrix) -> BitMatrix:
        return np.delete(columns, violating(columns, self.subproblem.decisions), axis=0)

    def _nothing(self) -> BitMatrix:
        return empty_rows(0, len(self.search.problem))
