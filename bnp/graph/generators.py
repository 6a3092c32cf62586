"""Families of graphs with well-known colouring behaviour, for tests and experiments."""

from itertools import combinations

import networkx as nx
import numpy as np

from bnp.errors import InputError


def gnp(vertices: int, density: float, seed: int) -> nx.Graph:
    """Each pair is an edge with the probability `density`. Stored results rely on the graph that a seed gives."""
    if not 0 <= density <= 1:
        raise InputError(f"density must be from 0 to 1, not {density}")
    graph, generator = nx.empty_graph(vertices), np.random.default_rng(seed)
    for tail in range(vertices):
        heads = np.flatnonzero(generator.random(vertices) < density)
        graph.add_edges_from((tail, head) for head in heads[heads > tail].tolist())
    return graph


def queen(size: int) -> nx.Graph:
    """The squares of a size × size chessboard, adjacent when a queen moves between them."""
    graph = nx.empty_graph(size * size)
    for first, second in combinations(graph, 2):
        rows, columns = abs(first // size - second // size), abs(first % size - second % size)
        if rows == 0 or columns == 0 or rows == columns:
            graph.add_edge(first, second)
    return graph


def mycielski(chromatic_number: int) -> nx.Graph:
    """The triangle-free graph of Mycielski's construction. DIMACS calls it myciel(chromatic_number - 1)."""
    return nx.mycielski_graph(chromatic_number)


def kneser(ground: int, subset: int) -> nx.Graph:
    """The subsets of one size of a ground set, adjacent when disjoint."""
    if subset > ground:
        raise InputError(f"subset must be at most ground, which is {ground}, not {subset}")
    return nx.convert_node_labels_to_integers(nx.kneser_graph(ground, subset))
