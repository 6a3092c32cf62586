"""What branching decides."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from bnp.kernels.columns import mark_violations, restrict
from bnp.kernels.compiler import Bitset, Integers, Mask
from bnp.masters.cover.columns import Columns

Pair = tuple[int, int]


class Decision(Protocol):
    """Holds from one node of the tree down. It forbids columns, and changes the pricing problem to match."""

    @property
    def merges(self) -> Sequence[Pair]:
        """The items that pricers must treat as one."""

    @property
    def conflicts(self) -> Sequence[Pair]:
        """The items that pricers must keep apart."""

    def mark_forbidden(self, columns: Columns, marks: Integers) -> None: ...

    def stored(self) -> tuple[int, int, bool]:
        """Its form in a checkpoint and in events."""


class RyanFoster(NamedTuple):
    """A Ryan-Foster decision says that two items share a class, or that they do not."""

    first: int
    second: int
    same: bool

    @property
    def merges(self) -> Sequence[Pair]:
        return [(self.first, self.second)] if self.same else []

    @property
    def conflicts(self) -> Sequence[Pair]:
        return [] if self.same else [(self.first, self.second)]

    def mark_forbidden(self, columns: Columns, marks: Integers) -> None:
        mark_violations(columns.items, *self, marks)

    def stored(self) -> tuple[int, int, bool]:
        return self.first, self.second, self.same


class Branch(NamedTuple):
    """A branch leads from a node to one child. It has the decision, and all items of the two groups that it is on."""

    decision: RyanFoster
    first: Bitset
    second: Bitset

    def restrict(self, columns: Columns) -> tuple[Columns, Columns]:
        """The columns that respect the decision, and the largest parts of the others that do."""
        kept, parts = np.empty_like(columns.items), np.empty((2 * len(columns), len(self.first)), np.uint64)
        counts = np.zeros(2, np.int64)
        restrict(columns.items, self.first, self.second, self.decision.same, kept, parts, counts)
        return Columns(kept[: counts[0]]), Columns(parts[: counts[1]])


def respecting(columns: Columns, decisions: Iterable[Decision]) -> Mask:
    marks = np.zeros(len(columns), np.int64)
    for decision in decisions:
        decision.mark_forbidden(columns, marks)
    return marks == 0
