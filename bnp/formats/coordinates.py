"""The places that a file gives its vertices. They only serve pictures, so a faulty one is left out."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from bnp.graph.sparse import Graph


def coordinates(x: Any, y: Any) -> dict[str, float]:
    try:
        return {"x": float(x), "y": float(y)}
    except (TypeError, ValueError, OverflowError):
        return {}


def placed(graph: Graph, places: Iterable[tuple[Any, Any]]) -> Graph:
    """`places` has x and y for each vertex, in order."""
    found = {label: coordinates(*place) for label, place in zip(graph.labels, places, strict=False)}
    is_filler = len({tuple(place.values()) for place in found.values()}) < 2  # as some programs write all at 0
    return graph if is_filler else replace(graph, attributes={label: place for label, place in found.items() if place})
