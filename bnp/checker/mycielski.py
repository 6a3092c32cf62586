"""Checks that a map takes every edge of an iterated generalised Mycielski graph H to an edge of the graph.

A colouring of the graph then gives one of H. H starts as a clique of q ≥ 2 vertices, and by Stiebitz's
theorem each of its t constructions adds one to its chromatic number. So the graph needs q + t colours.
"""

import numpy as np
from numpy.typing import NDArray

from bnp.checker import limits
from bnp.checker.limits import require
from bnp.checker.steps import Mycielski
from bnp.graph.sparse import Graph, Indices

_BLOCK_EDGES = 2**18  # between looks at the stop flag


def check_image(subgraph: Graph, step: Mycielski, stop: Indices) -> None:
    """`subgraph` is induced by the step's vertices, which ascend."""
    size = len(subgraph)
    # The last entry is no arc, and keeps every search within the array.
    arcs = np.append(subgraph.tails() * size + subgraph.neighbors, size * size)
    edges = build_edges(step.clique, step.layers.tolist())
    for start in range(0, len(edges), _BLOCK_EDGES):
        require(not stop[0], "the check was stopped")
        block = edges[start : start + _BLOCK_EDGES]
        ends = np.searchsorted(step.vertices, step.image[block])
        wanted = ends[:, 0] * size + ends[:, 1]
        missing = block[arcs[np.searchsorted(arcs, wanted)] != wanted]
        require(len(missing) == 0, f"the image of edge {missing[:1].ravel().tolist()} is not an edge")


def build_edges(clique: int, layers: list[int]) -> NDArray[np.int32]:
    """The edges of H. Layer 0 keeps the old graph's numbers, so each construction only adds edges."""
    edges = np.empty((_count_edges(clique, layers), 2), np.int32)
    size, count = 1, 0
    for depth in [1] * (clique - 1) + layers:  # a construction with one layer adds a universal vertex
        old, shifts = edges[:count], size * np.arange(depth - 1, dtype=np.int32).reshape(-1, 1, 1)
        for raised in np.array([[size, 0], [0, size]], np.int32):
            between = (old + (shifts + raised)).reshape(-1, 2)
            edges[count : count + len(between)] = between
            count += len(between)
        edges[count : count + size, 0] = np.arange((depth - 1) * size, depth * size)
        edges[count : count + size, 1] = depth * size
        size, count = depth * size + 1, count + size
    return edges


def _count_edges(clique: int, layers: list[int]) -> int:
    size, count = clique, clique * (clique - 1) // 2
    for depth in layers:
        if count > limits.MYCIELSKI_EDGES:
            break
        size, count = depth * size + 1, (2 * depth - 1) * count + size
    require(count <= limits.MYCIELSKI_EDGES, f"the graph to map passes the limit of {limits.MYCIELSKI_EDGES} edges")
    return count
