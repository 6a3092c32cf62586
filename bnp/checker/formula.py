"""The clauses that are satisfiable exactly when a graph has a colouring with k colours.

The first q vertices are a clique. y(v, c) says that v's colour is at least c, so v has the colour c where
y(v, c) holds and y(v, c + 1) does not. s(v, c) says that some vertex up to v has a colour of at least c.

Any colouring can be renamed so that vertex v < q has the colour v, and the colours from q on first appear in
ascending order. With those meanings it then satisfies every clause, so a refutation shows that there is none.

The *direct* formula has only x(v, c), which says that v has the colour c. It needs only the clique's renaming.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from bnp.graph.sparse import Graph, Indices


def count_variables(size: int, clique: int, colors: int) -> int:
    return size * (colors + 1) + size * max(0, colors - 1 - clique)


def clauses(graph: Graph, clique: int, colors: int) -> Iterator[Indices]:
    """Blocks with a clause in each row, as signed variables. No block has more rows than vertices or edges."""
    size = len(graph)
    vertices, edges = np.arange(size), graph.edges()
    edges = edges[(edges >= clique).all(axis=1)]

    def at_least(vertex: Indices, color: int | Indices) -> Indices:  # y
        return vertex * (colors + 1) + color + 1

    def seen(vertex: Indices, color: int) -> Indices:  # s
        return size * (colors + 1) + (color - clique) * size + vertex + 1

    def avoids(vertex: Indices, color: int) -> tuple[Indices, Indices]:
        return -at_least(vertex, color), at_least(vertex, color + 1)

    fixed = vertices[:clique]
    yield block(at_least(vertices, 0))
    yield block(-at_least(vertices, colors))
    yield block(at_least(fixed, fixed))
    yield block(-at_least(fixed, fixed + 1))
    for color in range(colors):
        yield block(at_least(vertices, color), -at_least(vertices, color + 1))
        barred = _barred(graph, clique, color)
        yield block(*avoids(vertices[barred], color))
        tails, heads = edges[~(barred[edges[:, 0]] | barred[edges[:, 1]])].T
        yield block(*avoids(tails, color), *avoids(heads, color))
    first, later = vertices[:1], vertices[1:]
    for color in range(clique, colors - 1):
        yield block(-seen(first, color), at_least(first, color))
        yield block(-at_least(first, color + 1))
        yield block(-seen(later, color), at_least(later, color), seen(later - 1, color))
        yield block(-at_least(later, color + 1), seen(later - 1, color))


def direct_clauses(graph: Graph, clique: int, colors: int) -> Iterator[Indices]:
    """Likewise, for the direct formula."""
    vertices, edges = np.arange(len(graph)), graph.edges()
    edges = edges[(edges >= clique).all(axis=1)]

    def has(vertex: Indices, color: int | Indices) -> Indices:  # x
        return vertex * colors + color + 1

    yield block(*(has(vertices, color) for color in range(colors)))
    yield block(has(vertices[:clique], vertices[:clique]))
    for color in range(colors):
        barred = _barred(graph, clique, color)
        yield block(-has(vertices[barred], color))
        yield -has(edges[~barred[edges].any(axis=1)], color)


def _barred(graph: Graph, clique: int, color: int) -> NDArray[np.bool_]:
    barred = np.zeros(len(graph), bool)
    if color < clique:
        barred[graph.neighbors_of(color)] = True
    return barred


def block(*literals: Indices) -> Indices:
    return np.stack(literals, axis=1)
