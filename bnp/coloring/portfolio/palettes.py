"""A lower bound from vertex sets of which no two can have the same set of colours, or *palette*.

Two sets differ in their palettes if one has a vertex that is adjacent to all of the other. k colours have 2^k subsets,
so N sets that all differ need log2 N colours. Erdős and Hajnal bound shift graphs so, where every LP bound is below 4.
The sets tried are the common neighbourhoods of up to two vertices, since those cannot grow and still differ as much.
"""

import numpy as np

from bnp.coloring.bounds.claims import Bound
from bnp.coloring.bounds.clique_walk import walk_cliques
from bnp.coloring.parts import Part, Step, Steps
from bnp.graph.sparse import Graph
from bnp.kernels.compiler import BitMatrix
from bnp.kernels.packing import pack_pairs
from bnp.runtime.pausing import SLICE

MOST_VERTICES = 1000
SETS_PER_VERTEX = 3
WALKS = 10


def palettes(part: Part) -> Steps:
    graph = part.graph
    yield Step(5 * SLICE)  # it seldom helps, so the other methods go first
    if 2**part.target >= len(graph):
        return
    adjacency = pack_pairs(graph.tails(), graph.neighbors, len(graph), len(graph))
    sets = _common_neighborhoods(graph, adjacency, np.random.default_rng(part.runtime.next_seed()))
    yield Step(100 * len(graph) ** 2)
    members = [np.flatnonzero(row[: len(graph)]) for row in np.unpackbits(sets.view(np.uint8), 1, bitorder="little")]
    differs = np.array([(sets & np.bitwise_and.reduce(adjacency[each])).any(axis=1) for each in members])
    differences = Graph.from_edges(range(len(sets)), np.argwhere(differs))
    yield Step(20 * len(sets) ** 2)
    for _ in range(WALKS):
        chosen = [members[place].tolist() for place in walk_cliques(differences, part.runtime.next_seed(), SLICE)]
        yield Step(SLICE, bound=_bound(part, chosen))


def _common_neighborhoods(graph: Graph, adjacency: BitMatrix, random: np.random.Generator) -> BitMatrix:
    """The distinct ones that most pairs have, and the sets of no and of all vertices."""
    signatures = np.zeros((len(graph), len(graph)), np.uint64)
    for vertex, name in enumerate(random.integers(1 << 63, size=len(graph), dtype=np.uint64)):
        signatures[np.ix_(graph.neighbors_of(vertex), graph.neighbors_of(vertex))] += name
    _, pairs, counts = np.unique(signatures, return_index=True, return_counts=True)
    first, second = np.divmod(pairs[np.argsort(-counts, kind="stable")[: SETS_PER_VERTEX * len(graph)]], len(graph))
    everything = np.bitwise_or.reduce(adjacency)
    return np.unique(np.vstack([adjacency[first] & adjacency[second], everything, np.zeros_like(everything)]), axis=0)


def _bound(part: Part, sets: list[list[int]]) -> Bound:
    return Bound.of((len(sets) - 1).bit_length(), "palettes", lambda writer: writer.palettes(part.vertices, sets))
