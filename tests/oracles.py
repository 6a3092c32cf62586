"""Brute force and graphs with known answers. Nothing here uses the solver."""

import random
from itertools import combinations

import networkx as nx

from bnp.checker import verify
from bnp.graph.generators import kneser, mycielski

PLAIN = {"engine": "bnp", "heuristic": "none", "reduce": False}


def is_colorable(graph, colors):
    assigned = {}

    def free(vertex):
        return set(range(colors)) - {assigned.get(other) for other in graph[vertex]}

    def extend():
        if len(assigned) == len(graph):
            return True
        vertex = min((each for each in graph if each not in assigned), key=lambda each: len(free(each)))
        unused = max(assigned.values(), default=-1) + 1
        for color in free(vertex):
            if color <= unused:
                assigned[vertex] = color
                if extend():
                    return True
                del assigned[vertex]
        return False

    return extend()


def brute_chromatic_number(graph):
    return next(colors for colors in range(len(graph) + 1) if is_colorable(graph, colors))


def assert_valid(graph, result, chromatic_number):
    """The bounds hold, the colouring is proper, and the status is honest."""
    assert result.lower_bound <= chromatic_number <= result.upper_bound
    assert (result.status == "optimal") == (result.lower_bound == result.upper_bound)
    assert result.chromatic_number == (chromatic_number if result.status == "optimal" else None)
    assert result.coloring.keys() == set(graph)
    assert set(result.coloring.values()) == set(range(result.upper_bound))
    assert all(result.coloring[first] != result.coloring[second] for first, second in graph.edges())


def assert_optimal(graph, result, chromatic_number):
    assert_valid(graph, result, chromatic_number)
    assert result.status == "optimal"


def assert_certified(graph, result, chromatic_number):
    assert_optimal(graph, result, chromatic_number)
    verdict = verify(graph, result.certificate)
    assert (verdict.lower_bound, verdict.upper_bound, verdict.reason) == (chromatic_number, chromatic_number, None)


def shuffled(graph, seed):
    order = list(graph)
    random.Random(seed).shuffle(order)
    result = nx.empty_graph(len(graph))
    numbers = {vertex: number for number, vertex in enumerate(order)}
    result.add_edges_from((numbers[first], numbers[second]) for first, second in graph.edges())
    return result


def supergraph(graph, seed):
    """The graph with two more vertices and a few more edges."""
    generator = random.Random(seed)
    result = shuffled(graph, seed)
    result.add_edges_from(generator.sample(list(combinations(range(len(graph) + 2), 2)), 3))
    return result


def dimacs_text(graph):
    numbers = {vertex: number for number, vertex in enumerate(graph, 1)}
    lines = [f"e {numbers[first]} {numbers[second]}\n" for first, second in graph.edges()]
    return f"p edge {len(graph)} {len(lines)}\n" + "".join(lines)


# χ exceeds ⌈χ_f⌉ on each of these, so no root LP can prove it.
NEEDS_BRANCHING = {
    "grotzsch": (mycielski(4), 4),
    "myciel4": (mycielski(5), 5),
    "two 5-cycles joined": (nx.full_join(nx.cycle_graph(5), nx.cycle_graph(range(5, 10))), 6),
    "kneser(7,2)": (kneser(7, 2), 5),
}
