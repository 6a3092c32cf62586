"""What the tree knows of a node, whatever the formulation."""

import math
from dataclasses import dataclass
from typing import TypeVar


@dataclass(eq=False, kw_only=True)
class Node:
    """Each formulation adds its branching decisions and its columns."""

    number: int
    """Its name in the frontier and in the proof."""
    depth: int = 0
    bound: float = -math.inf
    """An integer, or infinite. No solution in this node is both cheaper than this and of any use."""
    lp_bound: float = -math.inf
    """The same before it was rounded up. It only steers the search."""
    id: int | None = None
    """Its name in events, from its first visit on."""
    parent_id: int | None = None


NodeType = TypeVar("NodeType", bound=Node)
