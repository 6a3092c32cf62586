"""A node of the search tree."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from bnp.model.columns import Columns, Mask
from bnp.model.decisions import Decision, respecting
from bnp.model.thresholds import ReducedCostThresholds


@dataclass(eq=False, kw_only=True)
class Node:
    """A node is the formulation under some decisions, with all that is known about it."""

    number: int
    """Its name in the frontier and in the proof."""
    decisions: tuple[Decision, ...] = ()
    pool: Columns
    """Useful columns, which respect the decisions."""
    is_enumerated: bool = False
    """Whether every class that still matters is a subset of a column in the pool."""
    thresholds: ReducedCostThresholds
    bound: int
    """No cover that respects the decisions is both smaller than this and of any use."""
    lp_bound: float
    """A lower bound on the LP optimum. It only steers pricing."""
    id: int | None = None
    """Its name in events, from its first visit on."""
    parent_id: int | None = None
    warm_start: Callable[[], Any] | None = None
    """Makes its restricted master from the parent's. This stays behind when the node is pickled."""

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"warm_start": None}

    @property
    def depth(self) -> int:
        return len(self.decisions)

    def allows(self, columns: Columns) -> Mask:
        return respecting(columns, self.decisions) & self.thresholds.admit(columns)
