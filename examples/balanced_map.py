"""A map in the fewest colours, with about as many regions in each."""

from collections import Counter

import networkx as nx
import numpy as np

import bnp


def random_map(regions: int, side: int = 200, seed: int = 0) -> nx.Graph:
    """Each cell of a grid belongs to the nearest capital. Regions are neighbours if two of their cells are."""
    capitals = np.random.default_rng(seed).random((regions, 2)) * side
    cells = np.indices((side, side)).transpose(1, 2, 0)
    owners = np.array([np.linalg.norm(row[:, None] - capitals, axis=2).argmin(axis=1) for row in cells])
    graph = nx.Graph()
    graph.add_nodes_from((region, {"pos": tuple(place)}) for region, place in enumerate(capitals))
    for these, those in ((owners[1:], owners[:-1]), (owners[:, 1:], owners[:, :-1])):
        graph.add_edges_from(zip(these[these != those].tolist(), those[these != those].tolist(), strict=True))
    return graph


if __name__ == "__main__":
    graph = random_map(200)
    result = bnp.solve(graph, balance=True)
    print(result.status, result.upper_bound, "colours, with class sizes", result.class_sizes)
    print("without balancing:", sorted(Counter(bnp.solve(graph).coloring.values()).values(), reverse=True))
