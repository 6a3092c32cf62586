"""Sum colouring as a master of your own: the colours are 1, 2, 3, …, and their sum over all vertices is to be least."""

from functools import partial

import networkx as nx

import bnp


def price(graph: nx.Graph, color: int, problem: bnp.MasterPricingProblem) -> bnp.PricingResult:
    """The best class for one colour. A vertex is worth its price, less the colour that it would have to pay."""
    worth = {vertex: problem.prices[vertex] - problem.cost_scale * color for vertex in graph}
    worthwhile = graph.subgraph(vertex for vertex in graph if worth[vertex] > 0).copy()
    nx.set_node_attributes(worthwhile, worth, "worth")
    vertices, value = bnp.max_weight_stable_set(worthwhile, weight="worth")
    column = bnp.Column(color * len(vertices), dict.fromkeys(vertices, 1), data=color)
    return bnp.PricingResult([column], bound=value)


def sum_coloring(graph: nx.Graph) -> bnp.MasterResult:
    master = bnp.Master()
    for vertex in graph:
        master.add_row({vertex: 1}, "==", 1)
    # A vertex with a colour above its degree + 1 could take a smaller one.
    for color in range(1, max((degree for _, degree in graph.degree), default=0) + 2):
        master.add_subproblem(partial(price, graph, color), at_most=1)
    return master.solve()


if __name__ == "__main__":
    result = sum_coloring(nx.mycielski_graph(4))
    print(result.status, "sum", result.upper_bound)
    for column, _ in result.solution or []:
        print(f"colour {column.data}:", *column.amounts)
