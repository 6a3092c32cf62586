"""An undirected graph on the vertices 0 to n - 1, as sorted adjacency lists, and the numbering of labels."""

import logging
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

from bnp.errors import InputError

if TYPE_CHECKING:
    import networkx as nx

Indices = NDArray[np.int64]
Attributes = Mapping[Hashable, Mapping[str, Any]]
Numbered = tuple[Sequence[Hashable], Indices]
"""The labels, and the edges as pairs of positions among them."""


@dataclass(frozen=True, eq=False)
class Graph:
    """Vertex v has the label `labels[v]` and the neighbours `neighbors[starts[v]:starts[v + 1]]`."""

    labels: Sequence[Hashable]
    starts: Indices
    neighbors: Indices
    is_multigraph: bool = False
    """Whether a neighbour is there once for each parallel edge. Only edge colouring takes such a graph."""
    loops: Sequence[Hashable] = ()
    """The labels of the vertices that had a loop in the input. A loop is no conflict, so it is dropped."""
    attributes: Mapping[Hashable, Mapping[str, Any]] = field(default_factory=dict)
    """The `weight`, `x` and `y` that a file gives its vertices, by label."""
    graph6: bytes | None = None
    """Its line, if it comes from such a file."""

    @classmethod
    def from_edges(
        cls, labels: Sequence[Hashable], edges: Indices, strict: bool = False, parallel: bool = False
    ) -> Self:
        """Build from an m × 2 array. Direction is ignored, and so are repeated edges unless they are `parallel`.

        Loops are refused if `strict`, and otherwise dropped.
        """
        size, is_loop = len(labels), edges[:, 0] == edges[:, 1]
        loops = [labels[vertex] for vertex in sorted(set(edges[is_loop, 0].tolist()))]
        if loops and strict:
            cause = "no colouring is proper with a loop, and --strict refuses to drop it"
            raise InputError(f"a loop {_where(loops)}; {cause}")
        edges = edges[~is_loop] if loops else edges
        arcs = np.concatenate([edges[:, 0] * size + edges[:, 1], edges[:, 1] * size + edges[:, 0]])
        arcs.sort()
        arcs = arcs if parallel else arcs[np.diff(arcs, prepend=-1) != 0]
        tails, heads = np.divmod(arcs, max(size, 1))
        return cls(labels, np.searchsorted(tails, np.arange(size + 1)), heads, parallel, loops)

    def warn_of_loops(self) -> None:
        if self.loops:
            logging.getLogger("bnp").warning("dropped the loop %s", _where(self.loops))

    def to_networkx(self) -> "nx.Graph":
        import networkx as nx

        graph = nx.MultiGraph() if self.is_multigraph else nx.Graph()
        graph.add_nodes_from(self.labels)
        nx.set_node_attributes(graph, dict(self.attributes))
        graph.add_edges_from((self.labels[tail], self.labels[head]) for tail, head in self.edges().tolist())
        return graph

    def __len__(self) -> int:
        return len(self.labels)

    @property
    def edge_count(self) -> int:
        return len(self.neighbors) // 2

    def degrees(self) -> Indices:
        return np.diff(self.starts)

    def tails(self) -> Indices:
        """The vertex that each entry of `neighbors` belongs to."""
        return np.repeat(np.arange(len(self)), self.degrees())

    def edges(self) -> Indices:
        """Each edge once, as (smaller end, larger end), in ascending order."""
        tails = self.tails()
        upward = tails < self.neighbors
        return np.column_stack([tails[upward], self.neighbors[upward]])

    def neighbors_of(self, vertex: int) -> Indices:
        return self.neighbors[self.starts[vertex] : self.starts[vertex + 1]]

    def has_edges(self, edges: Indices) -> bool:
        arcs, wanted = self.tails() * len(self) + self.neighbors, edges[:, 0] * len(self) + edges[:, 1]
        return bool((arcs.take(np.searchsorted(arcs, wanted), mode="clip") == wanted).all())

    def complement(self) -> "Graph":
        missing = ~np.eye(len(self), dtype=bool)
        missing[self.tails(), self.neighbors] = False
        return Graph(self.labels, np.append(0, missing.sum(axis=1).cumsum()), np.flatnonzero(missing) % len(self))

    def is_clique(self, vertices: Indices) -> bool:
        """For ascending `vertices`."""
        return len(self.subgraph(vertices).neighbors) == len(vertices) * (len(vertices) - 1)

    def is_proper(self, colors: Indices) -> bool:
        return not (np.repeat(colors, self.degrees()) == colors[self.neighbors]).any()

    def renumbered(self, order: Indices) -> "Graph":
        """The graph in which vertex i is this one's order[i]. It has no labels but the numbers."""
        return Graph.from_edges(range(len(self)), np.argsort(order)[self.edges()])

    def subgraph(self, vertices: Indices) -> "Graph":
        """The subgraph induced by ascending `vertices`, numbered by their positions."""
        if len(vertices) == len(self):
            return self
        number = np.zeros(len(self), np.int64)  # untouched pages cost nothing, so a small subgraph is quick
        number[vertices] = np.arange(1, len(vertices) + 1)
        degrees = self.starts[vertices + 1] - self.starts[vertices]
        tails = np.repeat(np.arange(len(vertices)), degrees)
        shifts = self.starts[vertices] - (np.cumsum(degrees) - degrees)
        heads = number[self.neighbors[np.arange(len(tails)) + shifts[tails]]] - 1
        starts = np.searchsorted(tails[heads >= 0], np.arange(len(vertices) + 1))
        return Graph([self.labels[vertex] for vertex in vertices.tolist()], starts, heads[heads >= 0])


def number_ends(edges: Iterable[Iterable[Hashable]], vertices: Iterable[Hashable] = ()) -> Numbered:
    """Number the labels in the order in which they first appear."""
    number = {label: vertex for vertex, label in enumerate(vertices)}
    ends = np.fromiter((number.setdefault(end, len(number)) for edge in edges for end in edge), np.int64)
    return list(number), ends.reshape(-1, 2)


def number_integers(edges: Indices) -> Numbered:
    """Number integer labels in ascending order."""
    if not len(edges) or int(edges.max()) - (least := int(edges.min())) > 4 * edges.size:
        labels, ends = np.unique(edges, return_inverse=True)
        return labels.tolist(), ends.reshape(-1, 2)
    edges = edges - least
    used = np.zeros(edges.max() + 1, bool)
    used[edges] = True
    if used.all():
        return range(least, least + len(used)), edges
    return (np.flatnonzero(used) + least).tolist(), (used.cumsum() - 1)[edges]


def _where(loops: Sequence[Hashable]) -> str:
    return f"on vertex {loops[0]!r}" + (f" and {len(loops) - 1} more" if len(loops) > 1 else "")
