"""A core's question as a linear master.

A column is a stable set with a kind. Its keys are its vertices, numbered from 0, and after those its kind. Colours with
the same cost and the same vertices are one *sort*, and here a kind is a sort with a tier that the core needs. There is
a row for each vertex's demand, for each level, for each sort that has only so many colours, and for a limit on the
colours. The kinds whose costs are within a factor of two share a subproblem, so that Farley's bound stays good with few
calls.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from bnp.coloring.costs.colorings import NONE, ascending
from bnp.coloring.costs.reductions import Core
from bnp.graph.terms import Terms
from bnp.kernels.compiler import Integers, Mask
from bnp.masters.linear.formulation import LinearFormulation, Source
from bnp.masters.linear.parts import Column, Plan, Row
from bnp.model.plugins import Plugin

MOST_FIRST_COLUMNS = 10_000


class Kinds:
    """The kinds of one core, from the cheapest up."""

    def __init__(self, core: Core) -> None:
        self.core, self.size, terms = core, len(core.graph), core.terms
        self.sorts, tiers = _sorts(terms), _tiers(core)
        colors, self._weights = _firsts(self.sorts), terms.tiers[_firsts(tiers)]
        costs = terms.color_costs[colors, None] + self._weights
        sort_of, tier_of = np.unravel_index(order := np.argsort(costs, axis=None, kind="stable"), costs.shape)
        self.costs, self.sort_of = costs.ravel()[order], sort_of.tolist()
        self._kind_of = np.argsort(order).reshape(costs.shape)
        """By sort and tier."""
        self.members = [
            [color * len(terms.tiers) + own for color in self.sorts[sort] for own in tiers[tier]]
            for sort, tier in zip(self.sort_of, tier_of.tolist(), strict=True)
        ]
        """For each, the kinds of the terms that it stands for."""
        self.allowed = terms.lists.T[colors[sort_of]] & (terms.weights <= self._weights[tier_of, None])
        self.bands = np.split(np.arange(len(order)), np.flatnonzero(np.diff(np.frexp(self.costs)[1])) + 1)
        """The kinds of each subproblem."""
        self._band_of = np.repeat(np.arange(len(self.bands)), list(map(len, self.bands))).tolist()
        self.demand_rows = [Row({vertex: 1}, ">=", demand) for vertex, demand in enumerate(terms.demands.tolist())]
        self.level_rows = [
            self._row(self._kind_of[:, self._weights >= level.cost], ">=", level.classes) for level in core.levels
        ]
        self.limit_row = self.row_from(0, "<=", terms.most_classes)
        self.supply_rows = {
            sort: self._row(self._kind_of[sort], "<=", len(members))
            for sort, members in enumerate(self.sorts)
            if self._can_run_out(members[0])
        }

    def formulation(self, pricers: Sequence[Plugin]) -> LinearFormulation:
        rows = [*self.demand_rows, *self.level_rows, *self.supply_rows.values()]
        rows += [self.limit_row] * (self.core.terms.max_colors is not None)
        once = {row.single_key: row for row in self.demand_rows if row.right_side == 1}
        sources = [Source(pricers, None, 0, self.supply(band)) for band in self.bands]
        return LinearFormulation(rows, sources, covered_keys=once, may_widen_prices=False)

    def colors_in(self, band: Integers) -> list[int]:
        return [color for sort in {self.sort_of[kind] for kind in band.tolist()} for color in self.sorts[sort]]

    def supply(self, band: Integers) -> float:
        """How many classes its colours can serve."""
        return math.inf if self.core.terms.named in (colors := self.colors_in(band)) else len(colors)

    def row_from(self, kind: int, sense: str, classes: int) -> Row:
        """On the classes of this kind and all later ones."""
        return self._row(np.arange(kind, len(self.costs)), sense, classes)

    def floors(self, rows: Iterable[Row]) -> dict[Row, int]:
        """Multipliers for those that ask for classes from some kind on. They prove the sum of the classes' floors."""
        firsts = {row: min(row.coefficients) - self.size for row in rows if row.sense == ">="}
        asking = (row for row, first in firsts.items() if 0 <= first == len(self.costs) - len(row.coefficients))
        kept: list[Row] = []
        for row in sorted(asking, key=lambda row: (-firsts[row], -row.right_side)):
            kept += [row] * (not kept or row.right_side > kept[-1].right_side)
        return dict(zip(kept, (-np.diff([*(self.costs[firsts[row]] for row in kept), 0])).tolist(), strict=True))

    def column(self, kind: int, vertices: Iterable[int]) -> Column:
        return Column(
            int(self.costs[kind]), dict.fromkeys([*vertices, self.size + kind], 1), subproblem=self._band_of[kind]
        )

    def columns_of(self, colors: Integers) -> list[Column]:
        """The classes of a colouring of the core, each once."""
        terms, classes = self.core.terms, defaultdict(list)
        is_wanted = _starts_a_run(terms, colors)[colors] if terms.problem == "demands" else slice(None)
        for vertex, color in zip(terms.owners[is_wanted].tolist(), colors[is_wanted].tolist(), strict=True):
            classes[color].append(vertex)
        sort_of = {color: sort for sort, members in enumerate(self.sorts) for color in members}
        tier_of = np.searchsorted(self._weights, terms.weights)  # the first vertex of a class is its heaviest
        found = dict.fromkeys(
            (int(self._kind_of[sort_of[min(color, terms.named)], tier_of[vertices[0]]]), *vertices)
            for color, vertices in classes.items()
        )
        return [self.column(kind, vertices) for kind, *vertices in found]

    def cheapest_columns(self, stable_set: Integers) -> list[Column]:
        """For the core's vertices among these of the whole graph, if they fit and some kind allows them all."""
        terms, vertices = self.core.terms, np.flatnonzero(np.isin(self.core.vertices, stable_set))
        fits = len(vertices) > 0 and terms.sizes[vertices].sum() <= (terms.capacity or 0)
        kinds = np.flatnonzero(self.allowed[:, vertices].all(axis=1))[: int(fits)]
        return [self.column(kind, vertices.tolist()) for kind in kinds.tolist()]

    def coloring(self, plan: Plan) -> Integers:
        """Of the core. A vertex that is covered too often keeps its first colours."""
        terms, used = self.core.terms, [0] * len(self.sorts)
        colors, free = np.full(terms.offsets[-1], NONE), terms.offsets[:-1].tolist()
        for column, count in plan:
            *vertices, key = sorted(column.amounts)
            members = self.sorts[sort := self.sort_of[key - self.size]]
            turns, used[sort] = used[sort] + np.arange(count), used[sort] + int(count)
            # A named sort without a supply row allows no neighbours, so it can repeat a colour.
            names = terms.named + turns if members[0] == terms.named else np.take(members, turns, mode="wrap")
            for vertex in vertices:
                taken = names[: terms.offsets[vertex + 1] - free[vertex]]
                colors[free[vertex] : free[vertex] + len(taken)] = taken
                free[vertex] += len(taken)
        return ascending(terms, colors) if terms.named else colors

    def _row(self, kinds: Integers, sense: str, classes: int) -> Row:
        return Row(dict.fromkeys(np.sort(self.size + kinds, axis=None).tolist(), 1), sense, classes)

    def _can_run_out(self, color: int) -> bool:
        terms = self.core.terms
        if terms.problem != "lists":
            return color < terms.named
        return bool(self.core.graph.subgraph(np.flatnonzero(terms.lists[:, color])).degrees().any())


def _starts_a_run(terms: Terms, colors: Integers) -> Mask:
    """For each colour of a multicolouring, whether its class differs from the one before. Large demands repeat few."""
    goes_on = (np.diff(colors) == 1) & (np.diff(terms.owners) == 0)
    is_new = np.zeros(colors.max(initial=0) + 2, bool)
    is_new[colors[np.append(True, ~goes_on)]] = is_new[colors[np.append(~goes_on, True)] + 1] = True
    return is_new & (np.cumsum(is_new) <= MOST_FIRST_COLUMNS)


def _sorts(terms: Terms) -> list[list[int]]:
    alike, holders = defaultdict(list), np.packbits(terms.lists, axis=0).T
    for color in np.argsort(terms.color_costs, kind="stable").tolist():
        alike[terms.color_costs[color], holders[color].tobytes(), color < terms.named].append(color)
    return list(alike.values())


def _tiers(core: Core) -> list[list[int]]:
    """Each that a vertex or a level needs, with the heavier ones before the next, which it makes useless."""
    tiers, needed = core.terms.tiers, np.union1d(core.terms.weights, [level.cost for level in core.levels])
    return [members.tolist() for members in np.split(np.arange(len(tiers)), np.searchsorted(tiers, needed))[1:]]


def _firsts(groups: list[list[int]]) -> Integers:
    return np.array([members[0] for members in groups], np.int64)
