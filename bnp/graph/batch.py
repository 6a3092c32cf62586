"""Many tiny graphs of one size in two arrays, since an object for each would cost more than colouring it."""

from dataclasses import dataclass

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

    def __len__(self) -> int:
        return (len(self.starts) - 1) // self.size

    def __getitem__(self, index: int) -> Graph:
        if not 0 <= index < len(self):
            raise IndexError(index)
        starts = self.starts[index * self.size : (index + 1) * self.size + 1]
        length = len(self.graph6 or b"") // len(self)
        line = self.graph6 and self.graph6[index * length : (index + 1) * length - 1]
        return Graph(range(self.size), starts - starts[0], self.neighbors[starts[0] : starts[-1]].copy(), graph6=line)
