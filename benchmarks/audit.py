"""Shows what the audit costs, with the built-in pricers wrapped as a user's."""

import random
import statistics
import time

import networkx as nx
from report import figure, hardware, table

import bnp
from bnp.graph.generators import mycielski, queen

SEEDS = range(3)


class Wrapped:
    """bnp cannot see that this is its own exact pricer."""

    def __init__(self) -> None:
        self._exact = bnp.get_plugin("pricer", "exact")

    def price(self, problem: bnp.PricingProblem) -> bnp.PricingResult:
        return self._exact.price(problem)


def measure(title: str, run, graph: nx.Graph, **options) -> dict[str, str]:
    """The two runs take the same course, and alternate."""
    seconds = {False: 0.0, None: 0.0}
    for seed in SEEDS:
        for audit in seconds:
            started = time.perf_counter()
            run(graph, pricer=Wrapped, audit=audit, seed=seed, **options)
            seconds[audit] += (time.perf_counter() - started) / len(SEEDS)
    figures = {"Without, s": seconds[False], "With, s": seconds[None], "Ratio": seconds[None] / seconds[False]}
    return {"Run": title} | {name: figure(value) for name, value in figures.items()}


def main() -> None:
    small, draw = nx.gnp_random_graph(45, 0.5, 0), random.Random(0).randint
    measure("so that no later run compiles", bnp.solve, mycielski(4), weights=dict.fromkeys(range(11), 1))
    lines = [
        measure("Mycielski graph, 23 vertices", bnp.solve, mycielski(5)),
        measure("Queen graph, 9 × 9", bnp.solve, queen(9)),
        measure("G(70, 0.5)", bnp.solve, nx.gnp_random_graph(70, 0.5, 0)),
        measure("G(125, 0.9)", bnp.solve, nx.gnp_random_graph(125, 0.9, 0)),
        measure("G(100, 0.3), 30 nodes", bnp.solve, nx.gnp_random_graph(100, 0.3, 0), node_limit=30),
        measure("G(125, 0.1), the root", bnp.solve, nx.gnp_random_graph(125, 0.1, 0), node_limit=1),
        measure("G(250, 0.5), the root", bnp.solve, nx.gnp_random_graph(250, 0.5, 0), node_limit=1),
        measure("G(110, 0.15), fractional", bnp.fractional_chromatic_number, nx.gnp_random_graph(110, 0.15, 0)),
        measure("G(45, 0.5), weights", bnp.solve, small, weights={vertex: draw(1, 20) for vertex in small}),
        measure("G(45, 0.5), demands", bnp.solve, small, demands={vertex: draw(1, 20) for vertex in small}),
    ]
    mean = statistics.geometric_mean(float(line["Ratio"]) for line in lines)
    print(table(lines), f"Geometric mean of the ratios: {mean:.2f}", hardware(), sep="\n\n")


if __name__ == "__main__":
    main()
