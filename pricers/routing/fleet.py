"""What a master asks of its routes, for the plugins that work on a master with one shortest path pricer."""

from collections.abc import Callable
from typing import NamedTuple

from bnp import Column, MasterNode

from .network import Roads


class Fleet(NamedTuple):
    column: Callable[[list[int]], Column]
    """The route through some places."""
    roads: Roads
    customers: list[int]
    """The places of the vertices that must be visited."""


def fleet_of(node: MasterNode) -> Fleet | None:
    """None if something else than these routes might serve a customer."""
    first, *others = node.subproblems
    if others or first.is_blend or not first.offers("recommended_heuristics") or not hasattr(first.pricer, "roads"):
        return None
    roads, wanted = first.pricer.roads, {row.single_key for row in node.rows if row.lower >= 1}
    return Fleet(
        first.pricer._column,
        roads,
        [place for place, vertex in enumerate(roads.vertices) if place and vertex in wanted],
    )
