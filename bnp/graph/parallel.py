"""Whether an edge that an input has twice is two parallel edges. Only edge colouring asks."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from bnp.errors import Doubt, InputError
from bnp.graph.sparse import Graph, Indices

Repeats = Literal["edges", "arcs", "rows", "lists", "pairs"]
"""What an input's records are.

- "edges": each is an edge, as in a MultiGraph or in undirected GraphML.
- "arcs": each is an edge too, but two opposite ones may be one edge that is listed from both ends.
- "rows": as in a table, where the same row twice may also be an accident.
- "lists": of neighbours. They are like rows if a list has one neighbour twice, and else like pairs.
- "pairs": they only say which vertices conflict, as a clique does.
"""


def posed_graph(
    labels: Sequence[Hashable], edges: Indices, repeats: Repeats, strict: bool, multigraph: bool | None, ask: bool
) -> Graph:
    """If `multigraph` is None, the input decides. Where it cannot, this raises a doubt if `ask`, and else merges."""
    simple = Graph.from_edges(labels, edges, strict)
    if (kept := _parallel_edges(edges, simple, repeats, multigraph, ask)) is None:
        return simple
    return replace(Graph.from_edges(labels, kept, parallel=True), loops=simple.loops)


def _parallel_edges(
    edges: Indices, simple: Graph, repeats: Repeats, multigraph: bool | None, ask: bool
) -> Indices | None:
    """The edges of the multigraph, or None if the graph is the simple one."""
    if repeats == "lists":
        may_count = multigraph or (multigraph is None and ask)
        repeats = "rows" if may_count and len(np.unique(edges, axis=0)) < len(edges) else "pairs"
    if multigraph and repeats == "pairs":
        raise InputError("a multigraph needs each of its parallel edges, as in a list of edges or a MultiGraph")
    if multigraph is False or repeats == "pairs" or (multigraph is None and repeats == "rows" and not ask):
        return None
    size, edges = len(simple), edges[edges[:, 0] != edges[:, 1]]
    if repeats != "edges" and is_two_way(edges, size):
        edges = edges[edges[:, 0] < edges[:, 1]]
    if multigraph:
        return edges
    if len(edges) == simple.edge_count:
        return None
    has_opposite_arcs = len(np.unique(edges[:, 0] * size + edges[:, 1])) > simple.edge_count
    if repeats == "edges" or (repeats == "arcs" and not has_opposite_arcs):
        return edges
    if ask:
        counts = f"{len(edges):,} edges join only {simple.edge_count:,} pairs of vertices"
        raise Doubt(f"{counts}, so some are parallel or are listed twice", "multigraph")
    return None


def is_two_way(edges: Indices, size: int) -> bool:
    """Whether each edge is listed equally often in both directions."""
    if np.count_nonzero(edges[:, 0] < edges[:, 1]) != np.count_nonzero(edges[:, 0] > edges[:, 1]):
        return False
    return np.array_equal(np.sort(edges[:, 0] * size + edges[:, 1]), np.sort(edges[:, 1] * size + edges[:, 0]))
