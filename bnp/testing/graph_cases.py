"""Seeded graphs on which a run prices and branches, and the ways to make one simpler."""

import random
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any, ClassVar, Self

import networkx as nx

from bnp.testing.trials import chunks

WIDE = 66  # vertices, so that bitsets take a second word


@dataclass(frozen=True, kw_only=True)
class GraphCase:
    """A graph case is one small run that a plugin must get through."""

    SHRINKING_ATTEMPTS: ClassVar[int] = 150  # each is a whole run

    vertices: tuple[str, ...]
    edges: tuple[tuple[str, str], ...]
    options: dict[str, Any]
    """For `bnp.solve`, beside the plugin."""
    kind: str
    stopped: bool
    """Whether the stop flag goes up just before the plugin's first call."""

    def graph(self) -> "nx.Graph":
        graph = nx.empty_graph(self.vertices)
        graph.add_edges_from(self.edges)
        return graph

    def simpler(self) -> Iterator[Self]:
        for dropped in map(set, chunks(self.vertices)):
            if vertices := tuple(vertex for vertex in self.vertices if vertex not in dropped):
                yield replace(self, vertices=vertices, edges=tuple(filter(dropped.isdisjoint, self.edges)))
        if self.stopped:
            yield replace(self, stopped=False)
        for chunk in chunks(self.edges):
            yield replace(self, edges=tuple(edge for edge in self.edges if edge not in chunk))

    def describe(self) -> str:
        keywords = "".join(f", {name}={value!r}" for name, value in self.options.items())
        return (
            f"graph = networkx.empty_graph({list(self.vertices)})\n"
            f"graph.add_edges_from({list(self.edges)})\n"
            f"bnp.solve(graph, {self.kind}=plugin{keywords})"
            + ("\n# with the stop flag raised just before the plugin's first call" if self.stopped else "")
        )


def draw_case(kind: str, number: int, generator: random.Random) -> GraphCase:
    is_wide = number % 10 == 9
    # Random edges may let the first bounds meet, and the few wide cases must reach the plugin.
    graph = nx.mycielski_graph(4) if is_wide else _draw_graph(number, generator)
    order = generator.sample(list(graph), len(graph))
    padding = WIDE - len(graph) if is_wide else 0
    # The labels are not numbers, which exposes a plugin that mixes the two up.
    labels = {vertex: f"v{position}" for position, vertex in enumerate(order, padding)}
    # The node limit is for rules that are valid but hopeless.
    options = {"engine": "bnp", "reduce": False, "node_limit": 100, "seed": generator.randrange(1000)}
    if kind != "heuristic":
        options["heuristic"] = "none"
    if number % 2:
        options["pricer"] = "exact"  # few columns a round, so more rounds
    return GraphCase(
        vertices=tuple(f"v{position}" for position in range(padding + len(graph))),
        edges=tuple((labels[first], labels[second]) for first, second in graph.edges),
        options=options,
        kind=kind,
        stopped=number % 7 == 6 and kind != "threshold",
    )


def _draw_graph(number: int, generator: random.Random) -> "nx.Graph":
    """The first two families have χ above ⌈χ_f⌉, so that the root LP seldom settles their variants."""
    if number % 3 == 0:
        graph = nx.mycielski_graph(4)
    elif number % 3 == 1:
        graph = nx.full_join(nx.cycle_graph(5), nx.cycle_graph(range(5, generator.choice([10, 12]))))
    else:
        return nx.gnp_random_graph(generator.randint(8, 14), 0.5, seed=generator.getrandbits(31))
    if number > 2:
        graph.add_edges_from(generator.sample(list(combinations(range(len(graph) + 2), 2)), 5))
    return graph
