"""Gives the candidates of a search a graph of their own, in fewer words and in a new order.

The order is by weight·(degree + 1)², so that the best vertices to branch on come last. Both steps use vectors.
A vertex's place is the number of smaller keys. And since the matrix is symmetric, the new row of u is the column u
of the candidates' old rows, so those are laid side by side, 16 columns at a time, where one test reads a column.
"""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bnp.provisional import (
    Bitset,
    Floats,
    Integers,
    helper,
    lanes_meeting,
    load,
    members,
    ones_where_above,
    plus,
    popcount,
    scalar_loop,
    store,
)

Keys = Annotated[NDArray[np.uint32], 1]
Quarters = Annotated[NDArray[np.uint16], 1]

KEY_LANES, QUARTER_LANES = 16, 32
HALF = np.uint64(32)
ALL = ~np.uint64(0)


class Graphs(NamedTuple):
    """The graphs along a search's path, each below the one that it came from, and the scratch to make one."""

    memory: Bitset
    most_words: int  # that a row may need; a graph's own rows are no longer than they must be
    weights: Integers
    origins: Integers  # each row's vertex in the given graph
    listed: Integers
    order: Integers
    merits: Floats
    keys: Keys
    places: Keys
    columns: Quarters


@helper
def _list_with_keys(graphs: Graphs, source: int, candidates: Bitset) -> int:
    """Returns their number. The keys differ, since each is a multiple of that number plus a position."""
    adjacency, weights, count, best = graphs.memory[source * graphs.most_words :], graphs.weights[source:], 0, 1.0
    for vertex in members(candidates):
        degree = 0
        for word in range(len(candidates)):
            scalar_loop()
            degree += popcount(candidates[word] & adjacency[np.uint64(vertex * len(candidates) + word)])
        merit = weights[vertex] * float((degree + 1) * (degree + 1))
        graphs.listed[np.uint64(count)], graphs.merits[np.uint64(count)], best = vertex, merit, max(best, merit)
        count += 1
    scale = ((1 << 30) // count) / best
    for position in range(count):
        graphs.keys[position] = np.int32(graphs.merits[position] * scale) * count + position
    return count


@helper
def _sort(graphs: Graphs, count: int) -> None:
    keys = graphs.keys
    for start in range(0, count, KEY_LANES):
        block = load(keys, start)
        places = ones_where_above(block, keys[0])
        for other in range(1, count):
            places = plus(places, ones_where_above(block, keys[np.uint64(other)]))
        store(graphs.places, start, places)
    for position in range(count):
        graphs.order[graphs.places[position]] = graphs.listed[position]


@helper
def compact(graphs: Graphs, source: int, target: int, candidates: Bitset) -> int:
    """From the graph at row `source` to row `target`. The candidates, at least one, become all of the new graph.

    Returns its number of words.
    """
    count = _list_with_keys(graphs, source, candidates)
    _sort(graphs, count)
    words, columns = (count + 63) >> 6, graphs.columns
    old_rows, new_rows = graphs.memory[source * graphs.most_words :], graphs.memory[target * graphs.most_words :]
    for place in range(count):
        scalar_loop()
        row = np.uint64(source + graphs.order[place])
        graphs.weights[np.uint64(target + place)] = graphs.weights[row]
        graphs.origins[np.uint64(target + place)] = graphs.origins[row]
    for word in range(len(candidates)):
        for place in range(count):
            scalar_loop()
            bits = old_rows[np.uint64(graphs.order[place] * len(candidates) + word)]
            for quarter in range(4):
                columns[np.uint64((4 * word + quarter) * 64 * words + place)] = bits >> np.uint64(16 * quarter)
    for word in range(words):
        candidates[word] = ALL >> np.uint64(max(64 * (word + 1) - count, 0))
    for place in range(count):
        vertex = graphs.order[place]
        for word in range(words):
            start, bit = ((vertex >> 4) * words + word) * 64, 1 << (vertex & 15)
            low, high = load(columns, start), load(columns, start + QUARTER_LANES)
            neighbors = lanes_meeting(low, bit) | lanes_meeting(high, bit) << HALF
            new_rows[np.uint64(place * words + word)] = neighbors & candidates[word]
    return words
