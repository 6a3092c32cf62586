"""Evens out the classes of a colouring, and keeps its colours.

A *Kempe chain* of a vertex and another colour is the vertex's component in the subgraph of the two classes. Swapping
the two colours within it keeps the colouring proper; a lone vertex just moves. The search swaps chains that do not
raise the sum of the squared class sizes. Those that leave it as it is let a surplus pass through a third class.
"""

from typing import NamedTuple

import numpy as np

from bnp.graph.sparse import Graph
from bnp.kernels.adjacency import Adjacency, degree_of, neighbors_of
from bnp.kernels.compiler import Integers, Table, helper, kernel
from bnp.kernels.randomness import RandomState, random_below, random_state

LONGEST_CHAIN = 200
MOST_WORK = 700_000_000  # in rough nanoseconds
PATIENCE_PER_ARC = 3000  # work without a gain
LEAST_PATIENCE = 30_000_000


class _State(NamedTuple):
    graph: Adjacency
    allowed: Table  # 1 for each colour that a vertex of some sort may take
    sorts: Integers
    colors: Integers
    sizes: Integers
    blocked_at: Integers  # for each colour, the latest attempt whose vertex has a neighbour with it
    seen_at: Integers  # for each vertex, the latest attempt whose chain has it
    chain: Integers
    random: RandomState


def balanced(graph: Graph, colors: Integers, allowed: np.ndarray, sorts: Integers, seed: int) -> Integers:
    """The colours run from 0. Vertex v may take those that are true in `allowed[sorts[v]]`."""
    sizes, scratch = np.bincount(colors), (np.zeros(len(graph), np.int64), np.empty(LONGEST_CHAIN, np.int64))
    limits = np.ascontiguousarray(allowed, np.int32), sorts
    state = _State(Adjacency.of(graph), *limits, colors.copy(), sizes, 0 * sizes, *scratch, random_state(seed))
    if len(sizes) > 1:
        even, larger = divmod(len(graph), len(sizes))
        surplus = int(sizes @ sizes) - len(sizes) * even**2 - larger * (2 * even + 1)
        _even_out(state, surplus, LEAST_PATIENCE + PATIENCE_PER_ARC * len(graph.neighbors))
    return state.colors


@helper
def _smallest_free(state: _State, vertex: int, attempt: int) -> int:
    """Among the colours that the vertex may take and no neighbour has, its own included."""
    for neighbor in neighbors_of(state.graph, vertex):
        state.blocked_at[state.colors[neighbor]] = attempt
    best, allowed = state.colors[vertex], state.allowed[state.sorts[vertex]]
    for color in range(len(state.sizes)):
        if state.blocked_at[color] != attempt and allowed[color] and state.sizes[color] < state.sizes[best]:
            best = color
    return best


@helper
def _find_chain(state: _State, vertex: int, other: int, attempt: int) -> tuple[int, int, int]:
    """Its length, which is 0 if it cannot be swapped; how many vertices the other colour would gain; and the work."""
    own, length, done, gain, work = state.colors[vertex], 1, 0, 0, 0
    state.chain[0], state.seen_at[vertex] = vertex, attempt
    while done < length:
        member, done = state.chain[done], done + 1
        new_color = own + other - state.colors[member]
        if not state.allowed[state.sorts[member], new_color]:
            return 0, 0, work
        gain += 1 if new_color == other else -1
        work += 20 + 3 * degree_of(state.graph, member)
        for neighbor in neighbors_of(state.graph, member):
            if state.colors[neighbor] == new_color and state.seen_at[neighbor] != attempt:
                if length == LONGEST_CHAIN:
                    return 0, 0, work
                state.chain[length], state.seen_at[neighbor], length = neighbor, attempt, length + 1
    return length, gain, work


@kernel
def _even_out(state: _State, surplus: int, patience: int) -> None:
    """`surplus` is how far the sum of squares is above its least. The first rounds only move lone vertices."""
    work = gained_at = attempt = 0
    while surplus > 0 and work < min(MOST_WORK, gained_at + patience):
        vertex, attempt = attempt % len(state.colors), attempt + 1
        own, other = state.colors[vertex], _smallest_free(state, vertex, attempt)
        work += 20 + len(state.sizes) + 2 * degree_of(state.graph, vertex)
        if other == own and attempt > 2 * len(state.colors):
            other = random_below(state.random, len(state.sizes))
        if other != own:
            length, gain, spent = _find_chain(state, vertex, other, attempt)
            change, work = 2 * gain * (gain + state.sizes[other] - state.sizes[own]), work + spent
            if length and change <= 0:
                for member in state.chain[:length]:
                    state.colors[member] = own + other - state.colors[member]
                state.sizes[own], state.sizes[other] = state.sizes[own] - gain, state.sizes[other] + gain
                surplus, gained_at = surplus + change, work if change else gained_at
