"""The problem at a node: `same` decisions merge items into groups, and `differ` decisions add conflicts."""

from collections.abc import Hashable, Iterator
from functools import cached_property
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

from bnp.kernels.columns import extend, round_duals, substitute
from bnp.kernels.compiler import BitMatrix, Floats, Integers
from bnp.kernels.packing import empty_rows, incidence, pack, pack_pairs, renumbered, unpack
from bnp.masters.cover.columns import Columns
from bnp.masters.cover.decisions import Decision
from bnp.masters.cover.formulation import SCALE, Formulation

if TYPE_CHECKING:
    import networkx as nx


class Groups:
    """The merged items at one node, numbered in the order of the smallest, which represent them."""

    def __init__(self, formulation: Formulation, decisions: tuple[Decision, ...] = ()) -> None:
        self.formulation = formulation
        self.decisions = decisions
        leader = np.arange(len(formulation))
        for first, second in (pair for decision in decisions for pair in decision.merges):
            kept, absorbed = sorted((leader[first], leader[second]))
            leader[leader == absorbed] = kept
        self.representatives = np.flatnonzero(leader == np.arange(len(formulation)))
        self.group_of = np.searchsorted(self.representatives, leader)
        self._unmerged = len(self.representatives) == len(formulation)

    def __len__(self) -> int:
        return len(self.representatives)

    @cached_property
    def items(self) -> BitMatrix:
        """The items of each group."""
        return pack_pairs(self.group_of, np.arange(len(self.formulation)), len(self), len(self.formulation))

    @cached_property
    def labels(self) -> tuple[tuple[Hashable, ...], ...]:
        labels: list[tuple[Hashable, ...]] = [()] * len(self)
        for group, label in zip(self.group_of.tolist(), self.formulation.labels, strict=True):
            labels[group] += (label,)
        return tuple(labels)

    @cached_property
    def adjacency(self) -> BitMatrix:
        if not self.decisions:
            return self.formulation.conflicts
        conflicting_items = empty_rows(len(self), len(self.formulation))
        substitute(self.items, self.formulation.conflicts, conflicting_items)
        apart = self.group_of[np.array([pair for each in self.decisions for pair in each.conflicts], np.int64)]
        added = pack_pairs(apart.ravel(), apart[..., ::-1].ravel(), len(self), len(self))
        return self.to_groups(conflicting_items) | added

    def to_networkx(self) -> "nx.Graph":
        import networkx as nx

        graph = nx.empty_graph(len(self))
        firsts, seconds = np.triu(incidence(self.adjacency, len(self))).nonzero()
        graph.add_edges_from(zip(firsts.tolist(), seconds.tolist(), strict=True))
        return graph

    def to_columns(self, sets: BitMatrix) -> Columns:
        """From sets of groups."""
        if self._unmerged:
            return Columns(sets)
        items = empty_rows(len(sets), len(self.formulation))
        substitute(sets, self.items, items)
        return Columns(items)

    def to_groups(self, sets: BitMatrix) -> BitMatrix:
        """From sets of items."""
        return sets if self._unmerged else renumbered(sets, self.group_of, len(self))

    def weights_of(self, duals: Floats) -> tuple[Integers, Integers, int]:
        """The duals as integers by item, their sums by group, and their total."""
        by_item, by_group = np.empty(len(duals), np.int64), np.zeros(len(self.representatives), np.int64)
        return by_item, by_group, round_duals(duals, SCALE, self.group_of, by_item, by_group)

    def totals(self, per_item: Integers) -> Integers:
        """Sum integers by group. The sums stay below 2^53, so floating point is exact."""
        return np.bincount(self.group_of, per_item, len(self)).astype(np.int64)

    def passes_test(self, groups: list[int]) -> bool:
        test = self.formulation.test
        return test is None or bool(test([label for group in groups for label in self.labels[group]]))

    def is_feasible(self, groups: list[int]) -> bool:
        conflicted = (self.adjacency[groups] & pack([groups], len(self))).any()
        return not conflicted and self.passes_test(groups)

    def mergeable_pairs(self) -> Iterator[tuple[int, int]]:
        return (pair for pair in combinations(range(len(self)), 2) if self.is_feasible(list(pair)))

    def extend(self, columns: BitMatrix, weights: Integers | None = None, seed: int = 0) -> None:
        """Make feasible sets of groups maximal, in place, heaviest group first. The seed varies the ties."""
        size = len(self.representatives)
        weights = np.zeros(size, np.int64) if weights is None else weights
        if self.formulation.test is None:
            extend(columns, self.adjacency, weights, seed % size, np.empty(columns.shape[1], np.uint64))
        elif len(columns):
            rotated = np.roll(np.arange(size), seed)
            order = rotated[np.argsort(-weights[rotated], kind="stable")].tolist()
            columns[:] = pack([self._extended(unpack(column), order) for column in columns], size)

    def _extended(self, column: list[int], order: list[int]) -> list[int]:
        assert self.formulation.test is not None
        blocked = set(column).union(*(self._neighbors[group] for group in column))
        labels = [label for group in column for label in self.labels[group]]
        for group in order:
            if group not in blocked and self.formulation.test([*labels, *self.labels[group]]):
                column.append(group)
                labels += self.labels[group]
                blocked.update(self._neighbors[group])
        return column

    @cached_property
    def _neighbors(self) -> list[list[int]]:
        return [unpack(row) for row in self.adjacency]
