"""A user's graph together with the data on its vertices."""

from collections.abc import Hashable, Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from bnp.errors import InputError
from bnp.graph.inputs import as_graph
from bnp.graph.sparse import Graph, Indices

MOST_VERTICES = 30_000  # pricers read a bit matrix
MOST_TOTAL = 2**53 - 1


def vertex_attributes(graph: Any) -> dict[Hashable, Mapping[str, Any]]:
    """The attributes of a networkx graph's vertices. Vertices that have none are left out."""
    return {label: data for label, data in graph.nodes.items() if data} if hasattr(graph, "nbunch_iter") else {}


def item_attributes(graph: Any, are_edges: bool) -> dict[Hashable, Mapping[str, Any]]:
    """Likewise those of the things that get a colour. Parallel edges may differ in theirs, so they have none."""
    if not are_edges:
        return vertex_attributes(graph)
    is_simple = hasattr(graph, "nbunch_iter") and not graph.is_multigraph()
    return {(tail, head): data for tail, head, data in graph.edges(data=True) if tail != head} if is_simple else {}


def weighted_graph(graph: Any, weights: Any, threshold: Any) -> tuple[Graph, dict[Hashable, Any], Indices]:
    """The compact graph, its vertices' attributes and their weights, checked for a pricing problem."""
    check_size(compact := as_graph(graph))
    if isinstance(weights, Mapping):
        for label in (label for label in compact.labels if label not in weights):
            raise InputError(f"there is no weight for the vertex {label!r}")
        weights = [weights[label] for label in compact.labels]
    if not isinstance(weights, Iterable) or len(weights := list(weights)) != len(compact):
        raise InputError(f"weights must be a mapping, or a sequence with one for each of the {len(compact):,} vertices")
    numbers = [_whole(f"the weight of {label!r}", each) for label, each in zip(compact.labels, weights, strict=True)]
    if max(sum(numbers), _whole("the threshold", threshold)) > MOST_TOTAL:
        raise InputError("the sum of the weights, and the threshold, must be less than 2^53; scale them down")
    return compact, vertex_attributes(graph), np.array(numbers, np.int64)


def check_size(graph: Graph) -> None:
    if len(graph) > MOST_VERTICES:
        raise InputError(f"{len(graph):,} vertices are over a pricing problem's limit of {MOST_VERTICES:,}")


def _whole(name: str, value: Any) -> int:
    if not isinstance(value, Real) or value < 0 or value % 1 != 0:
        raise InputError(f"{name} must be a whole number of at least 0, not {value!r}; scale fractions up and round")
    return int(value)  # type: ignore[call-overload]
