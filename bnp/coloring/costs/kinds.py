"""A core's question as a linear master.

A column is a stable set with a kind. Its keys are its vertices, numbered from 0, and after those its kind. There is a
row for each vertex's demand, for each level, and for each kind that has only so many colours. Colours with the same
cost and the same vertices are one kind. The kinds whose costs are within a factor of two share a subproblem, so that
Farley's bound stays good with few calls.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from bnp.coloring.costs.colorings import NONE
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
        self.members = _members(core)
        """For each, the kinds of the terms that it stands for."""
        firsts = [members[0] for members in self.members]
        self.costs = terms.costs[firsts]
        self.allowed = terms.weights <= self.costs[:, None] if terms.lists is None else terms.lists[firsts]
        self.bands = np.split(np.arange(len(firsts)), np.flatnonzero(np.diff(np.frexp(self.costs)[1])) + 1)
        """The kinds of each subproblem."""
        self._band_of = np.repeat(np.arange(len(self.bands)), list(map(len, self.bands))).tolist()
        self.demand_rows = [Row({vertex: 1}, ">=", demand) for vertex, demand in enumerate(terms.demands.tolist())]
        self.level_rows = [
            self.row_from(int(np.searchsorted(self.costs, level.cost)), ">=", level.classes) for level in core.levels
        ]
        self.supply_rows = {
            kind: Row({self.size + kind: 1}, "<=", len(self.members[kind]))
            for kind in range(0 if terms.lists is None else len(firsts))
            if self._can_run_out(kind)
        }

    def formulation(self, pricers: Sequence[Plugin]) -> LinearFormulation:
        has_limits = self.core.terms.lists is not None
        supplies = (sum(len(self.members[kind]) for kind in band) if has_limits else math.inf for band in self.bands)
        rows = [*self.demand_rows, *self.level_rows, *self.supply_rows.values()]
        once = {row.single_key: row for row in self.demand_rows if row.right_side == 1}
        sources = [Source(pricers, None, 0, supply) for supply in supplies]
        return LinearFormulation(rows, sources, covered_keys=once, may_widen_prices=False)

    def row_from(self, kind: int, sense: str, classes: int) -> Row:
        """On the classes of this kind and all later ones."""
        return Row(dict.fromkeys(range(self.size + kind, self.size + len(self.costs)), 1), sense, classes)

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
        kind_of = {member: kind for kind, members in enumerate(self.members) for member in members}
        found = {
            (
                kind_of[color]
                if terms.lists is not None
                else int(np.searchsorted(self.costs, terms.weights[vertices[0]])),
                *vertices,
            ): None
            for color, vertices in classes.items()
        }
        return [self.column(kind, vertices) for kind, *vertices in found]

    def cheapest_columns(self, stable_set: Integers) -> list[Column]:
        """For the core's vertices among these of the whole graph, if some kind allows them all."""
        vertices = np.flatnonzero(np.isin(self.core.vertices, stable_set))
        kinds = np.flatnonzero(self.allowed[:, vertices].all(axis=1))[: min(len(vertices), 1)]
        return [self.column(kind, vertices.tolist()) for kind in kinds.tolist()]

    def coloring(self, plan: Plan) -> Integers:
        """Of the core. A vertex that is covered too often keeps its first colours."""
        terms, counted, used = self.core.terms, 0, [0] * len(self.members)
        colors, free = np.full(terms.offsets[-1], NONE), terms.offsets[:-1].tolist()
        for column, count in plan:
            *vertices, key = sorted(column.amounts)
            names = np.arange(counted, counted := counted + count)
            if terms.lists is not None:  # a kind without a supply row allows no neighbours, so it can repeat a colour
                kind = key - self.size
                names, used[kind] = np.array([self.members[kind][used[kind] % len(self.members[kind])]]), used[kind] + 1
            for vertex in vertices:
                taken = names[: terms.offsets[vertex + 1] - free[vertex]]
                colors[free[vertex] : free[vertex] + len(taken)] = taken
                free[vertex] += len(taken)
        return colors

    def _can_run_out(self, kind: int) -> bool:
        degrees = self.core.graph.subgraph(np.flatnonzero(self.allowed[kind])).degrees()
        return bool(degrees.any())


def _starts_a_run(terms: Terms, colors: Integers) -> Mask:
    """For each colour of a multicolouring, whether its class differs from the one before. Large demands repeat few."""
    goes_on = (np.diff(colors) == 1) & (np.diff(terms.owners) == 0)
    is_new = np.zeros(colors.max(initial=0) + 2, bool)
    is_new[colors[np.append(True, ~goes_on)]] = is_new[colors[np.append(~goes_on, True)] + 1] = True
    return is_new & (np.cumsum(is_new) <= MOST_FIRST_COLUMNS)


def _members(core: Core) -> list[list[int]]:
    terms = core.terms
    if terms.lists is not None:
        alike = defaultdict(list)
        holders = np.packbits(terms.by_vertex, axis=0).T
        for color in np.argsort(terms.costs, kind="stable").tolist():
            alike[terms.costs[color], holders[color].tobytes()].append(color)
        return list(alike.values())
    if terms.problem == "demands":
        return [[0]]
    needed = np.union1d(terms.weights, [level.cost for level in core.levels])
    return [
        members.tolist() for members in np.split(np.arange(len(terms.costs)), np.searchsorted(terms.costs, needed))[1:]
    ]
