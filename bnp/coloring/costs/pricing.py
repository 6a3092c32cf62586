"""Prices the classes of all kinds with colouring's own pricers.

A class of one kind has the value of its vertices' prices, plus its kind's price, less its cost. So each kind is one
stable set problem, in which the vertices that it does not allow weigh nothing. With a capacity, it is a knapsack with
conflicts.

Branching on a multicolouring also prices *joints*: sets of vertices, for a class that holds them all. The search then
splits into cases, in which a class holds a joint or misses one of its vertices.
"""

from collections.abc import Callable, Iterator
from itertools import chain

import numpy as np

from bnp.coloring.costs.kinds import Kinds
from bnp.coloring.costs.quick_sets import Walk, fill_up, search_each
from bnp.kernels.compiler import BitMatrix, IntegerMatrix, Integers, Mask
from bnp.kernels.packing import incidence, pack_pairs
from bnp.masters.cover.decisions import RyanFoster
from bnp.masters.cover.formulation import Formulation
from bnp.masters.cover.groups import Groups
from bnp.masters.cover.pricing import CoverChain, SetPricing
from bnp.masters.linear.contracts import MasterPricingProblem
from bnp.masters.linear.parts import Column
from bnp.model.contracts import PricingResult
from bnp.runtime.pausing import pause

COLUMNS_PER_CALL = 40
LEAST_SEARCHES = 40
CALL_WORK, WORK_PER_VERTEX, WORK_PER_KIND = 1_000_000, 10_000, 60_000

Screen = Callable[[BitMatrix, IntegerMatrix, Integers, Integers], Integers]
"""As `pricers.screening.may_exceed`."""
Packer = Callable[[BitMatrix, Integers, Integers, int, int, MasterPricingProblem], Mask | None]
"""As `pricers.knapsack.best_packing`."""
Joints = list[tuple[Integers, int]]


class StableSets:
    """The stable sets of one core are sought by a chain of colouring's pricers, under the latest node's pairs."""

    def __init__(self, kinds: Kinds, formulation: Formulation, chain: CoverChain, stages: range, pack: Packer) -> None:
        """Without stages, the knapsack pricer works alone."""
        self.kinds, self._formulation, self._chain, self._stages, self._pack = kinds, formulation, chain, stages, pack
        self.unchecked: set[str] = set()
        """The user's pricers whose bounds were taken on their word."""
        self.keys = tuple(range(kinds.size + len(kinds.costs)))
        self._pairs: object = None
        self.groups: Groups
        self.allowed: Mask
        """For each kind, the groups."""
        self.sizes: Integers
        self.capacity = kinds.core.terms.capacity or 0

    def move_to(self, problem: MasterPricingProblem) -> None:
        if (pairs := (problem.together, problem.apart)) != self._pairs:
            decisions = [
                RyanFoster(*pair, same) for same, some in zip((True, False), pairs, strict=True) for pair in some
            ]
            self._pairs, self.groups = pairs, Groups(self._formulation, tuple(decisions))
            self.allowed = self.kinds.allowed.take(self.groups.representatives, axis=1)
            for vertex in chain.from_iterable(problem.together):
                self.allowed[:, self.groups.group_of[vertex]] &= self.kinds.allowed[:, vertex]
            self.sizes = np.zeros(len(self.groups), np.int64)
            np.add.at(self.sizes, self.groups.group_of, self.kinds.core.terms.sizes)
            self.allowed[:, self.sizes > self.capacity] = False

    def heaviest(self, weights: Integers, threshold: int, room: int, problem: MasterPricingProblem) -> Mask | None:
        """The heaviest set that fits, if it outweighs the threshold, unless the run stops."""
        if weights.sum() <= threshold:
            return None
        if self._stages:
            chosen = self._heaviest_of_any_size(weights, threshold, problem.cost_scale, problem.depth)
            if chosen is None or self.sizes @ chosen <= room:
                return chosen
        return self._pack(self.groups.adjacency, weights, self.sizes, room, threshold, problem)

    def _heaviest_of_any_size(self, weights: Integers, threshold: int, scale: int, depth: int) -> Mask | None:
        """The last pricer is bnp's exact one."""
        pricing = SetPricing(self._chain, self.groups, weights, scale, depth)
        pricing.walk(self._stages, lambda _: max(pricing.best_weight, threshold))
        if pricing.needs_audit:
            pricing.audit(max(pricing.best_weight, threshold, pricing.bound or 0))
        self.unchecked |= pricing.unchecked()
        if pricing.best is None or pricing.best_weight <= threshold:
            return None
        chosen = np.zeros(len(weights), bool)
        chosen[pricing.best] = True
        return chosen & (weights > 0)


class _Round:
    """One subproblem's prices, by group."""

    def __init__(self, sets: StableSets, problem: MasterPricingProblem) -> None:
        sets.move_to(problem)
        self.sets, self.problem, kinds = sets, problem, sets.kinds
        self.band, prices = kinds.bands[problem.subproblem], problem.price_array(sets.keys)
        self.prices = np.zeros(len(sets.groups), np.int64)
        np.add.at(self.prices, sets.groups.group_of, prices[: kinds.size])
        self.weights = self.prices.clip(0)
        self.bases = prices[kinds.size + self.band] - problem.cost_scale * kinds.costs[self.band]
        """The value of each kind's empty class."""
        self.allowed = sets.allowed[self.band]
        self.joints = [(np.unique(sets.groups.group_of[list(keys)]), price) for keys, price in problem._joint_prices]
        self.walk = Walk.allocate(sets.groups.adjacency, self.weights, sets.sizes, sets.capacity, problem.seed)

    def promising(self) -> Integers:
        """The places in the band of the kinds that could exceed the threshold."""
        bonuses = sum(price for _, price in self.joints if price > 0)
        totals = np.einsum("kg,g->k", self.allowed, self.weights)  # `@` would first make a copy of eight times the size
        return np.flatnonzero(self.bases + totals + bonuses > self.problem.threshold)

    def columns(self, places: Integers, sets: BitMatrix) -> list[Column]:
        """The sets are filled up with whatever cannot lower their value."""
        is_harmless, groups = self.prices >= 0, self.sets.groups
        for joint, price in self.joints:
            is_harmless[joint] &= price > 0
        fill_up(self.walk, _packed(self.allowed[places] & is_harmless), sets)
        members = incidence(sets, len(groups))[:, groups.group_of]
        pairs = zip(self.band[places].tolist(), members, strict=True)
        return [self.sets.kinds.column(kind, row.nonzero()[0].tolist()) for kind, row in pairs]


class QuickPricer:
    """Runs short local searches for all kinds at once. It proves nothing."""

    capabilities = ("ryan_foster",)

    def __init__(self, sets: StableSets) -> None:
        self._sets = sets

    def price(self, problem: MasterPricingProblem) -> PricingResult:
        prices = _Round(self._sets, problem)
        places = prices.promising()
        places = np.tile(places, -(-LEAST_SEARCHES // max(len(places), 1)))
        allowed, weights = _packed(prices.allowed[places]), np.empty(len(places), np.int64)
        search_each(prices.walk, allowed, sets := np.empty_like(allowed), weights)
        values, firsts = np.unique(-(prices.bases[places] + weights), return_index=True)
        best = firsts[-values > min(problem.threshold, 0)][:COLUMNS_PER_CALL]
        pause((CALL_WORK + WORK_PER_VERTEX * len(prices.weights)) // len(self._sets.kinds.bands))
        return PricingResult(prices.columns(places[best], sets[best]))


class KindPricer:
    """Finds the most valuable class of each kind that a screen, if there is one, lets through."""

    capabilities = ("ryan_foster",)

    def __init__(self, sets: StableSets, screen: Screen | None) -> None:
        self._sets, self._screen = sets, screen

    def price(self, problem: MasterPricingProblem) -> PricingResult:
        prices, found = _Round(self._sets, problem), list[tuple[int, int, Mask]]()
        places = prices.promising()
        if self._screen and not prices.joints and len(places) > 1:
            weights, thresholds = prices.weights * prices.allowed[places], problem.threshold - prices.bases[places]
            places = places[
                self._screen(self._sets.groups.adjacency, np.ascontiguousarray(weights), thresholds, problem.stop) > 0
            ]
            pause(WORK_PER_KIND * len(weights) // 4)
        for place in places.tolist():
            cases = _Cases(prices, problem.threshold - int(prices.bases[place]))
            cases.search(prices.allowed[place], np.zeros(len(prices.weights), bool), 0, prices.joints)
            if cases.best is not None:
                found.append((cases.value + int(prices.bases[place]), place, cases.best))
            pause(WORK_PER_KIND)
            if problem.stop[0]:
                return PricingResult([])
        found = sorted(found, key=lambda each: -each[0])[:COLUMNS_PER_CALL]
        if not found:
            return PricingResult([], bound=problem.threshold)
        values, owners, sets = zip(*found, strict=True)
        return PricingResult(prices.columns(np.array(owners), _packed(np.array(sets))), bound=values[0])


class _Cases:
    """The search for one kind's best set, with the prices of its joints."""

    def __init__(self, prices: _Round, threshold: int) -> None:
        self._prices, self.value = prices, threshold
        self.best: Mask | None = None

    def search(self, free: Mask, held: Mask, gain: int, joints: Joints) -> None:
        """Among the sets that have `held` and some of `free`. `gain` is the value of what is decided."""
        prices, problem = self._prices, self._prices.problem
        joints = [(joint, price) for joint, price in joints if (free | held)[joint].all()]
        hope = gain + sum(price for _, price in joints if price > 0)
        needed = self.value - hope
        if (room := prices.sets.capacity - int(prices.sets.sizes @ held)) < 0:
            return
        found = prices.sets.heaviest(prices.weights * free, max(needed, 0), room, problem)
        if (found is None and needed >= 0) or problem.stop[0]:
            return
        chosen = held if found is None else held | found
        missed = (place for place, (joint, price) in enumerate(joints) if chosen[joint].all() != (price > 0))
        if (place := next(missed, None)) is None:
            self.value, self.best = hope + int(prices.weights @ (chosen & free)), chosen
            return
        for case in self._split(free, held, gain, *joints[place]):
            self.search(*case, joints[:place] + joints[place + 1 :])

    def _split(
        self, free: Mask, held: Mask, gain: int, joint: Integers, price: int
    ) -> Iterator[tuple[Mask, Mask, int]]:
        new, is_new = joint[free[joint]], np.isin(np.arange(len(free)), joint) & free
        blocked = incidence(self._prices.sets.groups.adjacency[new], len(free)).sum(axis=0) > 0
        if not blocked[new].any():
            yield free & ~blocked & ~is_new, held | is_new, gain + price + int(self._prices.prices[new].sum())
        if price > 0:
            yield free, held, gain
        else:
            yield from ((free & (np.arange(len(free)) != group), held, gain) for group in new.tolist())


def _packed(rows: Mask) -> BitMatrix:
    owners, elements = rows.nonzero()
    return pack_pairs(owners, elements, len(rows), rows.shape[1])
