"""Where a picture puts the vertices.

A large sparse graph is laid out by its distances to a few *pivots*: first by the two main axes of those distances
(Brandes and Pich), and then by moves that bring edges and distances nearer to their lengths. In a large dense graph all
distances are alike, so there each colour class gets a disc of its own.
"""

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bnp.graph.sparse import Graph, Indices

MOST_FOR_SPRINGS = 200
MOST_ON_A_CIRCLE = 4
LEAST_RADIUS = 5  # steps across a graph whose distances are worth showing
SPACING = 0.8  # of the distance that a square grid would give
PIVOTS = 60
ROUNDS = 60
GOLDEN_ANGLE = 2.399963

Places = NDArray[np.float64]


def own_places(graph: Graph, attributes: Mapping[Hashable, Mapping[str, Any]]) -> Places | None:
    """From the attribute `pos`, or `x` and `y`, if every vertex has them."""
    try:
        found = [data.get("pos", (data.get("x"), data.get("y"))) for data in map(attributes.__getitem__, graph.labels)]
        pairs = [each.rstrip("!").split(",")[:2] if isinstance(each, str) else each[:2] for each in found]
        places = np.array(pairs, float)
    except (LookupError, TypeError, ValueError):
        return None
    is_usable = places.shape == (len(graph), 2) and np.isfinite(places).all() and np.ptp(places, axis=0).any()
    return places if is_usable else None


def places_by_edges(graph: Graph) -> Places | None:
    """None if no layout could show its edges."""
    import networkx as nx

    numbered = nx.empty_graph(len(graph))
    numbered.add_edges_from(graph.edges().tolist())
    if len(graph) <= MOST_FOR_SPRINGS:
        springs = nx.spring_layout(numbered, k=2 / math.sqrt(len(graph) or 1), iterations=300, seed=0)
        return _spread(np.array(list(springs.values())).reshape(-1, 2))
    places, components = np.zeros((len(graph), 2)), sorted(nx.connected_components(numbered), key=len, reverse=True)
    sides = [math.sqrt(len(component)) + 1 for component in components]
    width, x, y, height = max(sides[0], math.hypot(*sides)), 0.0, 0.0, sides[0]
    for component, side in zip(components, sides, strict=True):  # each in a square, and the squares in rows
        if (own := _connected_places(graph.subgraph(vertices := np.array(sorted(component))))) is None:
            return None
        if x + side > width:
            x, y, height = 0, y - height, side
        places[vertices] = (own - own.min(axis=0)) / (np.ptp(own, axis=0).max() or 1) * (side - 1) + [x, y - side]
        x += side
    return places


def _spread(places: Places) -> Places:
    """Springs pull a clique into one spot. This fills a square, and pushes vertices apart that are too near."""
    if len(places) <= MOST_ON_A_CIRCLE:
        return places
    points, gap = places / np.ptp(places, axis=0).clip(1e-9) @ np.array([1, 1j]), SPACING / math.sqrt(len(places))
    for _ in range(ROUNDS):
        differences = points[:, None] - points
        points = points + (_unit(differences) * (gap - abs(differences)).clip(0)).sum(axis=1) / 3
    return np.column_stack([points.real, points.imag])


def _connected_places(graph: Graph) -> Places | None:
    if len(graph) <= MOST_ON_A_CIRCLE:
        angles = 2 * np.pi * np.arange(len(graph)) / len(graph)
        return np.column_stack([np.cos(angles), np.sin(angles)])
    pivots, distances = _pivot_distances(graph)
    is_compact = np.median(distances) < LEAST_RADIUS or graph.edge_count > 40 * len(graph)
    if len(graph) > MOST_FOR_SPRINGS and graph.edge_count > 3 * len(graph) and is_compact:
        return None
    return _relaxed(graph, _main_axes(distances), pivots, distances)


def places_by_class(classes: Sequence[Any]) -> Places:
    """Discs on a circle, each filled like a sunflower."""
    _, numbers, sizes = np.unique(classes, return_inverse=True, return_counts=True)
    ranks = np.argsort(np.argsort(numbers, kind="stable")) - (np.cumsum(sizes) - sizes)[numbers]
    widths = np.sqrt(sizes) + 1
    if len(sizes) <= 12:
        radius = max(widths.sum() / 2.6, widths.max())
        centers = radius * np.exp(2j * np.pi * (np.cumsum(widths) - widths / 2) / widths.sum())
    else:  # a circle of so many would leave the picture empty
        side = math.ceil(math.sqrt(len(sizes)))
        centers = 2 * widths.max() * (np.arange(len(sizes)) % side - 1j * (np.arange(len(sizes)) // side))
    points = centers[numbers] + np.sqrt(ranks + 0.5) * np.exp(1j * GOLDEN_ANGLE * ranks)
    return np.column_stack([points.real, points.imag])


def _pivot_distances(graph: Graph) -> tuple[list[int], Indices]:
    """Each pivot is as far as can be from those before."""
    import networkx as nx

    network, pivots, rows = graph.to_networkx(), [int(graph.degrees().argmax())], []
    for _ in range(min(PIVOTS, len(graph))):
        steps = nx.single_source_shortest_path_length(network, graph.labels[pivots[-1]])
        rows.append([steps[label] for label in graph.labels])
        pivots.append(int(np.min(rows, axis=0).argmax()))
    return pivots[:-1], np.array(rows).T


def _main_axes(distances: Indices) -> Places:
    squares = distances.astype(float) ** 2
    centered = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    places = np.linalg.svd(centered, full_matrices=False)[0][:, :2]
    jitter = np.random.default_rng(0).normal(0, 0.3, places.shape)
    return places * distances.max() / np.ptp(places, axis=0).max() + jitter


def _relaxed(graph: Graph, places: Places, pivots: list[int], distances: Indices) -> Places:
    """Each vertex goes to the weighted mean of where its neighbours and the pivots would have it."""
    points, tails = places @ np.array([1, 1j]), graph.tails()
    weights = np.where(distances > 0, len(graph) / len(pivots) / np.maximum(distances, 1) ** 2 / 4, 0)
    for _ in range(ROUNDS):
        wishes = (weights * (points[pivots] + distances * _unit(points[:, None] - points[pivots]))).sum(axis=1)
        np.add.at(wishes, tails, points[graph.neighbors] + _unit(points[tails] - points[graph.neighbors]))
        points = (points + wishes / (weights.sum(axis=1) + graph.degrees())) / 2
    return np.column_stack([points.real, points.imag])


def _unit(vectors: Any) -> Any:
    return vectors / np.maximum(abs(vectors), 1e-9)
