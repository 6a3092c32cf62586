"""Takes a part apart, all on sparse storage.

Low-degree and dominated vertices go. Components and the atoms between clique separators need as many
colours as the worst of them. The sides of a *join* are completely adjacent, so their numbers add up.
"""

from collections.abc import Iterator
from functools import partial
from itertools import islice

import numpy as np

from bnp.coloring.backtracking import try_dsatur
from bnp.coloring.bounds.claims import Bound, odd_cycle_bound
from bnp.coloring.bounds.clique_search import search_cliques
from bnp.coloring.bounds.clique_walk import walk_cliques
from bnp.coloring.bounds.two_colors import two_coloring_or_odd_cycle
from bnp.coloring.heuristics.greedy import color_greedily, greedy_clique, smallest_last_order
from bnp.coloring.heuristics.saturation import MOST_COLORS, color_by_saturation
from bnp.coloring.parts import Part
from bnp.coloring.presolve.reductions import Reduced, join_sides
from bnp.coloring.presolve.separators import atoms, cardinality_order, glued_colors, latest_clique
from bnp.coloring.start import count_colors
from bnp.graph.batch import MOST_TINY_VERTICES
from bnp.kernels.compiler import Integers

MOST_LEVELS = 40
LARGE = 20_000  # vertices; from here on each further stage takes longer than a greedy try to close the gap
CLIQUE_WORK_PER_EDGE = 50  # in rough nanoseconds, for each of the two searches
MOST_CLIQUE_WORK = 20_000_000


def leaves(part: Part, level: int = 0) -> Iterator[Part]:
    """The open parts that cannot be taken apart. Each is prepared only when it is asked for."""
    context = part.context
    # A run that only counts its nodes or rounds keeps this shortcut, without which a long cycle takes minutes.
    stages = [_try_two_colors] if context.options.engine in (None, "auto") and not context.options.fixes_method else []
    if context.engine == "auto" and len(part.graph) <= MOST_TINY_VERTICES:
        stages.append(try_dsatur)
    may_reduce = context.options.reduce and level < MOST_LEVELS
    stages += [_peel_most] * may_reduce
    if len(part.graph) > LARGE:
        stages += [_bound_by_hubs] * (context.engine == "auto") + [_saturate] * context.has_heuristics
    stages += [_try_perfect_order, _seek_clique, _decompose] * may_reduce
    for stage in stages:
        if part.needs_work and not part.decomposition:
            stage(part)
    if part.decomposition is None:
        if part.needs_work:
            yield part
        return
    children = part.decomposition.children()
    while part.needs_work and (child := next(children, None)):
        yield from leaves(child, level + 1)


def subpart(parent: Part, vertices: Integers, colors: Integers, target: int) -> Part:
    """The part on some of the parent's vertices, which have these colours already."""
    graph = parent.graph.subgraph(vertices)
    order = smallest_last_order(graph)
    greedy = color_greedily(graph, order, np.full(len(graph), -1))
    colors = min(greedy, np.unique(colors, return_inverse=True)[1], key=count_colors)
    inherited = np.flatnonzero(np.isin(vertices, parent.clique))
    clique = max(inherited, greedy_clique(graph, order, count_colors(colors), parent.runtime.stop), key=len)
    return Part(parent.start, graph, parent.vertices[vertices], colors, clique, target)


def _try_two_colors(part: Part) -> None:
    if part.target == 2:
        colors, cycle = two_coloring_or_odd_cycle(part.graph)
        if colors is None:
            part.offer_bound(odd_cycle_bound(part.vertices[cycle]))
        else:
            part.offer_coloring(colors, "greedy")


def _peel_most(part: Part) -> None:
    """Most of a large sparse graph has a low degree, and the dearer stages should not have to look at it."""
    if 2 * np.count_nonzero(part.graph.degrees() < part.level("shed")) > len(part.graph):
        reduced = Reduced(part.graph, part.level("shed"), part.runtime.stop, passes=0)
        _split_into_atoms(part, reduced)


def _bound_by_hubs(part: Part) -> None:
    hubs = np.sort(np.argpartition(part.graph.degrees(), -MOST_TINY_VERTICES)[-MOST_TINY_VERTICES:])
    core = subpart(part, hubs, part.colors[hubs], part.target)
    if core.is_open:
        try_dsatur(core)
    part.offer_bound(core.bound)


def _saturate(part: Part) -> None:
    while part.is_open and part.upper - 1 <= MOST_COLORS:
        colors = color_by_saturation(part.graph, part.upper - 1, part.runtime.next_seed(), part.runtime.stop)
        if colors is None:
            return
        part.offer_coloring(colors, "greedy")


def _try_perfect_order(part: Part) -> None:
    order = cardinality_order(part.graph, part.runtime.stop)
    if order is not None:
        part.offer_coloring(color_greedily(part.graph, order, np.full(len(order), -1)), "greedy")
        part.offer_clique(latest_clique(part.graph, order))


def _seek_clique(part: Part) -> None:
    """Briefly, since a larger clique lets more vertices go."""
    graph = part.graph
    work = min(CLIQUE_WORK_PER_EDGE * graph.edge_count, MOST_CLIQUE_WORK)
    part.offer_clique(walk_cliques(graph, part.runtime.next_seed(), work))
    if work == MOST_CLIQUE_WORK:  # setting the exact search up would take longer
        return
    for clique in islice(search_cliques(graph, smallest_last_order(graph), lambda: len(part.clique), work), 1):
        if clique is not None:
            part.offer_clique(clique)


def _decompose(part: Part) -> None:
    _split_into_atoms(part, Reduced(part.graph, part.level("split"), part.runtime.stop))
    # Branch-and-price gains little from a join, whose LP is the sum of its sides' LPs.
    may_join = part.is_open and not part.decomposition and part.context.engine != "bnp"
    if may_join and len(sides := join_sides(part.graph)) > 1:
        part.decomposition = join = _Join(part, sides)
        join.hear(part)


def _split_into_atoms(part: Part, reduced: Reduced) -> None:
    if len(reduced.graph) == 0:
        part.offer_coloring(reduced.extended(reduced.vertices), "greedy")
        return
    starts, members = atoms(reduced.graph, part.runtime.stop)
    if np.diff(starts).max() < len(part.graph) and not part.runtime.stopped:
        part.decomposition = _Atoms(part, reduced, starts, members)
        part.lower_upper_bound(part.decomposition.upper, "greedy")


class _Atoms:
    """There may be very many atoms, so each is only a slice until it needs work."""

    def __init__(self, part: Part, reduced: Reduced, starts: Integers, members: Integers) -> None:
        self._part, self._reduced, self._starts, self._members = part, reduced, starts, members
        self._colors_for_removed = part.target
        self._colors, self._uppers = _renumbered_by_atom(part.colors[reduced.vertices[members]], starts)
        self._children: dict[int, Part] = {}

    @property
    def upper(self) -> int:
        return max(self._colors_for_removed, int(self._uppers.max()))

    def coloring(self) -> Integers:
        for atom, child in self._children.items():
            self._colors[self._entries(atom)] = child.coloring()
        return self._reduced.extended(glued_colors(len(self._reduced.graph), self._starts, self._members, self._colors))

    def children(self) -> Iterator[Part]:
        for atom in np.argsort(-self._uppers, kind="stable").tolist():
            if self._uppers[atom] <= self._part.target:
                return
            vertices = self._reduced.vertices[self._members[self._entries(atom)]]
            child = subpart(self._part, vertices, self._colors[self._entries(atom)], self._part.target)
            self._children[atom], child.publish = child, partial(self._hear, atom)
            self._hear(atom, child)
            yield child

    def share_out(self) -> None:
        for child in self._children.values():
            child.allow(self._part.target)

    def _entries(self, atom: int) -> slice:
        return slice(self._starts[atom], self._starts[atom + 1])

    def _hear(self, atom: int, child: Part) -> None:
        self._uppers[atom] = child.upper
        self._part.lower_upper_bound(self.upper, child.colored_by)
        self._part.offer_bound(child.bound)


class _Join:
    def __init__(self, part: Part, sides: list[Integers]) -> None:
        self._part, self._sides = part, sides
        self._children = [subpart(part, side, part.colors[side], 0) for side in sides]
        for child in self._children:
            child.publish = self.hear

    @property
    def upper(self) -> int:
        return sum(child.upper for child in self._children)

    def coloring(self) -> Integers:
        colors, used = np.empty(len(self._part.graph), np.int64), 0
        for side, child in zip(self._sides, self._children, strict=True):
            colors[side], used = child.coloring() + used, used + child.upper
        return colors

    def children(self) -> Iterator[Part]:
        return iter(sorted(self._children, key=lambda child: len(child.graph)))

    def share_out(self) -> None:
        spare = self._part.target - self.upper
        for child in self._children:
            child.allow(child.upper + spare)

    def hear(self, changed: Part) -> None:
        self._part.lower_upper_bound(self.upper, changed.colored_by)
        self._part.offer_bound(Bound([claim for child in self._children for claim in child.bound.claims]))
        self.share_out()


def _renumbered_by_atom(colors: Integers, starts: Integers) -> tuple[Integers, Integers]:
    """Each atom's colours numbered from 0, and how many it has."""
    owners, stride = np.repeat(np.arange(len(starts) - 1), np.diff(starts)), count_colors(colors)
    used, ranks = np.unique(owners * stride + colors, return_inverse=True)
    counts = np.bincount(used // stride)
    return ranks - (np.cumsum(counts) - counts)[owners], counts
