"""Column generation at one node, a round at a time.

With z the restricted master's value and W a limit on every column's dual weight, z / W bounds the
node's LP. A round is a *decision* search for columns heavier than a threshold τ. If it ends empty,
W ≤ τ, and an *optimisation* search follows, which finds W itself. Generation ends early once the
node's bound reaches ⌈z⌉, since more columns can only lower z.
"""

import numpy as np

from bnp.contracts import PricingHistory, PricingRound
from bnp.kernels.compiler import BitMatrix, Bitset, Floats, Integers
from bnp.kernels.packing import distinct_rows, empty_rows, pack
from bnp.search.chain import Inquiry
from bnp.search.columns import violating
from bnp.search.groups import Groups
from bnp.search.guards import checked_threshold
from bnp.search.problem import SCALE, TOLERANCE, Solution, Subproblem
from bnp.search.proposals import disjoint_classes
from bnp.search.reductions import idle_groups, with_idle_groups
from bnp.search.selection import Selection
from bnp.search.state import Search

COLUMNS_FROM_POOL = 100
ENOUGH_PER_ITEM = 0.5  # with this many improving columns from the pool, a round needs no pricer
ROUND_WORK = 500_000


class ColumnGeneration:
    def __init__(self, search: Search, subproblem: Subproblem) -> None:
        self.search = search
        self.subproblem = subproblem
        self.groups = Groups(search.problem, subproblem.decisions)
        self.idle = np.empty(0, np.int64)
        """Groups that the LP need not cover."""
        self.last_column: Bitset | None = None
        self._known_bound = subproblem.lp_bound
        self._rounds: list[PricingRound] = []

    @property
    def depth(self) -> int:
        return len(self.subproblem.decisions)

    @property
    def closed(self) -> bool:
        return self.search.closes(self.subproblem)

    def reduce(self) -> Floats:
        """Set the idle groups aside, and return how often the LP must cover each item. One stands for its group."""
        search, demand = self.search, np.zeros(len(self.search.problem))
        if self.depth and search.may_reduce:
            self.idle = idle_groups(self.groups, search.cutoff - 1)
        demand[np.delete(self.groups.representatives, self.idle)] = 1
        return demand

    def next_columns(self, solution: Solution) -> BitMatrix:
        """Columns for the master. With none, generation at this node is over."""
        if len(self.idle) and np.count_nonzero(solution.values > TOLERANCE) < self.search.upper:
            sets = with_idle_groups(self.groups, solution.support(), self.idle)
            self.search.offer(disjoint_classes(sets, len(self.search.problem)))
        self.search.note_solution(solution)
        self.search.run.spend(ROUND_WORK)
        self.search.between_rounds()
        if self.depth == 0:
            self.search.frontier.note_root_solution(solution)
            self.subproblem.bound = max(self.subproblem.bound, self.search.lower)  # the caller may have learnt more
        if self.closed or self.search.run.limits.stopped:
            return self._nothing()
        columns = self._inspect(solution) if self.subproblem.listed else self._generate(solution)
        return self._nothing() if self.closed else columns

    def cover_items(self, items: list[int]) -> BitMatrix:
        """Columns for these items, to make an infeasible master feasible. A list that has none closes the node."""
        if self.subproblem.listed:
            return self._listed_columns_for(items)
        wanted = np.zeros(len(self.groups), bool)
        wanted[self.groups.group_of[items]] = True
        columns = self.groups.to_groups(self.groups.items[wanted])
        self.groups.extend(columns, wanted.astype(np.int64))
        return distinct_rows(self.groups.to_items(columns))

    def allowed(self, columns: BitMatrix) -> BitMatrix:
        return np.delete(columns, violating(columns, self.subproblem.decisions), axis=0)

    def _generate(self, solution: Solution) -> BitMatrix:
        inquiry = Inquiry(self.search.chain, self.groups, solution)
        inquiry.selection.add(self.subproblem.columns, COLUMNS_FROM_POOL)
        if inquiry.selection.count >= max(20, ENOUGH_PER_ITEM * len(solution.duals)):
            self._end_round(solution, inquiry, inquiry.improving, exact=False)
        elif self.search.is_settled(self.subproblem, solution):
            # No bound is at stake, but a better LP solution branches better, so the cheap pricers go on.
            inquiry.seek_columns(self.search.chain.cheap_pricers, inquiry.improving)
            self._end_round(solution, inquiry, inquiry.improving, exact=False)
        else:
            self._price(inquiry, solution)
        if self.closed or not inquiry.selection.count:
            return self._nothing()
        self.last_column = inquiry.selection.witness
        proposed = self.search.consult({"round"}, solution, self.depth, self.last_column)
        if not len(proposed):
            return inquiry.found
        return distinct_rows(np.concatenate([inquiry.found, self.allowed(proposed)]))

    def _price(self, inquiry: Inquiry, solution: Solution) -> None:
        threshold = self._decision_threshold(inquiry, solution)
        inquiry.seek_columns(self.search.chain.pricers, threshold)
        if inquiry.selection.count:
            self._try_for_bound(inquiry, solution)
        self._end_round(solution, inquiry, threshold, exact=False)
        over = self.closed or self.search.is_settled(self.subproblem, solution) or inquiry.proves(inquiry.improving)
        if not (over or inquiry.selection.count):
            inquiry.optimize()
            self._end_round(solution, inquiry, inquiry.improving, exact=True)

    def _decision_threshold(self, inquiry: Inquiry, solution: Solution) -> int:
        history = PricingHistory(lp_value=solution.value, known_bound=self._known_bound, rounds=tuple(self._rounds))
        rule = self.search.threshold
        tau = checked_threshold(rule.plugin, self.search.run.call(rule, history))
        # Above the weight that would close the node, a failed search would prove too little.
        most = (inquiry.total - 1) // max(self.search.cutoff - 1, 1)
        if most <= inquiry.improving and self.search.always_heeds_threshold:
            most = inquiry.total
        return max(int(min(tau * SCALE, most)), inquiry.improving)

    def _try_for_bound(self, inquiry: Inquiry, solution: Solution) -> None:
        """If the best column may be the heaviest, and that would halve the node's gap, test it."""
        bound, reachable = self.subproblem.bound, min(solution.least_cover(), self.search.cutoff)
        hoped = min(-(-inquiry.total // inquiry.heaviest), reachable)
        if hoped > bound and 2 * hoped >= bound + reachable:
            inquiry.decide((inquiry.total - 1) // (hoped - 1))

    def _end_round(self, solution: Solution, inquiry: Inquiry, threshold: int, exact: bool) -> None:
        heaviest = lp_bound = None
        if inquiry.bound:
            heaviest, lp_bound = inquiry.bound / SCALE, inquiry.total / inquiry.bound
            self.search.unchecked.update(inquiry.unchecked_source())
            self._raise_bound(inquiry.item_weights, inquiry.total, inquiry.bound)
            if self.depth == 0:
                converged = inquiry.proves(inquiry.improving)
                self.search.note_root_bound(self.subproblem, inquiry.item_weights, inquiry.bound, converged)
        self._rounds.append(PricingRound(solution.value, heaviest, lp_bound, exact))
        self._report_round(solution, lp_bound, threshold)

    def _inspect(self, solution: Solution) -> BitMatrix:
        """Pricing at a listed node."""
        weights, _, total = self.groups.weights_of(solution.duals)
        selection = Selection(weights, solution.columns)
        heaviest = max(selection.add(self.subproblem.columns, COLUMNS_FROM_POOL), 1)
        self._raise_bound(weights, total, heaviest)
        self._report_round(solution, total / heaviest, selection.improving)
        return selection.columns

    def _listed_columns_for(self, items: list[int]) -> BitMatrix:
        size, columns = len(self.search.problem), self.subproblem.columns
        holding = [columns[(columns & item).any(axis=1)][:10] for item in pack([[item] for item in items], size)]
        for item, found in zip(items, holding, strict=True):
            if not len(found):
                self._raise_bound((np.arange(size) == item).astype(np.int64), 1, 0)
                break
        return np.concatenate(holding)

    def _raise_bound(self, weights: Integers, total: int, heaviest: int) -> None:
        subproblem = self.subproblem
        bound = -(-total // heaviest) if heaviest else self.search.cutoff
        if subproblem.listed:  # floors hold for the number of classes that this tree asks about, and no more
            bound = min(bound, self.search.cutoff)
        else:
            subproblem.lp_bound = max(subproblem.lp_bound, total / heaviest)
        if bound > subproblem.bound:
            subproblem.bound = bound
            self.search.proof.weights(subproblem.number, weights, heaviest)

    def _report_round(self, solution: Solution, lp_bound: float | None, threshold: int) -> None:
        run = self.search.run
        run.pricing_rounds += 1
        run.emit("round", depth=self.depth, lp_value=solution.value, lp_bound=lp_bound, threshold=threshold / SCALE)

    def _nothing(self) -> BitMatrix:
        return empty_rows(0, len(self.search.problem))
