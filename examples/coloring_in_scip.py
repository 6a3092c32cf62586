"""Graph colouring in your own SCIP model, beside a variable of your own: a vertex may stay uncoloured, at a price."""

import networkx as nx
from pyscipopt import Model

import bnp
from pricers.stable_set import StableSet


def color(graph: nx.Graph, penalty: int) -> tuple[Model, list[list]]:
    """Each colour costs 10."""
    model, rows = Model(), {}
    model.hideOutput()
    for vertex in graph:
        uncolored = model.addVar(vtype="B", obj=penalty)
        rows[vertex] = model.addCons(uncolored == 1, modifiable=True)  # the stable sets join the left side
    plugin = bnp.include_branch_and_price(model, rows, [bnp.Subproblem(StableSet(graph, cost=10))])
    model.optimize()
    return model, [list(column.amounts) for column, _ in plugin.solution()]


if __name__ == "__main__":
    model, classes = color(nx.mycielski_graph(4), penalty=20)
    print(model.getStatus(), len(classes), "colours:", *classes)
