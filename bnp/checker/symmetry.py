"""The two rules that rest on symmetry. Every generator is tested on the graph that it is used on.

An automorphism turns a colouring into another with as many colours. If some pair in the orbit of {u, v} shares a
colour, then u and v do in another colouring; otherwise the colouring is still proper with all those pairs joined.
Likewise a stable set that meets the orbit of v has an image of the same weight that holds v.
"""

import numpy as np

from bnp.checker import kernels, limits
from bnp.checker.limits import require, require_path_room
from bnp.checker.stable_sets import outweighs
from bnp.checker.steps import Orbit, Packing, Steps
from bnp.graph.sparse import Graph, Indices


def derived_graphs(size: int, subgraph: Graph, step: Orbit) -> tuple[Graph, Graph]:
    """Those of the children `same` and `differ`, in the numbers of the whole graph, which has `size` vertices."""
    vertices, edges, (first, second) = step.vertices.astype(np.int64), subgraph.edges(), step.pair
    require(second not in subgraph.neighbors_of(first), "the pair is adjacent")
    orbit = _orbit_of_pair(first, second, _automorphisms(subgraph, step.generators))
    merged, joined = np.where(edges == second, first, edges), np.concatenate([edges, orbit])
    return Graph.from_edges(range(size), vertices[merged]), Graph.from_edges(range(size), vertices[joined])


def check_packing(subgraph: Graph, steps: Steps, root: Packing, stop: Indices) -> None:
    """Return only if no stable set outweighs the claim."""
    all_weights = root.weights.astype(np.int64)
    waiting = [(root.node, np.arange(len(subgraph)), root.heaviest)]
    while waiting and not stop[0]:
        node, remaining, limit = waiting.pop()
        graph, weights, choice = subgraph.subgraph(remaining), all_weights[remaining], steps.choices.get(node)
        if choice is None:
            require(not outweighs(weights.tolist(), graph.edges(), limit, stop), f"node {node} has a set too heavy")
            continue
        with choice.naming():
            require(choice.vertex < len(graph), "the vertex is not in the node's graph")
            generators = _automorphisms(graph, choice.generators)
            require((weights[generators] == weights).all(), "a generator changes a weight")
            ruled_out = np.append(graph.neighbors_of(choice.vertex), choice.vertex)
            waiting += [
                (choice.left, np.delete(remaining, _orbit_of_vertex(choice.vertex, generators)), limit),
                (choice.taken, np.delete(remaining, ruled_out), limit - int(weights[choice.vertex])),
            ]
            require_path_room(len(waiting) * 8 * len(subgraph))


def _automorphisms(graph: Graph, generators: Indices) -> Indices:
    """The permutations, once each is known to take the edges to the edges."""
    size, tails = len(graph), graph.tails()
    require(len(generators) == 0 or generators.shape[1] == size, "a generator must have an image for each vertex")
    generators = generators.astype(np.int64).reshape(len(generators), size)
    for images in generators:
        arcs = np.sort(images[tails] * size + images[graph.neighbors])
        require(np.array_equal(arcs, tails * size + graph.neighbors), "a generator is not an automorphism")
    return generators


def _orbit_of_vertex(vertex: int, generators: Indices) -> Indices:
    leaders = np.arange(generators.shape[1])
    kernels.unite(leaders, np.stack([np.tile(leaders, len(generators)), generators.ravel()], axis=1))
    return np.flatnonzero(leaders == leaders[vertex])


def _orbit_of_pair(first: int, second: int, generators: Indices) -> Indices:
    """By breadth-first search, in which the pair u < v is the number u·n + v."""
    size = generators.shape[1]
    newest = [min(first, second) * size + max(first, second)]
    known = set(newest)
    while newest:
        ends = generators[:, np.divmod(newest, size)]
        newest = list(set((ends.min(axis=1) * size + ends.max(axis=1)).ravel().tolist()) - known)
        known.update(newest)
        require(len(known) <= limits.ORBIT_PAIRS, f"the orbit passes the limit of {limits.ORBIT_PAIRS} pairs")
    return np.stack(np.divmod(list(known), size), axis=1)
