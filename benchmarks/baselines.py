"""Two plain solvers to compare with: `python benchmarks/baselines.py sat|cp-sat GRAPH`.

Both start from bnp's greedy colouring, greedy clique, and low-degree and domination reductions, and fix
the clique's colours. Both use one core, and their clock counts processor time, from reading the graph.
They have no limit of their own: the plan's ends them.
"""

import sys
import time
from collections.abc import Iterator

import numpy as np

from bnp.coloring.heuristics.greedy import color_greedily, greedy_clique, smallest_last_order
from bnp.coloring.presolve.reductions import removable
from bnp.formats import load
from bnp.graph.sparse import Graph

NEVER = np.zeros(1, np.int64)


def by_sat(graph: Graph, clique: list[int], lower: int, upper: int) -> int:
    """The partial-order encoding on CaDiCaL 1.9.5, for ever more colours."""
    from pysat.solvers import Cadical195

    for colors in range(lower, upper):
        with Cadical195(bootstrap_with=_clauses(graph, clique, colors)) as solver:
            if solver.solve():
                return colors
    return upper


def _clauses(graph: Graph, clique: list[int], colors: int) -> Iterator[list[int]]:
    # above[v][c] says that v's colour is at least c.
    above = np.arange(1, len(graph) * (colors + 1) + 1).reshape(len(graph), -1).tolist()
    for row in above:
        yield from ([row[0]], [-row[colors]], *([row[color], -row[color + 1]] for color in range(colors)))
    for color, vertex in enumerate(clique):
        yield from ([above[vertex][color]], [-above[vertex][color + 1]])
    others = [vertex for vertex in np.argsort(-graph.degrees(), kind="stable").tolist() if vertex not in clique]
    for most, vertex in enumerate(others[: colors - len(clique)], len(clique)):
        yield [-above[vertex][most + 1]]
    for tail, head in graph.edges().tolist():
        first, second = above[tail], above[head]
        for color in range(colors):
            yield [-first[color], first[color + 1], -second[color], second[color + 1]]


def by_cp_sat(graph: Graph, clique: list[int], lower: int, upper: int) -> int:
    """An integer for each vertex, a disequality for each edge, and the largest colour as the objective."""
    from ortools.sat.python import cp_model

    model = cp_model.CpModel()
    colors = [model.new_int_var(0, upper - 1, "") for _ in range(len(graph))]
    count = model.new_int_var(lower, upper, "")
    for color, vertex in enumerate(clique):
        model.add(colors[vertex] == color)
    for variable in colors:
        model.add(variable < count)
    for tail, head in graph.edges().tolist():
        model.add(colors[tail] != colors[head])
    model.minimize(count)
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    if solver.solve(model) != cp_model.OPTIMAL:
        sys.exit("CP-SAT gave up")
    return int(solver.value(count))


def main(name: str, path: str) -> None:
    solve, library = {"sat": (by_sat, "pysat.solvers"), "cp-sat": (by_cp_sat, "ortools.sat.python.cp_model")}[name]
    __import__(library)
    started = time.process_time()
    graph = load(path)
    order = smallest_last_order(graph)
    upper = int(color_greedily(graph, order, np.full(len(graph), -1)).max(initial=-1)) + 1
    lower = len(greedy_clique(graph, order, upper, NEVER))
    core = graph.subgraph(np.setdiff1d(np.arange(len(graph)), removable(graph, lower, NEVER)))
    if lower < upper and len(core):
        clique = greedy_clique(core, smallest_last_order(core), upper, NEVER).tolist()
        lower = solve(core, clique, max(lower, len(clique)), upper)
    print(f"chromatic number {lower} in {time.process_time() - started:.4f} s")


if __name__ == "__main__":
    main(*sys.argv[1:])
