"""Lower bounds that need no search. Each is a proof tree of one leaf, by the rule of docs/certificates.md."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bnp.coloring.bounds.claims import clique_bound
from bnp.coloring.costs.cliques import GreedyCliques
from bnp.coloring.costs.levels import Level, Levels
from bnp.graph.sparse import Graph
from bnp.graph.terms import Terms
from bnp.kernels.compiler import Integers
from bnp.storage.writer import Writer

LARGEST_SUM = 2**62  # of a leaf's weights


class Leaf(NamedTuple):
    """Multipliers at which no class is worth more than `scale` times its cost."""

    method: str
    scale: int
    vertices: Sequence[int] = ()
    weights: Sequence[int] = ()
    levels: Levels = Levels()
    multipliers: Sequence[int] = ()
    """Of the levels."""
    limit: int = 0
    """The multiplier of the most classes that there can be."""
    surplus: Sequence[int] = ()

    def bound(self, terms: Terms) -> int:
        total = sum(map(int.__mul__, self.weights, terms.demands[list(self.vertices)].tolist())) - sum(self.surplus)
        total += sum(level.classes * size for level, size in zip(self.levels, self.multipliers, strict=True))
        total -= self.limit * terms.most_classes
        return -(-total // self.scale) if self.scale else (terms.ceiling + 1) * (total > 0)

    def write(self, terms: Terms, writer: Writer) -> int:
        root = writer.classes(np.array(self.vertices, np.int64), self.levels.written(writer))
        rows = [*self.multipliers, *[self.limit] * (terms.problem == "combined")]
        writer.bound(root, list(self.weights), rows, self.scale, list(self.surplus) or [0] * terms.named)
        return root


def first_obstacle(graph: Graph, terms: Terms) -> Leaf | None:
    """A vertex that is too large or has too few colours, or two neighbours that can have only the same one."""
    is_wanted, counts = terms.demands > 0, terms.lists.sum(axis=1)
    for vertex in np.flatnonzero(is_wanted & (terms.sizes > (terms.capacity or 0))).tolist():
        return Leaf("capacity", 0, [vertex], [1])
    is_bounded = ~terms.lists[:, terms.named :].any(axis=1)
    for vertex in np.flatnonzero(is_bounded & (counts < terms.demands)).tolist():
        return _shortage("short-list" if counts[vertex] else "empty-list", terms, [vertex])
    fixed = np.flatnonzero(is_bounded & is_wanted & (counts == terms.demands))
    pairs, lists = graph.subgraph(fixed).edges(), np.packbits(terms.lists[fixed], axis=1)
    for column in lists.T if len(pairs) else ():
        for pair in pairs[column[pairs[:, 0]] & column[pairs[:, 1]] > 0]:
            return _shortage("clique", terms, fixed[pair].tolist())
    return None


def _shortage(method: str, terms: Terms, clique: list[int]) -> Leaf:
    colors = terms.lists[clique, : terms.named].any(axis=0)
    return Leaf(method, 0, clique, [1] * len(clique), surplus=colors.astype(int).tolist())


def first_leaves(graph: Graph, terms: Terms, stop: Integers) -> Iterator[Leaf]:
    if terms.may_be_infeasible and (obstacle := first_obstacle(graph, terms)):
        yield obstacle
    elif terms.demands.any():
        if terms.problem == "demands" or terms.demands.max() > 1:
            cliques = GreedyCliques(graph, terms.demands, stop)
            clique = cliques.clique(int(cliques.totals.argmax())).tolist()
            yield from _by_volume("clique", terms, clique, [1] * len(clique), 1)
        if terms.capacity and len(sized := np.flatnonzero(terms.sizes)):
            yield from _by_volume("capacity", terms, sized.tolist(), terms.sizes[sized].tolist(), terms.capacity)


def _by_volume(method: str, terms: Terms, vertices: list[int], volumes: list[int], most: int) -> Iterator[Leaf]:
    """No class holds more of these volumes than `most`."""
    cheapest = int(terms.costs.min())
    if cheapest * sum(volumes) < LARGEST_SUM:
        yield Leaf(method, most, vertices, [cheapest * volume for volume in volumes])
    if terms.problem == "combined":
        yield Leaf(method, 0, vertices, volumes, limit=most)


def clique_levels(graph: Graph, terms: Terms, stop: Integers) -> Levels:
    vertices = np.flatnonzero(terms.demands * (terms.weights if terms.problem == "weighted" else 1))
    if terms.problem == "demands" or not len(vertices):
        return Levels()
    cliques = GreedyCliques(graph.subgraph(vertices), weights := terms.weights[vertices], stop)
    return Levels.of(
        Level.of(int(weights[cliques.order[place]]), clique_bound(cliques.clique(place)), vertices)
        for place in np.flatnonzero(np.diff(np.maximum.accumulate(cliques.sizes), prepend=0)).tolist()
    )


def level_leaves(terms: Terms, levels: Levels) -> Iterator[Leaf]:
    """The classes weigh at least their floors, and their colours cost at least as much as the cheapest so many."""
    if not levels:
        return
    count, last = levels[-1].classes, np.arange(len(levels)) == len(levels) - 1
    leaf = Leaf(levels.method, 0, levels=levels, multipliers=last.astype(int).tolist())
    if count > terms.most_classes:
        yield leaf._replace(limit=1) if terms.problem == "combined" else leaf._replace(surplus=[1] * terms.named)
        return
    # Each class is charged the cost of the last of the cheapest colours, and a cheaper colour gives some back.
    charge = int(terms.cheapest_colors(count)[count - 1])
    surplus = (charge - terms.color_costs[: terms.named]).clip(0)
    multipliers = charge * last - np.diff([*(level.cost for level in levels), 0])
    yield leaf._replace(scale=1, multipliers=multipliers.tolist(), surplus=surplus.tolist())
