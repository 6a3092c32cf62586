"""What Ryan-Foster decisions do to a pricer of the general master whose columns are sets of its keys."""

from collections.abc import Hashable, Iterable, Mapping
from typing import NamedTuple, Self

import networkx as nx
import numpy as np

from bnp import MasterPricingProblem
from bnp.provisional import IntegerMatrix, Integers

HOPELESS = 1 << 61  # a loss that no price makes up for


class Merging(NamedTuple):
    """Keys that must go together form one *group*."""

    groups: Integers
    """Of each key, by its place."""
    is_usable: Integers
    """For each group: 0 if it has a conflict within, or must go with a key that the pricer does not have."""
    conflicts: IntegerMatrix
    """Pairs of groups."""

    @classmethod
    def of(cls, problem: MasterPricingProblem, places: Mapping[Hashable, int], conflicts: Iterable[object]) -> Self:
        """`places` numbers the keys from 0, in order. `conflicts` are pairs of those numbers."""
        together = nx.utils.UnionFind(places)
        for pair in problem.together:
            together.union(*pair)
        numbers: dict[Hashable, int] = {}
        groups = np.array([numbers.setdefault(together[key], len(numbers)) for key in places], np.int64)
        apart = [(places[first], places[second]) for first, second in problem.apart if {first, second} <= places.keys()]
        pairs = groups[np.concatenate([np.array(each, np.int64).reshape(-1, 2) for each in (conflicts, apart)])]
        is_usable = np.ones(len(numbers), np.int64)
        is_usable[pairs[pairs[:, 0] == pairs[:, 1], 0]] = 0
        foreign = {together[key] for pair in problem.together for key in pair if key not in places}
        is_usable[[numbers[root] for root in foreign if root in numbers]] = 0
        return cls(groups, is_usable, pairs[pairs[:, 0] != pairs[:, 1]])

    def sums(self, values: Integers) -> Integers:
        """For each group, of its keys' values."""
        sums = np.zeros(len(self.is_usable), object)  # Python's integers, since prohibitive prices could overflow
        np.add.at(sums, self.groups, values.astype(object))
        return sums.clip(-HOPELESS, HOPELESS).astype(np.int64)
