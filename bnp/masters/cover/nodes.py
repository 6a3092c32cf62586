"""A node of a cover's tree."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from bnp.kernels.compiler import Mask
from bnp.masters.cover.columns import Columns
from bnp.masters.cover.decisions import Decision, respecting
from bnp.masters.cover.thresholds import ReducedCostThresholds
from bnp.model.nodes import Node


@dataclass(eq=False, kw_only=True)
class CoverNode(Node):
    decisions: tuple[Decision, ...] = ()
    pool: Columns
    """Useful columns, which respect the decisions."""
    is_enumerated: bool = False
    """Whether every class that still matters is a subset of a column in the pool."""
    thresholds: ReducedCostThresholds
    bound: int
    warm_start: Callable[[], Any] | None = None
    """Makes its restricted master from the parent's. This stays behind when the node is pickled."""

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"warm_start": None}

    def __post_init__(self) -> None:
        self.depth = len(self.decisions)

    def allows(self, columns: Columns) -> Mask:
        return respecting(columns, self.decisions) & self.thresholds.admit(columns)
