"""The maximal stable sets that pass every floor on the path to a node.

Weights are not negative, so a stable superset of a passing set passes too. Hence every passing stable set
lies within a member, and the heaviest member is the heaviest passing set for any weights.

A bit stands for one group of the node where the family was listed. Groups that merge later keep their bits
and get the same neighbours, and a member holds all of a group's bits or none.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from bnp.checker import kernels
from bnp.checker.kernels import Words
from bnp.checker.limits import require
from bnp.checker.stable_sets import arrange, family_limit, list_maximal
from bnp.graph.sparse import Indices


@dataclass(frozen=True)
class Family:
    bits: Indices  # for each position of the subgraph
    rows: Words
    sets: Words
    floor_weights: Indices  # a row for each floor
    floors: Indices

    @classmethod
    def listed(cls, groups: Indices, weights: Indices, edges: Indices, least: int, stop: Indices) -> Self:
        """The sets that weigh at least `least`. `weights` and `edges` are by group."""
        order, rows = arrange(weights, edges)
        sets = list_maximal(rows, weights[order], least - 1, stop)
        no_floors = np.zeros((0, len(rows)), np.int64)
        return cls(np.argsort(order)[groups], rows, sets, no_floors, np.zeros(0, np.int64))

    def weigh(self, weights: Indices) -> Indices:
        """Each member's weight, from the weights of the positions."""
        totals = np.empty(len(self.sets), np.int64)
        kernels.weigh_each(self.sets, self.by_bit(weights), totals)
        return totals

    def above(self, weights: Indices, totals: Indices, floor: int) -> Self:
        """With one more floor. `totals` comes from `weigh(weights)`."""
        return replace(
            self,
            sets=self.sets.compress(totals >= floor, axis=0),
            floor_weights=np.concatenate([self.floor_weights, self.by_bit(weights)[None]]),
            floors=np.append(self.floors, floor),
        )

    def split(self, groups: Indices, first: int, second: int, merge: bool, stop: Indices) -> Self:
        """The family of a child. `groups` are the parent's, and the pair are positions."""
        marks = np.zeros((2, 64 * self.rows.shape[1]), bool)
        marks[0, self.bits[groups == groups[first]]] = True
        marks[1, self.bits[groups == groups[second]]] = True
        pair = np.packbits(marks, axis=1, bitorder="little").view("<u8").astype(np.uint64)
        rows = self.rows.copy()
        if merge:
            kernels.join(rows, pair[0] | pair[1], rows[self.bits[first]] | rows[self.bits[second]])
        else:
            kernels.join(rows, pair[0], pair[1])
        found = np.empty((2 * len(self.sets), rows.shape[1]), np.uint64)
        count = kernels.split_sets(self.sets, pair, merge, rows, self.floor_weights, self.floors, found, stop)
        require(count <= family_limit(rows), f"the stable sets pass the limit of {family_limit(rows)}")
        return replace(self, rows=rows, sets=found[:count].copy())

    def bytes_held(self) -> int:
        return self.rows.nbytes + self.sets.nbytes + self.floor_weights.nbytes

    def by_bit(self, weights: Indices) -> Indices:
        return add_up(weights, self.bits, len(self.rows))


def add_up(weights: Indices, owners: Indices, size: int) -> Indices:
    """For each of `size` owners, the sum of its weights."""
    sums = np.zeros(size, np.int64)
    np.add.at(sums, owners, weights)
    return sums
