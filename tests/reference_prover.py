"""Writes certificates for small graphs on the vertices 0 to n - 1, by listing every stable set."""

import random
from base64 import b64encode
from itertools import combinations, count

import networkx as nx
from certificate_tools import header
from pysat.solvers import Cadical195


def stable_sets(graph):
    sets = [frozenset()]
    for vertex in graph:
        sets += [members | {vertex} for members in sets if members.isdisjoint(graph[vertex])]
    return sets


def heaviest(sets, weights):
    return max((sum(weights[vertex] for vertex in members) for members in sets), default=0)


def prove(graph, lower_bound, seed=0, floors=False):
    """A certificate that χ is at least `lower_bound`, which must be true. Its colouring is greedy."""
    generator, nodes, colors = random.Random(seed), count(1), lower_bound - 1
    vertices = generator.sample(range(len(graph)), len(graph))
    subgraph = nx.relabel_nodes(graph, {vertex: position for position, vertex in enumerate(vertices)})
    lines = [header(graph), {"rule": "subgraph", "node": 0, "vertices": vertices}]

    def refute(node, quotient, sets):
        """`quotient` has one vertex of each group, and `sets` are the passing stable sets of positions."""
        weights = _balanced_weights(len(graph), sets)
        if floors and generator.random() < 0.7:
            claim = heaviest(sets, weights)
            lines.append({"rule": "floor", "node": node, "weights": weights, "heaviest": claim})
            floor = sum(weights) - (colors - 1) * claim
            sets = [members for members in sets if heaviest([members], weights) >= floor]
            weights = _balanced_weights(len(graph), sets)
        clique = max(nx.find_cliques(quotient), key=len)
        for each in weights, [int(position in clique) for position in range(len(graph))]:
            lines.append({"rule": "weights", "node": node, "weights": each, "heaviest": heaviest(sets, each)})
            if sum(each) > colors * heaviest(sets, each):
                return
        first, second = max(
            (pair for pair in combinations(quotient, 2) if not quotient.has_edge(*pair)),
            key=lambda pair: len(nx.common_neighbors(quotient, *pair)) + generator.random(),
        )
        same, differ, pair = next(nodes), next(nodes), {first, second}
        lines.append({"rule": "split", "node": node, "pair": [first, second], "same": same, "differ": differ})
        merged, joined = nx.contracted_nodes(quotient, first, second), quotient.copy()
        joined.add_edge(first, second)
        refute(same, merged, [members for members in sets if len(members & pair) != 1])
        refute(differ, joined, [members for members in sets if len(members & pair) != 2])

    if colors > 0:
        refute(0, subgraph, stable_sets(subgraph))
    greedy = nx.greedy_color(graph, "DSATUR")
    coloring = [greedy[vertex] for vertex in range(len(graph))]
    root = 0 if colors > 0 else None
    return [*lines, {"rule": "conclusion", "lower_bound": lower_bound, "root": root, "coloring": coloring}]


def _balanced_weights(size, sets):
    """Rough dual values: shrink the weights of the heaviest set, again and again."""
    weights = [10_000] * size
    for _ in range(3 * size):
        for vertex in max(sets, key=lambda members: sum(map(weights.__getitem__, members)), default=()):
            weights[vertex] -= weights[vertex] // 5
    return weights


def coloring_formula(graph, vertices, clique, colors):
    """The clauses of a formula step, written out from docs/certificates.md."""
    size = len(vertices)

    def y(position, color):
        return position * (colors + 1) + color + 1

    def s(position, color):
        return size * (colors + 1) + (color - clique) * size + position + 1

    def barred(position, color):
        return color < clique and graph.has_edge(vertices[position], vertices[color])

    clauses = []
    for v in range(size):
        clauses += [[y(v, 0)], [-y(v, colors)], *([y(v, c), -y(v, c + 1)] for c in range(colors))]
        clauses += [[y(v, v)], [-y(v, v + 1)]] if v < clique else []
        clauses += [[-y(v, c), y(v, c + 1)] for c in range(colors) if barred(v, c)]
        for c in range(clique, colors - 1):
            before = [s(v - 1, c)] if v else []
            clauses += [[-s(v, c), y(v, c), *before], [-y(v, c + 1), *before]]
    for u, v in combinations(range(clique, size), 2):
        if graph.has_edge(vertices[u], vertices[v]):
            free = [c for c in range(colors) if not barred(u, c) and not barred(v, c)]
            clauses += [[-y(u, c), y(u, c + 1), -y(v, c), y(v, c + 1)] for c in free]
    return clauses


def cadical_proof(clauses):
    """A list of ("a" or "d", literals), or None if the clauses are satisfiable."""
    with Cadical195(bootstrap_with=clauses, with_proof=True) as solver:
        if solver.solve():
            return None
        lines = [line.split() for line in solver.get_proof()]
    return [("d" if line[0] == "d" else "a", [int(word) for word in line[:-1] if word != "d"]) for line in lines]


def binary_drat(proof):
    data = bytearray()
    for kind, literals in proof:
        data += kind.encode()
        for literal in literals:
            number = 2 * abs(literal) + (literal < 0)
            while number > 127:
                data.append(128 | number & 127)
                number >>= 7
            data.append(number)
        data.append(0)
    return data


def formula_steps(node, vertices, clique, colors, data, chunk=2**20):
    steps = [{"rule": "formula", "node": node, "vertices": vertices, "clique": clique, "colors": colors}]
    for start in range(0, len(data), chunk):
        steps.append({"rule": "lemmas", "node": node, "drat": b64encode(data[start : start + chunk]).decode()})
    return steps
