"""Branch-and-price on a core, as a method among others, and its steps as a proof."""

import math
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from bnp.coloring.costs.kinds import Kinds
from bnp.coloring.costs.pricing import KindPricer, QuickPricer, Screen, StableSets
from bnp.coloring.costs.standing import CostBound, CostStep, CostSteps, Standing
from bnp.kernels.compiler import Integers
from bnp.masters.cover.formulation import TOLERANCE, Formulation
from bnp.masters.cover.pricing import PricerChain
from bnp.masters.linear.generation import NOTHING, Duals, LinearGeneration, LinearLP
from bnp.masters.linear.lagrangian import Reason
from bnp.masters.linear.nodes import LinearNode
from bnp.masters.linear.parts import Decision, Pair, Row
from bnp.masters.linear.search import LinearSearch, LinearSetup
from bnp.masters.linear.views import NodeView
from bnp.model.plugins import Instance, Plugin
from bnp.model.proof import Recorder
from bnp.runtime.pausing import in_slices, pause
from bnp.runtime.threads import ThreadBudget
from bnp.tree.frontier import Frontier

MOST_VERTICES = 5000
IDLE_ROUNDS = 1  # to give the branching rule a better LP solution
OWN_PRICERS = ("quick", "kinds")


class Machinery(NamedTuple):
    """The machinery is what a tree needs of the plugins, which are found by name."""

    new_setup: Callable[[Kinds], LinearSetup]
    screen: Screen


@dataclass
class SavedTree:
    """A saved tree is a root's number in the proof, and the nodes that may still hold a colouring below the cutoff."""

    root: int
    cutoff: int
    nodes: Sequence[LinearNode]
    unchecked: set[str]


class ClassSearch(LinearSearch):
    """Searches below a cutoff that others lower too, and writes each bound and each branching."""

    def __init__(self, standing: Standing, machinery: Machinery, lock: threading.RLock) -> None:
        context, core = standing.context, standing.settled_core
        assert core is not None
        self.kinds, self._writer, plugins = Kinds(core), context.writer, context.setup.plugins
        runtime = replace(standing.runtime, threads=ThreadBudget(1))
        chain = PricerChain(plugins, runtime, context.setup.config, context.setup.record)
        pricers = chain.pricers if context.options.pricer is not None else chain.pricers[-1:]
        labelled = replace(core.graph, labels=[standing.graph.labels[vertex] for vertex in core.vertices.tolist()])
        self.sets = StableSets(self.kinds, Formulation.of_graph(labelled, context.attributes), chain, pricers)
        screen = machinery.screen if context.options.pricer is None and context.setup.record is None else None
        sources = zip(OWN_PRICERS, (QuickPricer(self.sets), KindPricer(self.sets, screen)), strict=True)
        own = [Plugin("pricer", name, source, {}, is_trusted=True) for name, source in sources]
        formulation = self.kinds.formulation(own[context.options.pricer is not None :])
        super().__init__(formulation, replace(machinery.new_setup(self.kinds), runtime=runtime))
        self.frontier, self.proof = Frontier(lock=lock), Recorder(self._writer.node_numbers if self._writer else None)
        self.bounds.is_partial = True
        self.bounds.seek_below(standing.cutoff)

    def plant(self, standing: Standing, saved: SavedTree | None) -> None:
        core, colors, writer = self.kinds.core, standing.incumbent.colors, self._writer
        first = [] if colors is None else self.kinds.columns_of(colors[standing.terms.places(core.vertices)])
        if saved and saved.cutoff >= standing.cutoff:
            root, nodes, self.sets.unchecked = saved.root, saved.nodes, saved.unchecked
        else:
            root = writer.classes(core.vertices, core.levels.written(writer)) if writer else self.proof.new_number()
            nodes = [LinearNode(number=root)]
        with self.frontier.step():
            self.frontier.plant(LinearNode(number=root), self.sets.unchecked)
            self.frontier.replace(list(self.frontier), [replace(node, columns=first) for node in nodes])

    def saved(self) -> SavedTree:
        """The caller holds the frontier's lock."""
        nodes, cutoff = list(self.frontier)[::-1], int(self.bounds.cutoff)
        return SavedTree(self.frontier.tree.root, cutoff, nodes, self.sets.unchecked.copy())

    def proven(self) -> CostBound | None:
        value, root = min([self.bounds.cutoff, *(node.bound for node in self.frontier)]), self.frontier.tree.root
        unchecked = tuple(sorted(self.sets.unchecked))
        return CostBound(int(value), "branch-and-price", lambda _writer: root, unchecked) if value > 0 else None

    @contextmanager
    def concluding(self, visit: LinearGeneration) -> Iterator[None]:
        with self.frontier.step():
            self.write_bound(visit)
            with super().concluding(visit):
                yield

    def write_bound(self, visit: LinearGeneration) -> None:
        """In the words of docs/certificates.md, if the visit has raised its node's bound."""
        reason, visit.reason, kinds = visit.reason, None, self.kinds
        if reason is None or self._writer is None:
            return
        multipliers = dict(zip(visit.rows.rows, map(abs, reason.multipliers.tolist()), strict=True))
        path = [decision for decision in visit.node.decisions if isinstance(decision, Row)]
        rows = [multipliers.get(row, reason.penalty) for row in (*kinds.level_rows, *path)]
        surplus = [0] * (0 if kinds.core.terms.lists is None else len(kinds.core.terms.costs))
        for band, value in zip(kinds.bands, reason.values, strict=True) if surplus else ():
            for kind in band.tolist():
                for color in kinds.members[kind]:
                    surplus[color] = max(int(value), 0) + multipliers.get(kinds.supply_rows.get(kind), 0)  # type: ignore[arg-type]
        self._writer.bound(
            visit.node.number, [multipliers[row] for row in kinds.demand_rows], rows, reason.scale, surplus
        )

    def visit(self, node: LinearNode) -> LinearGeneration:
        return _Visit(node, self)

    def branch(self, visit: LinearGeneration, master: LinearLP) -> list[LinearNode]:
        children = super().branch(visit, master)
        if children and self._writer:
            few, many = sorted(children, key=lambda child: _asks_for_more(child.decisions[-1]))
            numbers, decision = (visit.node.number, few.number, many.number), few.decisions[-1]
            if isinstance(decision, Pair):
                self._writer.write(
                    rule="split", node=numbers[0], pair=list(decision[:2]), same=numbers[2], differ=numbers[1]
                )
            else:
                keys, size = sorted(decision.coefficients), self.kinds.size
                chosen = [key - size for key in keys if key >= size] or range(len(self.kinds.members))
                kinds = sorted(member for kind in chosen for member in self.kinds.members[kind])
                self._writer.count(*numbers, kinds, [key for key in keys if key < size], decision.right_side)
        return children

    def _ask_rule(self, rule: Instance, view: NodeView, visit: LinearGeneration) -> list[list[Decision]]:
        return super()._ask_rule(rule, view, visit) or self._pinning(view, visit)

    def _pinning(self, view: NodeView, visit: LinearGeneration) -> list[list[Decision]]:
        """With large costs, rounded prices may fall short of a whole LP solution. Rows on its classes then prove it."""
        kinds, counts = self.kinds, np.zeros(len(self.kinds.costs), np.int64)
        for column, count in visit.plan(view.primal) or ():
            counts[max(column.amounts) - kinds.size] += count
        known = [(min(row.coefficients) - kinds.size, row.right_side) for row in kinds.floors(visit.rows.rows)]
        for kind in np.flatnonzero(counts).tolist():
            classes = int(counts[kind:].sum())
            if not any(first >= kind and number >= classes for first, number in known):
                return [[kinds.row_from(kind, ">=", classes)], [kinds.row_from(kind, "<=", classes - 1)]]
        return []

    def _known_solution(self, visit: LinearGeneration) -> None:
        """A plan may cover a vertex twice, and then lies in neither child of a pair."""


class _Visit(LinearGeneration):
    """A visit to the root, which may take long, makes each better bound count at once.

    Any other visit ends soon after its LP shows that the bound cannot rise.
    """

    def __init__(self, node: LinearNode, search: ClassSearch) -> None:
        super().__init__(node, search.generator)
        self._search, self._rounds = search, 0
        floors = search.kinds.floors(self.rows.rows)
        if (bound := sum(row.right_side * multiplier for row, multiplier in floors.items())) > node.bound:
            multipliers = np.array([floors.get(row, 0) for row in self.rows.rows], np.int64)
            node.bound, self.reason = bound, Reason(multipliers, [0] * len(search.kinds.bands), 1, 0)

    def next_columns(self, duals: Duals) -> Integers:
        self._rounds += 1
        if self._rounds > IDLE_ROUNDS and not self._seeks_bound(duals):
            self.duals = duals
            return NOTHING
        columns, frontier = super().next_columns(duals), self._search.frontier
        if self.reason and self.node.depth == 0:
            with frontier.step():
                self._search.write_bound(self)
                frontier.replace([self.node], [replace(self.node)])
        return columns

    def _seeks_bound(self, duals: Duals) -> bool:
        """More columns can only lower the LP's value."""
        return not self.node.depth or duals.value > self.node.bound + TOLERANCE

    def _is_unproven(self, duals: Duals) -> bool:
        """A bound that falls short of a finite value is no obstacle, since branching goes on from it."""
        return duals.value == math.inf


def branch_and_price(standing: Standing, search: ClassSearch) -> CostSteps:
    kinds, plan = search.kinds, None
    search.bounds.publish = partial(pause, 0, at_once=True)
    with closing(in_slices(partial(search.explore, math.inf))) as slices:
        for work in slices:
            colors, is_new, plan = None, search.bounds.incumbent is not plan, search.bounds.incumbent
            if is_new and plan is not None:
                colors = kinds.core.extended(standing.graph, standing.terms, kinds.coloring(plan))
            yield CostStep(work, colors, search.proven())
            search.bounds.seek_below(standing.cutoff)
    yield CostStep(0, bound=search.proven())


def _asks_for_more(decision: Decision) -> bool:
    return decision.together if isinstance(decision, Pair) else decision.sense == ">="
