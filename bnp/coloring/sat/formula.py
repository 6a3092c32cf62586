"""The partial-order encoding of k-colouring (Faber, Jabrayilov and Mutzel).

y(v, c) says that v's colour is at least c, so v has the colour c if y(v, c) holds and y(v, c + 1) does not.
The first q vertices are a clique, and have the colours 0 to q - 1. The other colours must first appear
in ascending order, where s(v, c) says that some vertex up to v has a colour of at least c.

Certificates refute exactly these clauses with these variable numbers; docs/certificates.md fixes them.
"""

from collections.abc import Iterator

import numpy as np

from bnp.graph.sparse import Graph
from bnp.kernels.compiler import IntegerMatrix, Integers

BLOCK = 20_000  # clauses


class Formula:
    rule = "formula"
    """Its name in certificates."""
    most_clauses = 8_000_000  # CaDiCaL takes up to 250 bytes for each

    def __init__(self, graph: Graph, clique: int, colors: int) -> None:
        self.graph, self.clique, self.colors = graph, clique, colors
        size, edges = len(graph), graph.edges()
        self._barred = np.zeros((size, colors), bool)
        from_clique = graph.starts[clique]
        self._barred[graph.neighbors[:from_clique], graph.tails()[:from_clique]] = True
        self._edges = edges[edges[:, 0] >= clique]
        self.variables = self._number_variables()

    def blocks(self) -> Iterator[IntegerMatrix]:
        """The clauses, one a row."""
        for clauses in self._vertex_clauses():
            yield from np.split(clauses, range(BLOCK, len(clauses), BLOCK))
        for edges, shared in self._shared_colors():
            rows, colors = shared.nonzero()
            yield self._edge_clauses(edges[rows], colors)

    def count_clauses(self) -> int:
        for_edges = sum(np.count_nonzero(shared) for _, shared in self._shared_colors())
        return int(for_edges) + sum(map(len, self._vertex_clauses()))

    def coloring(self, model: Integers) -> Integers:
        """`model` holds the literals that are true."""
        return np.isin(self._at_least[:, 1:], model[model > 0]).sum(axis=1)

    def _number_variables(self) -> int:
        size, colors = self._barred.shape
        self._at_least = np.arange(1, size * (colors + 1) + 1).reshape(size, colors + 1)
        self._seen = self._at_least.size + np.arange(1, max(colors - 1 - self.clique, 0) * size + 1).reshape(-1, size)
        return self._at_least.size + self._seen.size

    def _edge_clauses(self, ends: IntegerMatrix, colors: Integers) -> IntegerMatrix:
        """For each edge, that not both of its ends have its colour."""
        first, second = self._at_least[ends.T, colors]
        return np.column_stack([-first, first + 1, -second, second + 1])

    def _vertex_clauses(self) -> Iterator[IntegerMatrix]:
        at_least, seen, fixed = self._at_least, self._seen, np.arange(self.clique)
        yield clauses_of(np.concatenate([at_least[:, 0], -at_least[:, -1]]))
        yield clauses_of(np.concatenate([at_least[fixed, fixed], -at_least[fixed, fixed + 1]]))
        yield clauses_of(at_least[:, :-1], -at_least[:, 1:])
        yield clauses_of(-at_least[:, :-1][self._barred], at_least[:, 1:][self._barred])
        free, following = at_least.T[self.clique : -2], at_least.T[self.clique + 1 : -1]
        yield clauses_of(-seen[:, 0], free[:, 0])
        yield clauses_of(-following[:, 0])
        yield clauses_of(-seen[:, 1:], free[:, 1:], seen[:, :-1])
        yield clauses_of(-following[:, 1:], seen[:, :-1])

    def _shared_colors(self) -> Iterator[tuple[IntegerMatrix, np.ndarray]]:
        """Some edges at a time, and the colours that both ends of each could take."""
        step = 1 + BLOCK // self.colors
        for edges in np.split(self._edges, range(step, len(self._edges), step)):
            yield edges, ~(self._barred[edges[:, 0]] | self._barred[edges[:, 1]])


def as_dimacs(clauses: IntegerMatrix) -> bytes:
    """Every literal gets the same width, so that NumPy can write the digits."""
    magnitudes = np.abs(clauses).astype(np.uint32)
    width = len(str(magnitudes.max(initial=0))) + 2
    cells = np.full((len(clauses), clauses.shape[1] + 1, width), ord(" "), np.uint8)
    cells[:, -1, -2:] = ord("0"), ord("\n")
    sign = np.where(clauses < 0, ord("-"), ord(" ")).astype(np.uint8)
    for place in range(width - 2, -1, -1):
        has_digit = magnitudes > 0
        cells[:, :-1, place] = np.where(has_digit, magnitudes % 10 + ord("0"), sign)
        sign[~has_digit] = ord(" ")
        magnitudes //= 10
    return cells.tobytes()


def clauses_of(*literals: Integers) -> IntegerMatrix:
    return np.column_stack([column.ravel() for column in literals])
