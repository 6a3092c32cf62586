"""What the tree knows of a node, whatever the formulation, and what it tells whoever records its proof."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

from bnp.kernels.compiler import Integers


@dataclass(eq=False, kw_only=True)
class Node:
    """Each formulation adds its branching decisions and its columns."""

    number: int
    """Its name in the frontier and in the proof."""
    depth: int = 0
    bound: float = -math.inf
    """No solution in this node is both cheaper than this and of any use."""
    lp_bound: float = -math.inf
    """The same before it was rounded up. It only steers the search."""
    id: int | None = None
    """Its name in events, from its first visit on."""
    parent_id: int | None = None
    obstacle: str | None = None
    """Why nothing more can be done at this node, which stays open."""


NodeType = TypeVar("NodeType", bound=Node)


class Recorder:
    """Numbers the nodes of a search, and hears each step of its proof."""

    keeps_steps = False

    def __init__(self, node_numbers: Iterator[int] | None = None) -> None:
        self._node_numbers = node_numbers or itertools.count()

    def new_number(self) -> int:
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

    def exhausted(self, node: int, weights: Integers) -> None:
        """The sets that count cannot hold all items in so few classes, as a search under these weights shows."""
        self.note("exhaust", node, weights=weights.tolist())

    def note(self, rule: str, node: int, **fields: Any) -> None:
        """One step, in the words of docs/certificates.md."""
