"""Asks CaDiCaL whether a weighted colouring keeps within a budget.

The vertices are sorted from the heaviest down, and the classes by their first vertices. So class c costs its first
vertex's weight, or its floor if that is more. The variables are:

- x(v, c): v is in class c.
- p(v, c): some vertex up to v is in class c.
- s(a, c): the classes up to c cost at least a more than their floors.

The last class stands for all further ones too, so it may hold neighbours. A refutation thus holds for any number of
classes, and a model with such neighbours asks for a formula with more. Every vertex is in the first class that has none
of its neighbours, since moving it there never costs more.

Certificates refute exactly these clauses with these variable numbers; docs/certificates.md fixes them.
"""

import tempfile
from collections import Counter
from collections.abc import Generator, Iterator
from contextlib import closing, nullcontext
from functools import cache

import numpy as np

from bnp.coloring.costs.reductions import Core
from bnp.coloring.costs.standing import CostBound, CostStep, CostSteps, Standing
from bnp.coloring.portfolio.sat import SatCall, surviving_failure, write_lemmas
from bnp.coloring.sat.formula import clauses_of
from bnp.coloring.sat.process import Command
from bnp.kernels.compiler import IntegerMatrix, Integers
from bnp.storage.writer import Writer

MOST_CLAUSES = 2_000_000
WAITING_WORK = 1_000_000_000
MOST_WAITS = 20


class BudgetFormula:
    def __init__(self, core: Core, classes: int, budget: int) -> None:
        self._graph, self._weights, self.classes, floors = core.graph, core.terms.weights, classes, core.levels.floors
        self._floors, self._slack = np.pad(floors, (0, classes - len(floors))), budget - int(floors.sum())
        self._lasts = np.flatnonzero(np.diff(self._weights, append=-1))
        """The last vertex of each weight."""
        self.variables = (2 * len(core.graph) + self._slack) * classes

    def estimated_clauses(self) -> int:
        """At least their number."""
        rises = self._weights[self._lasts, None] - self._floors
        sums = int(((rises > 0) & (rises <= self._slack)).sum()) * self._slack + rises.size
        return sums + 3 * self.variables + self.classes * self._graph.edge_count

    def blocks(self) -> Iterator[IntegerMatrix]:
        numbers, size = np.arange(1, self.variables + 1).reshape(-1, self.classes), len(self._graph)
        has, seen, sums = numbers[:size], numbers[size : 2 * size], numbers[2 * size :]
        yield has
        yield from (-has[self._graph.edges(), color] for color in range(self.classes - 1))
        yield clauses_of(-has, seen)
        yield clauses_of(-seen[:-1], seen[1:])
        yield clauses_of(-seen[0], has[0])
        yield clauses_of(-seen[1:], has[1:], seen[:-1])
        yield clauses_of(-has[0, 1:])
        yield clauses_of(-has[1:, 1:], seen[:-1, :-1])
        for vertex in range(size):
            around = has[self._graph.neighbors_of(vertex), :-1].T
            for color in range(self.classes - 1):
                yield np.array([[*has[vertex, : color + 1], *around[color]]])
        yield clauses_of(-sums[:, :-1], sums[:, 1:])
        for color, floor in enumerate(self._floors.tolist()):
            for last in self._lasts[self._weights[self._lasts] > floor].tolist():
                yield from self._rise_clauses(seen[last, color], int(self._weights[last]) - floor, sums, color)

    def coloring(self, model: Integers) -> Integers:
        has = np.arange(1, len(self._graph) * self.classes + 1).reshape(-1, self.classes)
        return np.isin(has, model[model > 0]).argmax(axis=1)

    def _rise_clauses(self, cause: int, rise: int, sums: IntegerMatrix, color: int) -> Iterator[IntegerMatrix]:
        """The cause lifts the class's cost by at least `rise` above its floor."""
        if rise > self._slack:
            yield np.array([[-cause]])
            return
        yield np.array([[-cause, sums[rise - 1, color]]])
        if color:
            fitting, causes = self._slack - rise, np.full(self._slack, -cause)
            yield clauses_of(causes[:fitting], -sums[:fitting, color - 1], sums[rise:, color])
            yield clauses_of(causes[fitting:], -sums[fitting:, color - 1])


def budget_sat(standing: Standing, command: Command, is_bold: bool) -> CostSteps:
    """It asks about the cost just below the cutoff. If bold, it goes up from the lower bound in growing strides."""
    core, stride, waits = standing.settled_core, 0, Counter[int]()
    assert core is not None and standing.incumbent.colors is not None
    classes = max(len(np.unique(standing.incumbent.colors[core.vertices])), len(core.levels.floors)) + 1
    with surviving_failure(standing.context):
        while len(core.graph):
            budget = standing.bound.value + stride if is_bold else standing.cutoff - 1
            formula = BudgetFormula(core, classes, budget)
            if is_bold and budget >= standing.cutoff - 1:
                if not stride:
                    return
                stride //= 4
            elif formula.estimated_clauses() > MOST_CLAUSES:
                waits[budget] += 1
                if is_bold or waits[budget] > MOST_WAITS:
                    return
                yield CostStep(WAITING_WORK)  # for a better colouring, which makes the formula smaller
            else:
                is_refuted, model = yield from _ask(standing, core, formula, budget, command)
                stride = 2 * stride + 1 if is_refuted else stride
                if model is not None and core.graph.is_proper(colors := formula.coloring(model)):
                    yield CostStep(0, core.extended(standing.graph, standing.terms, colors))
                elif model is not None:
                    classes += 1
            yield CostStep(0)


def _ask(
    standing: Standing, core: Core, formula: BudgetFormula, budget: int, command: Command
) -> Generator[CostStep, None, tuple[bool, Integers | None]]:
    call = SatCall(standing.context, command, lambda: not standing.bound.value <= budget < standing.cutoff)
    with tempfile.TemporaryFile() if standing.context.writer else nullcontext() as proof:
        with closing(call.run(formula, sum(map(len, formula.blocks())), proof)) as steps:
            yield from (CostStep(step.work) for step in steps)
        if call.is_refuted and (root := write_lemmas(standing.context, proof)) is not None:

            def write(writer: Writer) -> int:
                return writer.budget(root, core.vertices, core.levels.written(writer), formula.classes, budget)

            yield CostStep(0, bound=CostBound(budget + 1, "sat", cache(write)))
    return call.is_refuted, call.model
