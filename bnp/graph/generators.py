"""Families of graphs with well-known colouring behaviour, for tests and benchmarks."""

from itertools import combinations

import networkx as nx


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
    return nx.convert_node_labels_to_integers(nx.kneser_graph(ground, subset))
