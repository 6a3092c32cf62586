"""What conflicts, if not just neighbours: vertices within two steps, or a matrix's columns that share a row.

Each is a union of cliques, one for each vertex or row, so one dense row can make it huge.
"""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from bnp.errors import InputError
from bnp.graph.sparse import Graph, Indices
from bnp.runtime.memory import BYTES_PER_ELEMENT, check_room

MOST_PAIRS = 50_000_000
MEANINGS = {
    "distance-2": "where vertices within two steps conflict",
    "columns": "whose columns conflict if they share a row",
    "rows": "whose rows conflict if they share a column",
}


def check_shape(shape: tuple[int, int], conflicts: str) -> None:
    if shape[0] != shape[1] and conflicts not in ("columns", "rows"):
        raise InputError(
            f"an adjacency matrix is square, but this one is {shape[0]} × {shape[1]}; "
            + ("edges must be in rows, so transpose it; " if shape[0] == 2 < shape[1] else "")
            + "if it is a Jacobian, give --conflicts columns or --conflicts rows"
        )


def matrix_graph(
    rows: Sequence[Hashable],
    columns: Sequence[Hashable],
    entries: Indices,
    conflicts: str,
    strict: bool,
    multigraph: bool | None,
    memory_limit: float | None,
) -> Graph:
    """From the labels, and the places of the entries that are not zero."""
    check_shape((len(rows), len(columns)), conflicts)
    if multigraph:
        raise InputError("a matrix has no parallel edges; for a multigraph, list each edge")
    if conflicts not in ("columns", "rows"):
        return replace(Graph.from_edges(rows, entries, strict), loops=())  # a diagonal is no news
    labels, memberships = (columns, entries) if conflicts == "columns" else (rows, entries[:, ::-1])
    return Graph.from_edges(labels, _pairs(memberships, len(labels), memory_limit))


def square(graph: Graph, memory_limit: float | None) -> Graph:
    """Each vertex and its neighbours become a clique."""
    pairs = _pairs(np.column_stack([graph.tails(), graph.neighbors]), len(graph), memory_limit)
    return Graph.from_edges(graph.labels, np.concatenate([graph.edges(), pairs]))


def line_graph(graph: Graph, memory_limit: float | None) -> Indices:
    """Its edges, between places in `graph.edges()`."""
    if (count := count_pairs(graph.degrees())) > MOST_PAIRS:
        raise InputError(f"the edges meet in {count:,} pairs, over the limit of {MOST_PAIRS:,}")
    check_room(f"{count:,} conflicts", BYTES_PER_ELEMENT * count, memory_limit)
    return meeting_edges(graph)


def count_pairs(sizes: Indices) -> int:
    """The number of pairs within groups of these sizes."""
    return int(sizes @ (sizes - 1)) // 2


def pairs_within(starts: Indices) -> Indices:
    """All pairs of positions that lie in one of the runs with these starts."""
    later = np.repeat(starts[1:], np.diff(starts)) - np.arange(starts[-1]) - 1
    first = np.repeat(np.arange(starts[-1]), later)
    return np.column_stack([first, first + 1 + np.arange(len(first)) - np.repeat(np.cumsum(later) - later, later)])


def _pairs(memberships: Indices, size: int, memory_limit: float | None) -> Indices:
    """From rows of a group and a member: the members that share a group."""
    codes = np.sort(memberships[:, 0] * size + memberships[:, 1])
    groups, members = np.divmod(codes[np.diff(codes, prepend=-1) != 0], max(size, 1))
    starts = np.append(np.flatnonzero(np.diff(groups, prepend=-1)), len(groups))
    sizes = np.diff(starts)
    if (count := count_pairs(sizes)) > MOST_PAIRS:
        raise InputError(
            f"these conflicts come to {count:,} pairs, over the limit of {MOST_PAIRS:,}; "
            f"the densest row or neighbourhood alone needs {sizes.max():,} colours"
        )
    check_room(f"{count:,} conflicts", BYTES_PER_ELEMENT * count, memory_limit)
    return members[pairs_within(starts)]


def edge_of_each_arc(graph: Graph) -> Indices:
    """For each entry of `graph.neighbors`, its edge's place in `graph.edges()`."""
    is_upward, edges = graph.tails() < graph.neighbors, np.empty(len(graph.neighbors), np.int64)
    downward = np.flatnonzero(~is_upward)
    by_smaller_end = np.sort(graph.neighbors[downward] * len(edges) + downward) % max(len(edges), 1)
    edges[is_upward] = edges[by_smaller_end] = np.arange(graph.edge_count)
    return edges


def meeting_edges(graph: Graph) -> Indices:
    """Each pair of edges with a common end."""
    return edge_of_each_arc(graph)[pairs_within(graph.starts)]
