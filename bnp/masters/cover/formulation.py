"""A covering problem."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any

from bnp.graph.sparse import Attributes, Graph
from bnp.kernels.compiler import BitMatrix
from bnp.kernels.packing import pack_pairs

MAXIMUM_ITEMS = 30_000  # conflicts are a bit matrix
SCALE = 1 << 36  # the weight of a dual value of 1; with the limit above, weights sum to less than 2^53


@dataclass(frozen=True, eq=False)
class Formulation:
    """Asks for the fewest feasible sets that cover some items.

    The master has a row for each item, and a column of cost 1 for each feasible set. A set is feasible if it
    holds no conflict and passes `test`. Its subsets are then feasible too.
    """

    labels: Sequence[Hashable]
    conflicts: BitMatrix
    test: Callable[[list[Any]], bool] | None = None
    attributes: Attributes = field(default_factory=dict)
    """The user's data on the items, by label, for plugins to read."""

    @classmethod
    def of_graph(cls, graph: Graph, attributes: Attributes) -> "Formulation":
        """Colouring: the feasible sets are the stable ones."""
        own = {label: attributes[label] for label in graph.labels if label in attributes} if attributes else {}
        return cls(graph.labels, pack_pairs(graph.tails(), graph.neighbors, len(graph), len(graph)), None, own)

    def __len__(self) -> int:
        return len(self.labels)
