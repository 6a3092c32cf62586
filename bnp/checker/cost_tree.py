"""Checks that a tree shows every colouring to cost at least some bound.

A *row* says that at least, or at most, so many classes are of some kinds and hold some positions. The levels give the
first rows. A combined question adds one for the most classes that there can be, and each count step one more to each
child. At a leaf, a class is *worth* the weights of its positions, plus the multiplier of each "at least" row that
counts it, less that of each "at most" row, less its colour's surplus. If no class is worth more than the scale times
its cost, then adding up over any colouring's classes gives

    scale · cost  ≥  Σ weight·demand + Σ ±multiplier·(the row's number) − Σ surplus.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from bnp.checker import limits
from bnp.checker.limits import require, require_path_room
from bnp.checker.stable_sets import outweighs
from bnp.checker.steps import Bound, Steps
from bnp.checker.tree import after_split, contract
from bnp.checker.workers import Plan, Workers
from bnp.graph.sparse import Graph, Indices
from bnp.graph.terms import Mask, Terms


class _Row(NamedTuple):
    kinds: Mask
    holding: Indices
    sign: int  # 1 for "at least", -1 for "at most"
    number: int


class _State(NamedTuple):
    node: int
    groups: Indices
    added: Indices
    rows: tuple[_Row, ...]


Joints = list[tuple[Indices, int]]
"""Groups, and what a class gains for holding them all."""


class CostRefutation:
    def __init__(
        self, subgraph: Graph, terms: Terms, steps: Steps, levels: list[list[int]], bound: int, workers: Workers
    ) -> None:
        cells = len(terms.costs) * (len(subgraph) + len(levels))
        require(cells <= limits.KIND_CELLS, f"past the limit of {limits.KIND_CELLS} kinds × positions")
        self._subgraph, self._edges, self._terms = subgraph, subgraph.edges(), terms
        self._steps, self._bound, self._workers = steps, bound, workers
        self._colors, tiers = np.divmod(np.arange(len(terms.costs)), max(len(terms.tiers), 1))
        self._allowed = terms.lists.T[self._colors] & (terms.weights <= terms.tiers[tiers, None])
        nothing = np.empty(0, np.int64)
        rows = [_Row(terms.tiers[tiers] >= weight, nothing, 1, count) for weight, count, _ in levels]
        limit = _Row(tiers >= 0, nothing, -1, terms.most_classes)
        self._first_rows = (*rows, limit) if terms.problem == "combined" else tuple(rows)

    def plan(self, root: int) -> Plan:
        return (partial(self._check_leaf, leaf) for leaf in self._leaves(root)), sum(1 for _ in self._leaves(root))

    def _leaves(self, root: int) -> Iterator[_State]:
        size = len(self._subgraph)
        waiting = [_State(root, np.arange(size), np.zeros((0, 2), np.int64), self._first_rows)]
        while waiting:
            require_path_room(len(waiting) * (8 * size + len(self._terms.costs) + 24 * len(waiting)))
            if self._claims_enough(state := waiting.pop()):
                yield state
            else:
                waiting += self._children(state)

    def _claims_enough(self, state: _State) -> bool:
        if (step := self._steps.bounds.get(state.node)) is None:
            return False
        with step.naming():
            require(len(step.weights) == len(self._subgraph), "there must be a weight for each position")
            require(len(step.rows) == len(state.rows), "there must be a multiplier for each row")
            require(len(step.surplus) == self._terms.named, "there must be a surplus for each named colour")
        total = sum(map(int.__mul__, step.weights.tolist(), self._terms.demands.tolist())) - sum(step.surplus.tolist())
        total += sum(row.sign * row.number * size for row, size in zip(state.rows, step.rows.tolist(), strict=True))
        return total > step.scale * (self._bound - 1)

    def _children(self, state: _State) -> list[_State]:
        node, groups, added, rows = state
        if count := self._steps.counts.get(node):
            with count.naming():
                require(count.kinds.max(initial=0) < len(self._terms.costs), "there is no such kind")
                require((count.holding < len(groups)).all(), "there is no such position")
            counted = np.isin(np.arange(len(self._terms.costs)), count.kinds), count.holding.astype(np.int64)
            few, many = _Row(*counted, -1, count.at_most), _Row(*counted, 1, count.at_most + 1)
            return [_State(count.few, groups, added, (*rows, few)), _State(count.many, groups, added, (*rows, many))]
        reason = f"node {node}: it has no split or count, and no bound step that reaches {self._bound}"
        require(node in self._steps.splits, reason)
        with (split := self._steps.splits[node]).naming():
            same, differ = (after_split(self._subgraph, groups, added, split, merge) for merge in (True, False))
            require((self._terms.demands[list(split.pair)] == 1).all(), "the pair must demand 1 each")
        return [_State(split.same, *same, rows), _State(split.differ, *differ, rows)]

    def _check_leaf(self, state: _State) -> None:
        step, groups = self._steps.bounds[state.node], state.groups
        weights, edges = contract(step.weights.astype(np.int64), self._edges, groups, state.added)
        allowed = np.ones((len(weights), len(self._terms.costs)), bool)
        np.logical_and.at(allowed, groups, self._allowed.T)
        priced = [(row, row.sign * size) for row, size in zip(state.rows, step.rows.tolist(), strict=True) if size]
        ceilings, joints = self._ceilings(step, priced), [(row, gain) for row, gain in priced if len(row.holding)]
        most = (weights @ allowed).astype(object) + sum(gain for _, gain in joints if gain > 0)
        sizes = np.zeros(len(weights), np.int64)
        np.add.at(sizes, groups, self._terms.sizes)
        search = _Search(weights, sizes, edges, self._workers.stop)
        with step.naming():
            for kind in np.flatnonzero(most > ceilings).tolist():
                own = [(np.unique(groups[row.holding]), gain) for row, gain in joints if row.kinds[kind]]
                fails = search.exceeds(allowed[:, kind], ceilings[kind], self._terms.capacity or 0, own)
                require(not fails, f"a class of kind {kind} is worth more than it costs")
        self._workers.advance()

    def _ceilings(self, step: Bound, priced: list[tuple[_Row, int]]) -> np.ndarray:
        """For each kind, in Python's integers: the most that the positions of a class may add to its worth."""
        ceilings = step.scale * self._terms.costs.astype(object)
        ceilings += np.array([*step.surplus.tolist(), 0], object)[self._colors]
        for row, gain in priced:
            if not len(row.holding):
                ceilings[row.kinds] -= gain
        return ceilings


class _Search(NamedTuple):
    """Finds out whether some class is worth too much, on the groups of one leaf."""

    weights: Indices
    sizes: Indices
    edges: Indices
    stop: Indices

    def exceeds(self, free: Mask, limit: int, room: int, joints: Joints) -> bool:
        """Whether some stable set of free groups fits, and with its joints is worth more than the limit."""
        waiting = [(free, limit, room, joints)]
        while waiting and not self.stop[0]:
            free, limit, room, joints = waiting.pop()
            joints = [(joint, gain) for joint, gain in joints if free[joint].all()]
            hope = sum(gain for _, gain in joints if gain > 0)
            if room >= 0 and self._outweighs(self.weights * free, limit - hope, room):
                if not joints:
                    return True
                waiting += self._cases(free, limit, room, joints)
        return False

    def _outweighs(self, weights: Indices, limit: int, room: int) -> bool:
        if self.sizes[weights > 0].sum() <= room:
            return outweighs(weights.tolist(), self.edges, limit, self.stop)
        from bnp.checker.knapsack import packs_more

        return packs_more(weights, self.sizes, self.edges, limit, room, self.stop)

    def _cases(self, free: Mask, limit: int, room: int, joints: Joints) -> Iterator[tuple[Mask, int, int, Joints]]:
        """A set misses some group of the first joint, or holds them all, which takes them out of the search."""
        (joint, gain), *rest = joints
        if gain > 0 and len(joint):
            yield free, limit, room, rest  # which undervalues only the sets of the last case
        else:
            yield from ((free & (np.arange(len(free)) != group), limit, room, rest) for group in joint.tolist())
        ends_inside = np.isin(self.edges, joint)
        if not ends_inside.all(axis=1).any():
            left = free.copy()
            left[joint] = left[self.edges[ends_inside.any(axis=1)]] = False
            remainders = [(np.setdiff1d(other, joint), price) for other, price in rest]
            yield left, limit - gain - int(self.weights[joint].sum()), room - int(self.sizes[joint].sum()), remainders
