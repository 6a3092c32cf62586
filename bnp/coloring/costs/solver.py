"""Shares the time among the methods for a question with terms, and checks the result."""

import logging
import math
import threading
from collections.abc import Callable, Hashable
from functools import partial
from typing import Any, cast

import numpy as np

from bnp.coloring.context import Context
from bnp.coloring.costs.budget import budget_sat
from bnp.coloring.costs.colorings import cost_of, is_valid
from bnp.coloring.costs.methods import local_search, raise_levels
from bnp.coloring.costs.reductions import Core
from bnp.coloring.costs.standing import CostStep, CostSteps, Standing
from bnp.coloring.costs.tree import (
    MOST_VERTICES,
    ClassTree,
    Machinery,
    SavedTree,
)
from bnp.coloring.portfolio.strategy import take_turns
from bnp.coloring.question import suffices
from bnp.coloring.sat.process import find_cadical
from bnp.graph.posing import MOST_LIST_CELLS, Posed
from bnp.masters.cover.outcome import outcome
from bnp.outputs.certificate import Certificate
from bnp.outputs.results import EdgeColoring, Result
from bnp.runtime.memory import has_room
from bnp.runtime.scheduler import Scheduler, Task
from bnp.storage.writer import Writer
from bnp.tree.team import Team

# For each kind and each vertex. Making these tables cannot be stopped, so their cost is foreseen.
CORE_BYTES = 2
TREE_BYTES = 24
TREE_SECONDS = 4e-8


class CostSolver:
    """Answers one question with terms."""

    def __init__(self, posed: Posed, context: Context, machinery: Machinery) -> None:
        self.standing, self.runtime = Standing(posed, context), context.runtime
        self._posed, self._machinery = posed, machinery
        self.lock = threading.RLock()
        """Holds the tree and its proof together."""
        self.tree: ClassTree | None = None
        self.saved_tree: SavedTree | None = None

    def solve(self) -> None:
        standing, events = self.standing, self.runtime.events
        events.lower_bound, events.upper_bound = self._bounds()
        events.coloring, standing.publish = self._labelled, self._hear
        with self.runtime.limits.watched():
            events.emit("incumbent")
            self._hear()
            if standing.needs_work and has_room(
                CORE_BYTES * standing.terms.list_cells, standing.context.options.memory_limit
            ):
                self._take_turns()
        if standing.is_open and not self.runtime.limits.token.cancelled:
            self._give_up()

    def write_bound(self, writer: Writer) -> int:
        return self.standing.bound.write(writer)

    def conclude(self, writer: Writer, root: int) -> None:
        colors = self.standing.incumbent.colors
        places = self.standing.terms.places(np.argsort(self._posed.items.numbers))
        writer.conclude_costs(self.standing.bound.value, root, None if colors is None else colors[places])

    def result(self, certificate: Certificate | None) -> Result:
        standing, (lower, upper) = self.standing, self._bounds()
        graph, terms, colors, k = standing.graph, standing.terms, standing.incumbent.colors, standing.context.options.k
        if lower > upper or (
            colors is not None and not (is_valid(graph, terms, colors) and cost_of(terms, colors) == upper)
        ):
            raise RuntimeError("the final check of the colouring failed; please report this")
        colorable = suffices(k, lower, upper)
        ending = outcome(standing.context.setup, lower == upper, decided=colorable is not None)
        if lower == math.inf:
            ending["status"] = "infeasible"
        return Result(
            lower_bound=lower,
            upper_bound=cast(int, None if colors is None else upper),
            lower_bound_method=standing.bound.method,
            upper_bound_method=standing.incumbent.method,
            colorable=colorable,
            coloring=(coloring := self._labelled()),
            loads=None if terms.capacity is None else self._posed.loads(coloring),
            vertices=len(self._posed.given.graph),
            edges=self._posed.given.graph.edge_count,
            certificate=certificate,
            unchecked_pricers=standing.bound.unchecked,
            _problem=terms.problem,
            _has_costs=terms.problem in ("weighted", "lists") or bool((terms.costs != 1).any()),
            _has_demands=self._posed.has_demands,
            _capacity=terms.capacity,
            _k=k,
            **ending,
        )

    def _bounds(self) -> tuple[Any, Any]:
        """Integers, or infinite."""
        (cost, colors, _), lower = self.standing.incumbent, self.standing.bound.value
        return (lower, cost) if colors is not None else (lower if lower < cost else math.inf, math.inf)

    def _hear(self) -> None:
        self.runtime.events.announce(*self._bounds())
        if not self.standing.is_open:
            self.runtime.halt("decided")  # which reaches every method, even inside a kernel

    def _take_turns(self) -> None:
        """Once the tree has been planted and every exact method has ended, the local search alone proves nothing."""
        scheduler = Scheduler(iter([self._tasks()]), int(self.standing.context.options.threads))
        take_turns(scheduler.turns(), self.runtime, lambda: self.tree is not None and not scheduler.has_exact_task)

    def _tasks(self) -> list[Task]:
        standing, context = self.standing, self.standing.context

        def exact(name: str, steps: CostSteps, share: float, has_work: Callable[[], bool] = lambda: True) -> Task:
            def is_ready() -> bool:
                return standing.settled_core is not None and has_work()

            return Task(name, standing, steps, share, exact=True, is_ready=is_ready)

        tasks = [] if standing.settled_core else [Task("levels", standing, raise_levels(standing), 2, exact=True)]
        for _ in range(max(int(context.options.threads) - 1, 1) if context.has_heuristics else 0):
            tasks.append(Task("local-search", standing, local_search(standing), 1))
        team = Team(context.setup.helpers, context.options.seconds_between_saves / 2, has_rivals=context.has_heuristics)
        tasks.append(exact("branch-and-price", self._tree(team), 2, team.leader_has_work))
        for helper in range(team.helpers):
            steps = team.helping(helper, CostStep)
            tasks.append(Task("branch-and-price", standing, steps, is_ready=partial(team.has_work_for, helper)))
        if standing.terms.problem == "weighted" and context.engine == "auto" and (command := find_cadical()):
            tasks += [
                exact("sat", budget_sat(standing, command, is_bold), 0.5 if is_bold else 1) for is_bold in (False, True)
            ]
        return tasks

    def _tree(self, team: Team) -> CostSteps:
        standing, core = self.standing, self.standing.settled_core
        assert core is not None
        if not len(core.graph):
            yield CostStep(0, core.extended(standing.graph, standing.terms, core.vertices))
        elif len(core.graph) <= MOST_VERTICES and self._limits_allow_tree(len(core.graph) * _most_kinds(core)):
            tree = ClassTree(standing, self._machinery, self.lock)
            tree.plant(self.saved_tree)
            self.tree = tree
            yield from tree.steps(team)

    def _limits_allow_tree(self, cells: int) -> bool:
        is_in_time = self.runtime.has_time_for(TREE_SECONDS * cells)
        is_in_memory = has_room(TREE_BYTES * cells, self.standing.context.options.memory_limit)
        return is_in_time and is_in_memory and cells <= MOST_LIST_CELLS

    def _give_up(self) -> None:
        nodes = list(self.tree.search.frontier) if self.tree else []
        cause = (
            "the LP solver has failed; use smaller numbers"
            if nodes
            else "what remains after reductions is too large for the exact methods"
        )
        logging.getLogger("bnp").warning("%s", cause)
        self.runtime.halt("stalled" if nodes else "memory_limit")

    def _labelled(self) -> dict[Hashable, Any]:
        coloring = {} if (colors := self.standing.incumbent.colors) is None else self._posed.labelled(colors)
        return EdgeColoring(coloring) if self._posed.given.are_edges else coloring


def _most_kinds(core: Core) -> int:
    return len(core.terms.color_costs) * len(np.unique(core.terms.weights))
