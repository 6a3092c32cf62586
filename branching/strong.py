"""Strong branching in phases, with pseudo-costs.

1. Rank the candidates without any LP work: by their duals, and by what probing them gained before.
2. Probe the best with a few simplex steps each.
3. Probe the best of those at length.

A pair's merit is the product of the rises of its two children's LP values, so that both must gain.
"""

from collections.abc import Hashable

import numpy as np

from bnp import BranchingNode

from .scores import dual_weight_scores

Pair = tuple[int, int]

FEWEST_PAIRS, MOST_PAIRS, GROUPS_PER_PAIR = 12, 40, 5
SHORT_STEPS = 200  # the pairs share these, for each child
PAIRS_PER_FINALIST, LONG_STEPS = 6, 40
LEAST_RISE = 1e-4


class StrongBranching:
    """Probes promising pairs in the LP, and remembers how they did."""

    capabilities = ("threads",)

    def __init__(self) -> None:
        self._pseudo_costs: dict[tuple[Hashable, Hashable], float] = {}

    def choose(self, node: BranchingNode) -> Pair:
        width = min(max(len(node.duals) // GROUPS_PER_PAIR, FEWEST_PAIRS), MOST_PAIRS)
        pairs = self._shortlist(node, width)
        phases = [(width, SHORT_STEPS // width), (width // PAIRS_PER_FINALIST, LONG_STEPS)]
        for phase, (count, pivots) in enumerate(phases):
            merits = {}
            for pair in pairs[:count]:
                values = node.probe(pair, pivots)
                if min(values) > node.target + LEAST_RISE or node.stop[0]:
                    return pair
                same, differ = (max(value - node.lp_value, LEAST_RISE) for value in values)
                merits[pair] = same * differ
            if phase == 0:
                self._learn(node, merits)
            pairs = sorted(merits, key=merits.__getitem__, reverse=True)
        return pairs[0]

    def _shortlist(self, node: BranchingNode, count: int) -> list[Pair]:
        """Half for their pseudo-costs, and the rest for their duals."""
        order = np.argsort(-dual_weight_scores(node), kind="stable")[: 20 * count]
        ranked: list[Pair] = [(first, second) for first, second in node.pairs[order].tolist()]
        costs = {pair: self._pseudo_costs.get(_name(node, pair), 0.0) for pair in ranked}
        proven = sorted((pair for pair in ranked if costs[pair] > 1), key=costs.__getitem__, reverse=True)
        return list(dict.fromkeys(proven[: count // 2] + ranked))[:count]

    def _learn(self, node: BranchingNode, merits: dict[Pair, float]) -> None:
        # Merits shrink and grow with depth, so each counts relative to the others at its node.
        typical = float(np.median(list(merits.values())))
        for pair, merit in merits.items():
            name, relative = _name(node, pair), merit / typical
            self._pseudo_costs[name] = (self._pseudo_costs.get(name, relative) + relative) / 2


def _name(node: BranchingNode, pair: Pair) -> tuple[Hashable, Hashable]:
    """Group numbers change from node to node; a group's first vertex seldom does."""
    return node.groups[pair[0]][0], node.groups[pair[1]][0]
