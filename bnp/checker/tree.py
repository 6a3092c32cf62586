"""Checks that a tree of splits refutes k colours.

Suppose that a node's graph has a colouring with k classes, some perhaps empty, that all pass the floors
above the node. They pass the node's own floors too. A weights step then contradicts the colouring, and a
split hands it to one child. So if every leaf has a weights step, the root has no such colouring.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from bnp.checker import kernels, limits
from bnp.checker.family import Family, add_up
from bnp.checker.limits import naming, require
from bnp.checker.stable_sets import outweighs
from bnp.checker.steps import Split, Steps, Weighting
from bnp.checker.workers import Job, Workers
from bnp.graph.sparse import Graph, Indices


@dataclass(frozen=True)
class _State:
    """A node's graph, and its family if it lies under a floor. The arrays are shared, and never change."""

    groups: Indices  # for each position; numbered from 0 without gaps
    added: Indices  # edges between positions
    family: Family | None

    def bytes_held(self) -> int:
        return self.groups.nbytes + self.added.nbytes + (self.family.bytes_held() if self.family else 0)


def after_split(subgraph: Graph, groups: Indices, added: Indices, split: Split, merge: bool) -> tuple[Indices, Indices]:
    """A child's groups and added edges."""
    require(max(split.first, split.second) < len(groups), "the pair is not in the subgraph")
    low, high = sorted(groups[[split.first, split.second]].tolist())
    require(low != high, "the pair is in one group")
    is_adjacent = kernels.are_adjacent(subgraph.starts, subgraph.neighbors, added, groups, low, high)
    require(not is_adjacent, "the pair is adjacent")
    if merge:
        return np.where(groups == high, low, groups - (groups > high)), added
    return groups, np.concatenate([added, [[split.first, split.second]]])


class Refutation:
    """A refutation is a branching tree whose leaves must each rule out a colouring below the claimed bound."""

    def __init__(self, subgraph: Graph, steps: Steps, root: int, colors: int, workers: Workers) -> None:
        self.subgraph, self.edges = subgraph, subgraph.edges()
        self.steps, self.root, self.colors = steps, root, colors
        self.workers, self.stop = workers, workers.stop

    def _closing_step(self, node: int) -> Weighting | None:
        step = self.steps.strongest.get(node)
        return step if step and step.total > self.colors * step.heaviest else None

    def _split(self, node: int) -> Split:
        reason = f"node {node}: it has no split, and no weights step that refutes {self.colors} colours"
        require(node in self.steps.splits, reason)
        return self.steps.splits[node]

    def count_nodes(self) -> int:
        nodes = [self.root]
        for node in nodes:
            if self._closing_step(node) is None:
                split = self._split(node)
                nodes += split.same, split.differ
        return len(nodes)

    def jobs(self) -> Iterator[Job]:
        """Walk the tree depth first and check it, except for the searches at leaves, which are yielded."""
        node, state = self.root, _State(np.arange(len(self.subgraph)), np.zeros((0, 2), np.int64), None)
        waiting: list[tuple[int, _State, int]] = []  # with the bytes held up to there
        while not self.stop[0]:
            for floor in self.steps.floors.get(node, ()):
                state = self._apply_floor(node, state, floor)
            step = self._closing_step(node)
            if step is None:
                held = state.bytes_held() + (waiting[-1][2] if waiting else 0)
                require(held <= limits.PATH_BYTES, f"node {node}: past the limit of {limits.PATH_BYTES} bytes")
                waiting.append((node, state, held))
                node, state = self._child(node, state, merge=True)
                self.workers.advance()
                continue
            if state.family is None:
                yield partial(self._check_leaf, node, state, step)
            else:
                self._check_leaf(node, state, step)  # a scan is too brief to hand over
            if not waiting:
                return
            node, state, _ = waiting.pop()
            node, state = self._child(node, state, merge=False)

    def _child(self, node: int, state: _State, merge: bool) -> tuple[int, _State]:
        split, family = self._split(node), state.family
        with naming(node, "split", split.line):
            groups, added = after_split(self.subgraph, state.groups, state.added, split, merge)
            if family is not None:
                family = family.split(state.groups, split.first, split.second, merge, self.stop)
        return split.same if merge else split.differ, _State(groups, added, family)

    def _apply_floor(self, node: int, state: _State, step: Weighting) -> _State:
        with naming(node, "floor", step.line):
            weights, family = self._weights(step), state.family
            floor = max(0, step.total - (self.colors - 1) * step.heaviest)
            if family is None:
                least = min(floor, step.heaviest + 1)  # any set that belies the claim must be listed too
                family = Family.listed(state.groups, *self._contract(state, weights), least, self.stop)
            totals = family.weigh(weights)
            require(int(totals.max(initial=0)) <= step.heaviest, f"a stable set outweighs {step.heaviest}")
            return replace(state, family=family.above(weights, totals, floor))

    def _check_leaf(self, node: int, state: _State, step: Weighting) -> None:
        with naming(node, "weights", step.line):
            weights, limit = self._weights(step), (step.total - 1) // self.colors
            if state.family is None:
                group_weights, edges = self._contract(state, weights)
                fails = outweighs(group_weights.tolist(), edges, limit, self.stop)
            else:
                fails = int(state.family.weigh(weights).max(initial=0)) > limit
            require(not fails, f"a stable set outweighs {limit}, so {self.colors} colours are not refuted")
        self.workers.advance()

    def _weights(self, step: Weighting) -> Indices:
        require(len(step.weights) == len(self.subgraph), "there must be a weight for each position")
        return step.weights.astype(np.int64)

    def _contract(self, state: _State, weights: Indices) -> tuple[Indices, Indices]:
        """The weights and edges of the groups."""
        edges = kernels.renumber(np.concatenate([self.edges, state.added]), state.groups)
        return add_up(weights, state.groups, int(state.groups.max(initial=-1)) + 1), edges
