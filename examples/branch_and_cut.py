"""A baseline for plans/table4.toml: the assignment model in SCIP, with clique inequalities.

    python examples/branch_and_cut.py GRAPH SECONDS SEED

x[v, c] says that vertex v has colour c, and used[c] that some vertex has. For each clique of a cover of the
edges, Σ x[v, c] ≤ used[c]. SCIP separates further cliques from those. As in Méndez-Díaz and Zabala's method, DSATUR
gives the first colouring and a clique's colours are fixed; their other inequalities and their branching are not here.
"""

import math
import sys
import time
from collections.abc import Iterator

import networkx as nx
from pyscipopt import Model, quicksum

import bnp


def covering_cliques(graph: nx.Graph) -> Iterator[list]:
    """Maximal cliques that hold every vertex and edge, grown greedily towards the edges not yet covered."""
    neighbors = {vertex: set(graph[vertex]) for vertex in graph}
    uncovered = {vertex: set(graph[vertex]) for vertex in graph}
    yield from ([vertex] for vertex in nx.isolates(graph))
    for vertex in graph:
        while uncovered[vertex]:
            clique, candidates = {vertex}, neighbors[vertex]
            while candidates:
                merits = {one: (len(uncovered[one] & clique), len(neighbors[one] & candidates)) for one in candidates}
                clique.add(best := max(merits, key=merits.get))
                candidates = candidates & neighbors[best]
            for member in clique:
                uncovered[member] -= clique
            yield list(clique)


def branch_and_cut(graph: nx.Graph, deadline: float = math.inf, seed: int = 0) -> tuple[int, dict, int]:
    """A lower bound, a colouring, and the nodes searched."""
    coloring, cliques = nx.greedy_color(graph, "DSATUR"), list(covering_cliques(graph))
    colors, largest = range(len(set(coloring.values()))), max(cliques, key=len, default=[])
    model = Model()
    model.hideOutput()
    used = [model.addVar(vtype="B", obj=1) for _ in colors]
    x = {(vertex, color): model.addVar(vtype="B") for vertex in graph for color in colors}
    for vertex in graph:
        model.addCons(quicksum(x[vertex, color] for color in colors) == 1)
    for clique in cliques:
        for color in colors:
            model.addCons(quicksum(x[vertex, color] for vertex in clique) <= used[color])
    for color, vertex in enumerate(largest):
        model.chgVarLb(x[vertex, color], 1)
    for color in colors[1:]:
        model.addCons(used[color] <= used[color - 1])
    model.setObjlimit(len(colors))
    model.setParams({"separating/clique/freq": 1, "randomization/randomseedshift": seed})
    model.setParam("limits/time", min(max(deadline - time.perf_counter(), 0), model.infinity()))
    model.optimize()
    if model.getNSols() and model.getObjVal() < len(colors) - 0.5:
        coloring = {vertex: color for (vertex, color), variable in x.items() if model.getVal(variable) > 0.5}
    proven = math.ceil(min(model.getDualbound(), len(set(coloring.values()))) - 1e-6)
    return max(proven, len(largest)), coloring, model.getNNodes()


def main(path: str | None = None, seconds: str = "inf", seed: str = "0") -> None:
    started = time.perf_counter()
    graph = bnp.read_graph(path) if path else nx.mycielski_graph(4)
    lower, coloring, nodes = branch_and_cut(graph, started + float(seconds), int(seed))
    upper, elapsed = len(set(coloring.values())), time.perf_counter() - started
    status = "optimal" if lower == upper else "stopped"
    print(f"{status} with bounds {lower} to {upper} after {nodes} nodes and {elapsed:.3f} s")
    print(*(f"{vertex} {color}" for vertex, color in coloring.items()), sep="\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
