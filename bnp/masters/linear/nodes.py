"""A node of a general master's tree."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from bnp.kernels.compiler import Floats
from bnp.masters.linear.keys import Entry, Fixing, Keys
from bnp.masters.linear.listing import ColumnArrays, Listing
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
    listings: Mapping[int, Listing] = field(default_factory=dict)
    """For some subproblems, all the columns that are still needed."""
    unwanted: tuple[Column, ...] = ()
    """Columns of earlier LP solutions that repeat a unit key."""
    fixed_at: float = math.inf
    """The gap at which keys were last fixed."""
    too_wide: float = math.inf
    """The least gap at which a pricer had too many columns to list."""
    is_newly_listed: bool = False
    """Whether it is its parent with listings, so that cuts which were too costly there may pay."""
    is_dive: bool = False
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
    listed: Mapping[int, ColumnArrays | Sequence[Column]] = field(default_factory=dict, repr=False)
    """Likewise the listings."""

    def __getstate__(self) -> dict[str, Any]:
        """Without this process's numbers for the keys."""
        columns = [*self.columns, *(entry.column for entry in self.pool)]
        listed = {**self.listed, **{subproblem: listing.portable() for subproblem, listing in self.listings.items()}}
        return vars(self) | {"pool": (), "columns": columns, "listings": {}, "listed": listed}

    def unpacked(self, keys: Keys) -> "LinearNode":
        """A copy to work on."""
        arrived = {subproblem: Listing.of(columns, subproblem, keys) for subproblem, columns in self.listed.items()}
        pool = [*self.pool, *keys.reenter(self.columns)]
        return replace(self, pool=pool, columns=(), listings={**self.listings, **arrived}, listed={})
