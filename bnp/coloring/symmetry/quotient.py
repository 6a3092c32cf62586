"""Seeks a colouring that a small group H of automorphisms keeps, up to the names of the colours.

H permutes the colours too, so that h(v) has the colour h(c) whenever v has the colour c. The colours fall into orbits,
each of which is a copy of the cosets of one subgroup. One vertex then decides its whole orbit, so the search of
`heuristics.weighting` has far fewer choices to make. Here it colours and evicts whole orbits.
"""

from typing import NamedTuple

import numpy as np

from bnp.coloring.heuristics.weighting import weigh_colors
from bnp.coloring.symmetry.groups import SmallGroup
from bnp.graph.sparse import Graph
from bnp.kernels.adjacency import Adjacency, neighbors_of
from bnp.kernels.compiler import IntegerMatrix, Integers, helper, kernel
from bnp.kernels.randomness import RandomState, draw, random_below, random_state

BIASES = (0, 1, 3, 10)  # powers of an orbit's length, by which it is chosen


def random_color_action(group: SmallGroup, colors: int, random: np.random.Generator) -> IntegerMatrix:
    """How each element permutes the colours."""
    lengths = np.array([len(group) // np.count_nonzero(subgroup) for subgroup in group.subgroups])
    action, bias = np.empty((len(group), 0), np.int64), random.choice(BIASES)
    while (used := action.shape[1]) < colors:
        odds = (lengths <= colors - used) * lengths.astype(float) ** bias
        subgroup = group.subgroups[random.choice(len(odds), p=odds / odds.sum())]
        action = np.hstack([action, used + group.action_on_cosets(subgroup)])
    return np.ascontiguousarray(action)


class Quotient(NamedTuple):
    """The state of the search, for one group and one action on the colours."""

    graph: Adjacency
    elements: IntegerMatrix
    action: IntegerMatrix
    obstacles: IntegerMatrix  # for each vertex and colour: the elements that rule it out
    weights: Integers
    colors: Integers  # their number for none
    penalties: Integers
    pool: Integers  # a vertex of each orbit that has no colour
    random: RandomState


def quotient(
    graph: Graph, group: SmallGroup, action: IntegerMatrix, random: np.random.Generator
) -> tuple[Quotient, int] | None:
    """With nothing coloured, and the number of orbits. None if some vertex can have no colour."""
    size, colors = len(graph), action.shape[1]
    keeps_color, keeps_vertex = (action == np.arange(colors)).astype(np.int64), group.elements == np.arange(size)
    obstacles = group.moves_to_neighbor(graph).T @ keeps_color + keeps_vertex.T @ (1 - keeps_color)
    if obstacles.all(axis=1).any():
        return None
    leaders, penalties = np.unique(group.elements.min(axis=0)), np.empty(colors + 1, np.int64)
    state = (
        np.ones(size, np.int64),
        np.full(size, colors),
        penalties,
        leaders,
        random_state(int(random.integers(2**31))),
    )
    return Quotient(Adjacency.of(graph), np.ascontiguousarray(group.elements), action, obstacles, *state), len(leaders)


@helper
def _lightest_color(state: Quotient, vertex: int) -> int:
    weigh_colors(neighbors_of(state.graph, vertex), state.colors, state.weights, state.penalties)
    best, ties = -1, 0
    for color in range(state.action.shape[1]):
        if state.obstacles[vertex, color]:
            continue
        if best < 0 or state.penalties[color] < state.penalties[best]:
            best, ties = color, 1
        elif state.penalties[color] == state.penalties[best]:
            ties += 1
            best = color if random_below(state.random, ties) == 0 else best
    return best


@kernel
def color_orbits(state: Quotient, pooled: int, moves: int) -> tuple[int, int]:
    """Go on for so many moves. Returns how many orbits have no colour, and the fewest on the way."""
    none, fewest = state.action.shape[1], pooled
    while moves > 0 and pooled > 0:
        vertex, pooled, moves = draw(state.random, state.pool, pooled), pooled - 1, moves - 1
        color = _lightest_color(state, vertex)
        for neighbor in neighbors_of(state.graph, vertex):
            if state.colors[neighbor] == color:
                state.pool[pooled], pooled = neighbor, pooled + 1
                for element in range(len(state.elements)):
                    state.colors[state.elements[element, neighbor]] = none
        weight = state.weights[vertex] + 1
        for element in range(len(state.elements)):
            image = state.elements[element, vertex]
            state.colors[image], state.weights[image] = state.action[element, color], weight
        fewest = min(fewest, pooled)
    return pooled, fewest
