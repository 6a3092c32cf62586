"""Column generation at one node, a round at a time.

With z the restricted master's value and W a limit on every column's dual weight, z / W bounds the
node's LP. A round is a *decision* search for columns heavier than a threshold τ. If it ends empty,
W ≤ τ, and an *optimisation* search follows, which finds W itself. Generation ends early once the
node's bound reaches ⌈z⌉, since more columns can only lower z.
"""

from functools import cached_property
from typing import Any

import numpy as np

from bnp.colgen.loop import generate_columns
from bnp.colgen.stabilization import Stabilization
from bnp.kernels.compiler import Bitset, Floats, Integers
from bnp.kernels.packing import incidence, pack
from bnp.masters.cover.bounds import CoverBounds
from bnp.masters.cover.buffer import ColumnBuffer
from bnp.masters.cover.columns import Columns, Solution
from bnp.masters.cover.contracts import PastRound, PricingHistory
from bnp.masters.cover.decisions import respecting
from bnp.masters.cover.dense import COLUMNS_PER_ROW, DenseMaster
from bnp.masters.cover.formulation import SCALE
from bnp.masters.cover.groups import Groups
from bnp.masters.cover.guards import checked_threshold
from bnp.masters.cover.heuristics import Heuristics
from bnp.masters.cover.nodes import CoverNode
from bnp.masters.cover.pricing import CoverChain, PricingRound
from bnp.masters.cover.reductions import redundant_groups, with_redundant_groups
from bnp.model.bounds import TOLERANCE
from bnp.model.nodes import Recorder
from bnp.runtime.pausing import reported

COLUMNS_FROM_POOL = 100
PLENTY_PER_ITEM = 0.5  # with this many improving columns from the pool, a round needs no pricer
POOL_COLUMNS_PER_ITEM = 10
ROUND_WORK = 500_000
SLOW_SEARCH = (
    1_000_000_000  # work; after so long a search, the next ones are put off and asked for as little as will do
)
INSISTENCE = 0.6  # of that search's work may go to the cheap pricers first
PAUSE_BETWEEN_TRIES = 3  # times that work, before another try for a bound that does not settle the node


class ColumnGeneration:
    """Prices one node, raises its bound and records the proof of that."""

    def __init__(
        self,
        node: CoverNode,
        groups: Groups,
        bounds: CoverBounds,
        chain: CoverChain,
        heuristics: Heuristics,
        proof: Recorder,
    ) -> None:
        self.node, self.groups, self.bounds, self.proof, self.runtime = node, groups, bounds, proof, chain.runtime
        self.last_column: Bitset | None = None
        self._is_warming_up, self._next_try = False, 0
        self.redundant = np.empty(0, np.int64)
        """The groups that the LP need not cover."""
        if node.depth and chain.config.node_reductions and not self.is_closed:
            self.redundant = redundant_groups(groups, bounds.cutoff - 1)
        self._chain, self._heuristics, self._config = chain, heuristics, chain.config
        self._known_bound = self._proven_lp_bound = node.lp_bound
        self._rounds: list[PastRound] = []
        self._stabilization = Stabilization(chain.stabilizer, self.runtime.stats, np.zeros(len(groups.formulation)))

    @property
    def is_stuck(self) -> bool:
        """Never: a fractional cover always has a pair to branch on."""
        return False

    @property
    def is_closed(self) -> bool:
        return self.bounds.closes(self.node)

    @property
    def _has_slow_pricer(self) -> bool:
        return self._chain.longest_work > SLOW_SEARCH and not self._config.strict_threshold

    def next_columns(self, solution: Solution) -> Columns:
        """One round: columns for the master. With none, generation at this node is over."""
        self._note(solution)
        if self.is_closed or self.runtime.stopped:
            return solution.columns[:0]
        columns = self._inspect_pool(solution) if self.node.is_enumerated else self._generate(solution)
        return columns[:0] if self.is_closed else columns

    def columns_for(self, items: list[int]) -> Columns:
        """Farkas pricing: columns for items that have none. An enumerated pool that lacks one closes the node."""
        groups, pool = self.groups, self.node.pool
        if self.node.is_enumerated:
            found, size = pool[:0], len(groups.formulation)
            for item in items:
                if not len(holding := pool.where(np.any(pool.items & pack([[item]], size), axis=1))):
                    self._raise_bound((np.arange(size) == item).astype(np.int64), 1, 0)
                    break
                found += holding[:10]
            return found
        wanted = np.zeros(len(groups), bool)
        wanted[groups.group_of[items]] = True
        sets = groups.to_groups(groups.items[wanted])
        groups.extend(sets, wanted.astype(np.int64))
        return groups.to_columns(sets).distinct()

    def run_on_dense_simplex(self) -> DenseMaster | None:
        """All rounds. Returns the solved master, unless the node closed without one or an LP solve did not finish."""
        node = self.node
        start, node.warm_start = node.warm_start, None
        master = start() if start else DenseMaster.fresh(len(self.groups.formulation), self.sample(), self.runtime)
        master.program.demand[:] = self.demand()
        if uncovered := master.uncovered():
            master.add(self.columns_for(uncovered))

        def next_columns(solution: Solution) -> Columns:
            if len(master.purged) and not node.is_enumerated:
                node.pool += master.purged
                if len(node.pool) > 2 * POOL_COLUMNS_PER_ITEM * len(solution.duals):
                    node.pool = self.useful_columns(solution)
            return self.next_columns(solution)

        return master if not self.is_closed and generate_columns(master, next_columns, self.runtime.stats) else None

    def warm_up(self) -> None:
        """Gather columns on the dense simplex. The round that settles the node is left to the host."""
        self._is_warming_up = True
        if dense := self.run_on_dense_simplex():
            self.node.pool = self.useful_columns(dense.solution())
        self._is_warming_up = False

    def sample(self) -> Columns:
        """The first columns of a new LP. One with a whole enumerated pool would never price, and so never purge."""
        pool, room = self.node.pool, COLUMNS_PER_ROW * len(self.groups.formulation)
        return pool[:: len(pool) // room + 1] if self.node.is_enumerated else pool

    def demand(self) -> Floats:
        """How often the LP must cover each item. One stands for its group."""
        demand = np.zeros(len(self.groups.formulation))
        demand[np.delete(self.groups.representatives, self.redundant)] = 1
        return demand

    def useful_columns(self, solution: Solution) -> Columns:
        """The LP's support, and the other known columns with the least reduced cost."""
        known = (solution.columns + self.node.pool).distinct()
        order = np.argsort(-known.weigh(self.groups.weights_of(solution.duals)[0]), kind="stable")
        return (solution.support() + known.take(order[: POOL_COLUMNS_PER_ITEM * len(solution.duals)])).distinct()

    def run_heuristics(self, occasions: set[str], solution: Solution) -> Columns:
        """Returns those of their columns that respect the node's decisions."""
        found = self._heuristics.run(occasions, solution, self.node.depth, self.last_column)
        return found.where(respecting(found, self.node.decisions)) if len(found) else found

    @cached_property
    def place(self) -> dict[str, Any]:
        """The node, as events describe it."""
        node, labels = self.node, self.groups.formulation.labels
        stored = (decision.stored() for decision in node.decisions)
        decisions = tuple((labels[first], labels[second], same) for first, second, same in stored)
        return {"depth": node.depth, "node": node.id, "parent": node.parent_id, "decisions": decisions}

    def _note(self, solution: Solution) -> None:
        bounds = self.bounds
        if self.node.depth == 0:
            bounds.root_solution = solution
        if len(self.redundant) and np.count_nonzero(solution.values > TOLERANCE) < bounds.upper:
            bounds.offer(with_redundant_groups(self.groups, solution.support(), self.redundant))
        bounds.note_solution(solution)
        self.runtime.spend(ROUND_WORK)
        self._heuristics.between_rounds()
        if self.node.depth == 0:
            self.node.bound = max(self.node.bound, bounds.target)  # the caller may have learnt more

    def _generate(self, solution: Solution) -> Columns:
        pricing = PricingRound(self._chain, self.groups, solution, self.node.depth, len(self._rounds))
        pricing.buffer.add(self.node.pool, COLUMNS_FROM_POOL)
        if pricing.buffer.count >= max(20, PLENTY_PER_ITEM * len(solution.duals)):
            self._end_round(solution, pricing, pricing.improving, exact=False)
        elif self.bounds.settles(self.node, solution):
            # No bound is at stake, but a better LP solution branches better, so the cheap pricers go on.
            pricing.seek_columns(self._chain.cheap, pricing.improving)
            self._end_round(solution, pricing, pricing.improving, exact=False)
        elif self._price_near_center(pricing, solution):
            self._end_round(solution, pricing, pricing.improving, exact=False)
        else:
            self._price(pricing, solution)
            self._note_point(pricing, solution)
        if self._is_warming_up and pricing.bound and self._is_settled_by(pricing, solution):
            return solution.columns[:0]
        if self.is_closed or not pricing.buffer.count:
            return pricing.buffer.columns
        self.last_column = pricing.buffer.witness
        proposed = self.run_heuristics({"round"}, solution)
        return (pricing.buffer.columns + proposed).distinct() if len(proposed) else pricing.buffer.columns

    def _price(self, pricing: PricingRound, solution: Solution) -> None:
        threshold = self._decision_threshold(pricing, solution)
        # A threshold that the user has named is for the exact pricer, which must then hear it.
        spares_exact = self._is_warming_up and bool(self._chain.cheap) and not self._config.strict_threshold
        if self._has_slow_pricer:
            pricing.insist(int(INSISTENCE * self._chain.longest_work))
        if not pricing.buffer.count or not self._has_slow_pricer:
            pricing.seek_columns(self._chain.cheap if spares_exact else self._chain.all, threshold)
        if pricing.buffer.count:
            self._try_for_bound(pricing, solution)
        self._end_round(solution, pricing, threshold, exact=False)
        is_over = self.is_closed or self._is_settled_by(pricing, solution) or pricing.proves(pricing.improving)
        if not (is_over or spares_exact or pricing.buffer.count):
            pricing.optimize()
            self._end_round(solution, pricing, pricing.improving, exact=True)

    def _price_near_center(self, pricing: PricingRound, solution: Solution) -> bool:
        """Price the stabiliser's duals, if there is one. True if that improves the LP, or closes the node."""
        known = pricing.buffer.count
        for point in self._stabilization.series(solution.duals, solution.value):
            shown = solution._replace(duals=point.clip(0, 1))
            trial = PricingRound(self._chain, self.groups, shown, self.node.depth, len(self._rounds))
            trial.seek_columns(self._chain.all, trial.improving)
            self._take_bound(trial, solution, converged=False)
            self._note_point(trial, solution)
            pricing.buffer.add(trial.buffer.columns)
            if pricing.buffer.count > known or self.is_closed:
                return True
        return False

    def _note_point(self, pricing: PricingRound, solution: Solution) -> None:
        """Divided by the weight of the heaviest set, the duals would be feasible, and their sum a bound."""
        if self._chain.stabilizer and (heaviest := max(pricing.buffer.heaviest, pricing.bound or 0)):
            estimate, size = pricing.total / heaviest, len(solution.duals)
            slope = self.demand() * (1 - estimate * incidence(pricing.buffer.witness[None], size)[0])
            if pricing.bound:
                self._stabilization.distrust(max(self.node.lp_bound, estimate))
            self._stabilization.note(pricing.item_weights / heaviest, estimate, slope, solution.duals)

    def _decision_threshold(self, pricing: PricingRound, solution: Solution) -> int:
        history = PricingHistory(lp_value=solution.value, known_bound=self._known_bound, rounds=tuple(self._rounds))
        rule = self._chain.threshold
        tau = checked_threshold(rule.plugin, rule.call(history, self.runtime.stats))
        # Above the weight that would close the node, a failed search would prove too little.
        wanted = min(self.bounds.cutoff, solution.least_cover()) if self._has_slow_pricer else self.bounds.cutoff
        most = (pricing.total - 1) // max(wanted - 1, 1)
        if most <= pricing.improving and self._config.strict_threshold:
            most = pricing.total
        return max(int(min(tau * SCALE, most)), pricing.improving)

    def _try_for_bound(self, pricing: PricingRound, solution: Solution) -> None:
        """If the best column may be the heaviest, and that would halve the node's gap, test it."""
        bound, reachable = self.node.bound, min(solution.least_cover(), self.bounds.cutoff)
        hoped = min(-(-pricing.total // pricing.buffer.heaviest), reachable)
        is_due = not self._has_slow_pricer or reported.work >= self._next_try
        if is_due and bound < hoped <= reachable - self._is_warming_up and 2 * hoped >= bound + reachable:
            pricing.decide((pricing.total - 1) // (hoped - 1))
            self._next_try = reported.work + PAUSE_BETWEEN_TRIES * self._chain.longest_work

    def _end_round(self, solution: Solution, pricing: PricingRound, threshold: int, exact: bool) -> None:
        heaviest = lp_bound = None
        if pricing.bound:
            heaviest, lp_bound = pricing.bound / SCALE, pricing.total / pricing.bound
            self.node.lp_bound = max(self.node.lp_bound, lp_bound)
            self._take_bound(pricing, solution, pricing.proves(pricing.improving))
        stats = self.runtime.stats
        if self.node.depth == 0 and (stats.root is None or self._proven_lp_bound >= stats.root[0]):
            stats.root = self._proven_lp_bound, solution, self.groups.formulation.labels
        self._rounds.append(PastRound(solution.value, heaviest, lp_bound, exact))
        self._report_round(solution, lp_bound, threshold)

    def _is_settled_by(self, pricing: PricingRound, solution: Solution) -> bool:
        """In a warm-up, whether the round's bound would settle the node."""
        if self._is_warming_up and pricing.bound:
            return -(-pricing.total // pricing.bound) >= min(solution.least_cover(), self.bounds.cutoff)
        return self.bounds.settles(self.node, solution)

    def _take_bound(self, pricing: PricingRound, solution: Solution, converged: bool) -> None:
        """A user's claim counts only once it is audited. One that would change nothing merely steers the pricing."""
        node, total, heaviest = self.node, pricing.total, pricing.bound
        if not heaviest or (self._is_warming_up and self._is_settled_by(pricing, solution)):
            return
        if pricing.needs_audit:
            bound = -(-total // heaviest)
            if node.depth == 0:
                is_of_use = bound > node.bound or converged or self.bounds.wants_lp_bound(total / heaviest)
            elif is_of_use := min(bound, self.bounds.cutoff) > node.bound:
                # Below the root only the rounded bound matters. The weakest limit that gives it is quickest to prove.
                heaviest = (total - 1) // (min(bound, self.bounds.cutoff) - 1)
            if not (is_of_use and pricing.audit(heaviest)):
                return
        self._proven_lp_bound = max(self._proven_lp_bound, total / heaviest)
        self.bounds.unchecked.update(pricing.unchecked())
        self._raise_bound(pricing.item_weights, total, heaviest)
        if node.depth == 0:
            self.bounds.note_root_bound(node, pricing.item_weights, heaviest, converged)

    def _inspect_pool(self, solution: Solution) -> Columns:
        """An enumerated pool is an exact pricer: its heaviest column bounds the node."""
        weights, _, total = self.groups.weights_of(solution.duals)
        buffer = ColumnBuffer(weights, solution.columns)
        heaviest = max(buffer.add(self.node.pool, COLUMNS_FROM_POOL), 1)
        self._raise_bound(weights, total, heaviest)
        self.node.lp_bound = max(self.node.lp_bound, total / heaviest)
        self._report_round(solution, total / heaviest, buffer.improving)
        return buffer.columns

    def _raise_bound(self, weights: Integers, total: int, heaviest: int) -> None:
        node = self.node
        bound = -(-total // heaviest) if heaviest else self.bounds.cutoff
        if node.is_enumerated:  # its thresholds hold for the number of classes that this tree asks about, and no more
            bound = min(bound, self.bounds.cutoff)
        if bound > node.bound:
            self.proof.weights(node.number, weights, heaviest)
            node.bound = bound

    def _report_round(self, solution: Solution, lp_bound: float | None, threshold: int) -> None:
        self.runtime.stats.counts["pricing_rounds"] += 1
        if self.runtime.events.observers:
            figures = {"lp_value": solution.value, "lp_bound": lp_bound, "threshold": threshold / SCALE}
            self.runtime.events.emit("round", **self.place, **figures)
