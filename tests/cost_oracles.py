"""Small questions with weights, lists or demands, and their answers by brute force. Nothing here uses the solver."""

import math
import random
from functools import cache

import networkx as nx

PROBLEMS = ("weights", "lists", "demands")
TREE = {"engine": "bnp", "heuristic": "none", "reduce": False}


def random_question(problem, seed):
    """A graph, and the keywords for `solve`. Odd cycles and their kin make the LP bound fall short."""
    generator = random.Random(seed)
    size = generator.randint(4, 7 if problem == "demands" else 11)
    graph = nx.gnp_random_graph(size, generator.choice([0.3, 0.5, 0.7]), seed)
    if seed % 3 == 0:
        graph = nx.mycielski_graph(3 if problem == "demands" else 4)
    if problem == "weights":
        return graph, {"weights": {vertex: generator.randint(0, generator.choice([3, 30])) for vertex in graph}}
    if problem == "demands":
        return graph, {"demands": {vertex: generator.randint(0, 3) for vertex in graph}}
    names = ["red", "green", "blue", 3, 4, "6 pm", 7][: generator.randint(3, 7)]
    lists = {vertex: generator.sample(names, generator.randint(2, len(names))) for vertex in graph}
    used = {color for colors in lists.values() for color in colors}
    costs = {color: generator.choice([1, 1, 0, 5, 40][: 1 + seed % 5]) for color in names if color in used}
    return graph, {"lists": lists, "color_costs": costs}


def least_cost(graph, weights=None, lists=None, color_costs=None, demands=None):
    """Infinite if the lists allow no colouring."""
    maximal = [frozenset(clique) for clique in nx.find_cliques(nx.complement(graph))]
    if lists is not None:
        reached = {frozenset(graph): 0}
        for color, cost in color_costs.items():
            allowed = frozenset(vertex for vertex in graph if color in lists[vertex])
            for left, paid in list(reached.items()):
                for rest in (left - (each & allowed) for each in maximal):
                    reached[rest] = min(reached.get(rest, math.inf), paid + cost)
        return reached.get(frozenset(), math.inf)

    @cache
    def cheapest(needs):
        """Some class holds the heaviest vertex that is left, and may as well be maximal."""
        if not (left := [vertex for vertex, need in zip(graph, needs, strict=True) if need]):
            return 0
        first = max(left, key=weights.get) if weights else left[0]
        rests = {
            tuple(max(need - (vertex in each), 0) for vertex, need in zip(graph, needs, strict=True))
            for each in maximal
            if first in each
        }
        return (weights[first] if weights else 1) + min(map(cheapest, rests))

    return cheapest(tuple(demands[vertex] if demands else 1 for vertex in graph))


def cost_of(graph, coloring, weights=None, lists=None, color_costs=None, demands=None):
    """It asserts that the colouring is valid."""
    held = {vertex: set(colors if demands else [colors]) for vertex, colors in coloring.items()}
    assert held.keys() == set(graph)
    assert all(len(held[vertex]) == (demands[vertex] if demands else 1) for vertex in graph)
    assert not any(held[first] & held[second] for first, second in graph.edges)
    assert lists is None or all(coloring[vertex] in lists[vertex] for vertex in graph)
    used = set().union(*held.values())
    if weights:
        return sum(max(weights[vertex] for vertex in graph if color in held[vertex]) for color in used)
    return sum(color_costs[color] for color in used) if lists else len(used)
