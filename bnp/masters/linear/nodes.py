"""A node of a general master's tree."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from bnp.kernels.compiler import Floats
from bnp.masters.linear.keys import Entry, Fixing, Keys
from bnp.masters.linear.parts import Column, Decision, Row
from bnp.model.nodes import Node


class Center(NamedTuple):
    """A centre holds the best duals known: an array for the formulation's rows, and a mapping for a node's own."""

    duals: Floats
    others: dict[Row, float]


@dataclass(eq=False, kw_only=True)
class LinearNode(Node):
    decisions: tuple[Decision, ...] = ()
    cuts: tuple[Row, ...] = ()
    fixings: tuple[Fixing, ...] = ()
    """Keys that a subproblem may not supply."""
    required: tuple[Fixing, ...] = ()
    """Keys that a subproblem's one column must have, since no other may. They follow from the above."""
    taken: tuple[tuple[Entry, int], ...] = ()
    """Only in a dive: columns that are in the solution already, and how often."""
    pool: Sequence[Entry] = ()
    """Useful columns. Some may break the latest decisions."""
    center: Center | None = None
    parent_value: float | None = None
    """Of the parent's LP."""
    needs_exact_lp: bool = False
    """Whether floating point has failed to settle it."""
    columns: Sequence[Column] = field(default=(), repr=False)
    """The pool, while the node travels."""

    def __getstate__(self) -> dict[str, Any]:
        """Without this process's numbers for the keys."""
        return vars(self) | {"pool": (), "columns": [*self.columns, *(entry.column for entry in self.pool)]}

    def unpacked(self, keys: Keys) -> "LinearNode":
        """A copy to work on."""
        return replace(self, pool=[*self.pool, *keys.reenter(self.columns)], columns=())
