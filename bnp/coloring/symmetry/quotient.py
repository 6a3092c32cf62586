"""The formula for a colouring that a small group H of automorphisms keeps, up to the names of the colours.

H permutes the colours too, so that h(v) has the colour h(c) whenever v has the colour c. The variables are therefore
the orbits of the pairs (vertex, colour), and the direct encoding shrinks by about the order of H. The colours fall
into orbits, each of which is a copy of the cosets of one subgroup. A refutation proves nothing about the graph.
"""

from collections.abc import Iterator

import numpy as np

from bnp.coloring.symmetry.groups import SmallGroup
from bnp.graph.sparse import Graph
from bnp.kernels.compiler import IntegerMatrix, Integers

BIASES = (-1, 0, 1, 3, 10)  # powers of an orbit's length, by which it is chosen


def random_color_action(group: SmallGroup, colors: int, random: np.random.Generator) -> IntegerMatrix:
    """How each element permutes the colours."""
    lengths = np.array([len(group) // np.count_nonzero(subgroup) for subgroup in group.subgroups])
    action, bias = np.empty((len(group), 0), np.int64), random.choice(BIASES)
    while (used := action.shape[1]) < colors:
        odds = (lengths <= colors - used) * lengths.astype(float) ** bias
        subgroup = group.subgroups[random.choice(len(odds), p=odds / odds.sum())]
        action = np.hstack([action, used + group.action_on_cosets(subgroup)])
    return action


class Quotient:
    """`tight` lists cliques with as many vertices as there are colours, in which every colour must occur."""

    def __init__(self, graph: Graph, group: SmallGroup, action: IntegerMatrix, tight: IntegerMatrix) -> None:
        colors = action.shape[1]
        leaders = (group.elements[:, :, None] * colors + action[:, None, :]).min(axis=0)
        self._has = 1 + np.unique(leaders, return_inverse=True)[1].reshape(leaders.shape)
        self.variables = int(self._has.max())
        is_leader = group.elements.min(axis=0) == np.arange(len(graph))
        arcs = is_leader[graph.tails()]
        first, second = self._has[graph.tails()[arcs]].ravel(), self._has[graph.neighbors[arcs]].ravel()
        is_possible = np.ones(self.variables + 1, bool)
        is_possible[first[first == second]] = False
        pairs = np.minimum(first, second) * len(is_possible) + np.maximum(first, second)
        pairs = np.unique(pairs[is_possible[first] & is_possible[second]])
        in_cliques = self._has[tight].transpose(0, 2, 1).reshape(-1, colors)
        choices = np.unique(np.sort(np.concatenate([self._has[is_leader], in_cliques])), axis=0)
        self.is_plausible = bool(is_possible[choices].any(axis=1).all())
        conflicts = -np.column_stack(np.divmod(pairs, len(is_possible)))
        self._clauses = [-np.flatnonzero(~is_possible)[:, None], choices, conflicts]

    def blocks(self) -> Iterator[IntegerMatrix]:
        return iter(self._clauses)

    def count_clauses(self) -> int:
        return sum(map(len, self._clauses))

    def coloring(self, model: Integers) -> Integers:
        return np.isin(self._has, model[model > 0]).argmax(axis=1)
