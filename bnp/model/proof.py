"""What a search tells whoever records its proof."""

import itertools
from collections.abc import Iterator
from typing import Any

from bnp.kernels.compiler import Integers


class Recorder:
    """A recorder numbers the nodes of a search, and hears each step of its proof. This one keeps no step."""

    def __init__(self, node_numbers: Iterator[int] | None = None) -> None:
        self._node_numbers = node_numbers or itertools.count()

    def new_number(self) -> int:
        """For a node that no proof mentions."""
        return next(self._node_numbers)

    def open_tree(self) -> int:
        """The number of a new root."""
        self.note("subgraph", root := next(self._node_numbers))
        return root

    def split(self, node: int, first: int, second: int) -> tuple[int, int]:
        """The numbers of the `same` child and the `differ` child."""
        same, differ = itertools.islice(self._node_numbers, 2)
        self.note("split", node, pair=[first, second], same=same, differ=differ)
        return same, differ

    def weights(self, node: int, weights: Integers, heaviest: int) -> None:
        """No set at this node outweighs `heaviest`, which bounds the node."""
        self.note("weights", node, weights=weights.tolist(), heaviest=heaviest)

    def threshold(self, node: int, weights: Integers, heaviest: int) -> None:
        """Likewise, and from here down only the sets that reach the resulting reduced-cost threshold count."""
        self.note("floor", node, weights=weights.tolist(), heaviest=heaviest)

    def note(self, rule: str, node: int, **fields: Any) -> None:
        """One step, in the words of docs/certificates.md."""
