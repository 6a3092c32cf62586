"""Maps iterated Mycielski graphs into a graph, one construction at a time.

M_r(H) has r layers of copies of H's vertices. Layer 0 is H, a copy is adjacent to the copies of its
neighbours in the next layer, and an apex is adjacent to the whole last layer. From a clique on, each
construction needs one more colour (Stiebitz), and so does any graph that it maps into edge by edge.

To *lift* a map of H is to extend it to M_r(H). Each new vertex has a domain of possible images, and
keeps only those with a neighbour in the domain of each of its neighbours. Then the vertices take their
best image in turn. For r ≤ 2 that finds an extension if there is one; beyond, it may miss it.
"""

from typing import NamedTuple

import numpy as np

from bnp.graph.sparse import Graph
from bnp.kernels.adjacency import Adjacency, neighbors_of
from bnp.kernels.bits import clear, insert, unite
from bnp.kernels.compiler import BitMatrix, Bitset, Integers, helper, kernel
from bnp.kernels.intrinsics import members
from bnp.kernels.packing import empty_rows, pack_pairs

MOST_WORK = 200_000_000  # for one lift, in rough nanoseconds


class Embedding(NamedTuple):
    """A map of an iterated Mycielski graph, the pattern, into the graph under which edges stay edges."""

    clique: int
    layers: tuple[int, ...]
    pattern: Graph
    image: Integers

    @classmethod
    def of_clique(cls, vertices: Integers) -> "Embedding":
        edges = np.column_stack(np.triu_indices(len(vertices), 1))
        return cls(len(vertices), (), Graph.from_edges(range(len(vertices)), edges), vertices)

    @property
    def bound(self) -> int:
        return self.clique + len(self.layers)


class _Network(NamedTuple):
    adjacency: BitMatrix
    pattern: Adjacency
    domains: BitMatrix  # the images that each vertex of the pattern may still have
    queue: Integers  # a ring of the vertices whose domains have shrunk
    queued: Integers
    reach: Bitset


def mycielskian(base: Graph, layers: int) -> Graph:
    size = len(base)
    arcs = np.column_stack([base.tails(), base.neighbors + size])
    between = arcs + size * np.arange(layers - 1)[:, None, None]
    to_apex = np.column_stack([np.arange(size) + (layers - 1) * size, np.full(size, layers * size)])
    return Graph.from_edges(range(layers * size + 1), np.concatenate([base.edges(), *between, to_apex]))


def lift(
    adjacency: BitMatrix, base: Embedding, layers: int, allowed: Integers, merits: Integers
) -> tuple[Embedding | None, int]:
    """The lifted map, which takes new images from `allowed` and prefers high merits, and the work that it took."""
    pattern, known = mycielskian(base.pattern, layers), len(base.image)
    size = len(pattern)
    domains = pack_pairs(np.zeros_like(allowed), allowed, 1, len(adjacency)).repeat(size, axis=0)
    domains[:known] = pack_pairs(np.arange(known), base.image, known, len(adjacency))
    queue, image = np.arange(size), np.empty(size, np.int64)
    reach = empty_rows(1, len(adjacency))[0]
    network = _Network(adjacency, Adjacency.of(pattern), domains, queue, (queue < known) * 1, reach)
    found, work = _extend(network, known, merits, image)
    work += 150_000 + 40 * len(pattern.neighbors)
    return Embedding(base.clique, (*base.layers, layers), pattern, image) if found else None, work


@helper
def _narrow(domain: Bitset, allowed: Bitset) -> tuple[bool, bool]:
    """Whether the domain has shrunk, and whether it is empty."""
    lost = kept = np.uint64(0)
    for word in range(len(domain)):
        lost |= domain[word] & ~allowed[word]
        domain[word] &= allowed[word]
        kept |= domain[word]
    return lost != 0, kept == 0


@helper
def _propagate(network: _Network, waiting: int, work: int) -> tuple[bool, int]:
    """Start from the first `waiting` vertices of the queue. False if a domain runs empty."""
    size, head = len(network.queue), 0
    while waiting > 0 and work < MOST_WORK:
        vertex = network.queue[head]
        head, waiting, network.queued[vertex] = (head + 1) % size, waiting - 1, 0
        clear(network.reach)
        for candidate in members(network.domains[vertex]):
            unite(network.reach, network.reach, network.adjacency[candidate])
            work += 5 + len(network.reach)
        for neighbor in neighbors_of(network.pattern, vertex):
            shrunk, empty = _narrow(network.domains[neighbor], network.reach)
            work += 5 + len(network.reach)
            if empty:
                return False, work
            if shrunk and not network.queued[neighbor]:
                network.queue[(head + waiting) % size], network.queued[neighbor] = neighbor, 1
                waiting += 1
    return waiting == 0, work


@kernel
def _extend(network: _Network, known: int, merits: Integers, image: Integers) -> tuple[bool, int]:
    consistent, work = _propagate(network, known, 0)
    for step in range(len(image)):
        if not consistent:
            break
        vertex = step - 1 if step else len(image) - 1  # the apex first
        best, choices = -1, 0
        for candidate in members(network.domains[vertex]):
            choices += 1
            if best < 0 or merits[candidate] > merits[best]:
                best = candidate
        image[vertex] = best
        if choices > 1:
            clear(network.domains[vertex])
            insert(network.domains[vertex], best)
            network.queue[0] = vertex
            consistent, work = _propagate(network, 1, work)
    return consistent, work
