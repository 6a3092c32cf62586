"""Checks that a tree of splits refutes k colours.

Suppose that a node's graph has a colouring with k classes, some perhaps empty, that all pass the floors
above the node. They pass the node's own floors too. A weights step or an exhaust step then contradicts the
colouring, and a split hands it to one child. So if every leaf has such a step, the root has no such colouring.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from bnp.checker import kernels
from bnp.checker.family import Family, add_up
from bnp.checker.limits import require, require_path_room
from bnp.checker.stable_sets import outweighs
from bnp.checker.steps import Exhaust, Floor, Split, Steps, Weights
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
    require(max(split.pair) < len(groups), "the pair is not in the subgraph")
    low, high = sorted(groups[list(split.pair)].tolist())
    require(low != high, "the pair is in one group")
    is_adjacent = kernels.are_adjacent(subgraph.starts, subgraph.neighbors, added, groups, low, high)
    require(not is_adjacent, "the pair is adjacent")
    if merge:
        return np.where(groups == high, low, groups - (groups > high)), added
    return groups, np.concatenate([added, [split.pair]])


def contract(weights: Indices, edges: Indices, groups: Indices, added: Indices) -> tuple[Indices, Indices]:
    """The weights and edges of the groups, from those of the positions."""
    size = int(groups.max(initial=-1)) + 1
    return add_up(weights, groups, size), kernels.renumber(np.concatenate([edges, added]), groups)


class Refutation:
    """Call `Steps.count_nodes` first, which makes sure that each node has a closing step or a split."""

    def __init__(self, subgraph: Graph, steps: Steps, root: int, colors: int, workers: Workers) -> None:
        self.subgraph, self.edges = subgraph, subgraph.edges()
        self.steps, self.root, self.colors = steps, root, colors
        self.workers, self.stop = workers, workers.stop

    def jobs(self) -> Iterator[Job]:
        """Walk the tree depth first and check it, except for the searches at leaves, which are yielded."""
        node, state = self.root, _State(np.arange(len(self.subgraph)), np.zeros((0, 2), np.int64), None)
        waiting: list[tuple[int, _State, int]] = []  # with the bytes held up to there
        while not self.stop[0]:
            for floor in self.steps.floors.get(node, ()):
                state = self._apply_floor(state, floor)
            step = self.steps.closing_step(node, self.colors)
            if step is None:
                held = state.bytes_held() + (waiting[-1][2] if waiting else 0)
                require_path_room(held, f"node {node}: ")
                waiting.append((node, state, held))
                node, state = self._child(node, state, merge=True)
                self.workers.advance()
                continue
            if isinstance(step, Exhaust):
                yield partial(self._exhaust, state, step)
            elif state.family is None:
                yield partial(self._check_leaf, state, step)
            else:
                self._check_leaf(state, step)  # a scan is too brief to hand over
            if not waiting:
                return
            node, state, _ = waiting.pop()
            node, state = self._child(node, state, merge=False)

    def _child(self, node: int, state: _State, merge: bool) -> tuple[int, _State]:
        split, family = self.steps.splits[node], state.family
        with split.naming():
            groups, added = after_split(self.subgraph, state.groups, state.added, split, merge)
            if family is not None:
                family = family.split(state.groups, *split.pair, merge, self.stop)
        return split.same if merge else split.differ, _State(groups, added, family)

    def _apply_floor(self, state: _State, step: Floor) -> _State:
        with step.naming():
            weights, family = self._weights(step), state.family
            floor = max(0, step.total - (self.colors - 1) * step.heaviest)
            if family is None:
                least = min(floor, step.heaviest + 1)  # any set that belies the claim must be listed too
                group_weights, edges = contract(weights, self.edges, state.groups, state.added)
                family = Family.listed(state.groups, group_weights, edges, least, self.stop)
            totals = family.weigh(weights)
            require(int(totals.max(initial=0)) <= step.heaviest, f"a stable set outweighs {step.heaviest}")
            return replace(state, family=family.above(weights, totals, floor))

    def _check_leaf(self, state: _State, step: Weights) -> None:
        with step.naming():
            weights, limit = self._weights(step), (step.total - 1) // self.colors
            if state.family is None:
                group_weights, edges = contract(weights, self.edges, state.groups, state.added)
                fails = outweighs(group_weights.tolist(), edges, limit, self.stop)
            else:
                fails = int(state.family.weigh(weights).max(initial=0)) > limit
            require(not fails, f"a stable set outweighs {limit}, so {self.colors} colours are not refuted")
        self.workers.advance()

    def _exhaust(self, state: _State, step: Exhaust) -> None:
        from bnp.checker.exhaustion import has_cover

        with step.naming():
            weights, family = self._weights(step), state.family
            if family is None:
                group_weights, edges = contract(weights, self.edges, state.groups, state.added)
                family = Family.listed(state.groups, group_weights, edges, 0, self.stop)
            fails = has_cover(family.sets, family.by_bit(weights), self.colors, self.stop)
            require(not fails, f"{self.colors} stable sets hold all positions")
        self.workers.advance()

    def _weights(self, step: Weights | Exhaust) -> Indices:
        require(len(step.weights) == len(self.subgraph), "there must be a weight for each position")
        return step.weights.astype(np.int64)
