"""Many tiny graphs of one size in two arrays, since an object for each would cost more than colouring it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from bnp.graph.sparse import Graph, Indices

MOST_TINY_VERTICES = 64


@dataclass(frozen=True, eq=False)
class Batch:
    """In graph g, the ascending neighbours of v begin at `starts[g * size + v]`."""

    size: int
    """The vertices of each graph: 1 to MOST_TINY_VERTICES."""
    starts: Indices
    neighbors: Indices
    graph6: bytes | None = None
    """Their lines, which have one length."""

    @classmethod
    def of_matrices(cls, matrices: NDArray[np.bool_], graph6: bytes | None = None) -> Self:
        """From an adjacency matrix for each graph."""
        size, entries = matrices.shape[1], np.flatnonzero(matrices)
        rows = entries // size
        starts = np.append(0, np.bincount(rows, minlength=len(matrices) * size).cumsum())
        return cls(size, starts, entries - rows * size, graph6)

    @classmethod
    def of_graphs(cls, graphs: Sequence[Graph]) -> Self:
        degrees = np.diff([graph.starts for graph in graphs])
        return cls(
            len(graphs[0]), np.append(0, degrees.cumsum()), np.concatenate([graph.neighbors for graph in graphs])
        )

    def matrices(self) -> NDArray[np.bool_]:
        matrices = np.zeros((len(self.starts) - 1, self.size), bool)
        matrices[np.repeat(np.arange(len(matrices)), np.diff(self.starts)), self.neighbors] = True
        return matrices.reshape(-1, self.size, self.size)

    def __len__(self) -> int:
        return (len(self.starts) - 1) // self.size

    def __getitem__(self, index: int) -> Graph:
        if not 0 <= index < len(self):
            raise IndexError(index)
        starts = self.starts[index * self.size : (index + 1) * self.size + 1]
        length = len(self.graph6 or b"") // len(self)
        line = self.graph6 and self.graph6[index * length : (index + 1) * length - 1]
        return Graph(range(self.size), starts - starts[0], self.neighbors[starts[0] : starts[-1]].copy(), graph6=line)
