"""The methods that need no tree: better levels, by the solver of plain colouring, and the local searches."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np

from bnp.coloring.context import Context
from bnp.coloring.costs import swap_search
from bnp.coloring.costs.demand_search import MOST_CELLS, DemandSearch
from bnp.coloring.costs.levels import Level, Levels
from bnp.coloring.costs.reductions import Core
from bnp.coloring.costs.slot_search import SlotSearch
from bnp.coloring.costs.standing import CostStep, CostSteps, Standing
from bnp.coloring.costs.weighted_search import WeightedSearch
from bnp.coloring.heuristics.greedy import color_greedily
from bnp.coloring.heuristics.weighting import luby
from bnp.coloring.parts import Part
from bnp.coloring.portfolio.strategy import portfolio_turns
from bnp.coloring.start import Start, count_colors
from bnp.kernels.compiler import Integers
from bnp.runtime.pausing import SLICE
from bnp.runtime.scheduler import SECOND

LEVELS_WORK = 3 * SECOND
LEVEL_WORK = SECOND
SETUP_WORK, SETUP_WORK_PER_ARC = 3_000_000, 100
MOST_LEVELS = 2000
ATTEMPT_WORK_PER_ARC = 5000
CAPACITY_TURNS = 20  # more for an attempt, since the edges may be few
SEARCHES: dict[str, Any] = {"weighted": WeightedSearch, "demands": DemandSearch}
"""Quicker ones for a single condition."""


def raise_levels(standing: Standing) -> CostSteps:
    """Colour ever lighter vertices greedily. Where that needs more colours than are known, ask the portfolio."""
    graph, levels, colors, left = standing.graph, standing.levels, np.full(len(standing.graph), -1), LEVELS_WORK
    terms = standing.terms
    for cost, arrivals in _arrivals(standing) if standing.context.engine == "auto" else ():
        color_greedily(graph, arrivals, colors)
        yield CostStep(20_000 + 5 * len(graph))
        by_volume = (terms.sizes * terms.demands)[colors >= 0].sum() // terms.capacity if terms.capacity else 0
        if count_colors(colors) > max(known := levels.classes_at(cost), by_volume):
            vertices = np.flatnonzero(colors >= 0)
            start = Start(graph.subgraph(vertices), _plain_context(standing.context, vertices))
            part = Part(start, start.graph, np.arange(len(vertices)), start.colors, start.clique, known)
            part.offer_coloring(colors[vertices], "greedy")
            until = max(left - LEVEL_WORK, 0)
            with closing(portfolio_turns(part, threads=1)) as turns:
                while left > until and (turn := next(turns, None)):
                    left -= turn.work
                    yield CostStep(turn.work)
            colors[vertices], work = part.coloring(), SETUP_WORK + SETUP_WORK_PER_ARC * len(part.graph.neighbors)
            levels = Levels.of([*levels, Level.of(cost, part.bound, vertices)])
            yield CostStep(work, levels=levels)
            if (left := left - work) <= 0 or (len(vertices) == len(graph) and part.is_open):
                break
    standing.core = standing.settled_core = standing.new_core()


def local_search(standing: Standing) -> CostSteps:
    """Attempts of growing lengths. Each seeks any colouring below the cutoff, and goes on from one that it finds."""
    graph, terms = standing.graph, standing.terms
    for attempt in count(1):
        core, (_, incumbent, _), budget = standing.core, standing.incumbent, standing.cutoff - 1
        if not len(core.graph):
            yield CostStep(0, core.extended(graph, terms, core.vertices))
            return
        if terms.problem == "demands" and len(core.graph) * budget > MOST_CELLS:
            return
        if terms.problem not in SEARCHES and not SlotSearch.has_room(core, standing.context.options.memory_limit):
            return
        colors = None if incumbent is None else incumbent[terms.places(core.vertices)]
        search = _search_for(core).starting_from(core, colors, budget, standing.runtime.next_seed())
        turns = 1 + ATTEMPT_WORK_PER_ARC * len(core.graph.neighbors) // SLICE + CAPACITY_TURNS * core.terms.sizes.any()
        for _ in range(luby(attempt) * turns):
            if (budget := standing.cutoff - 1) < standing.bound.value:  # another thread has just settled the question
                return
            yield _step(standing, core, search.advance(budget, SLICE))
            is_outdone = standing.cutoff <= budget and standing.incumbent.method != "local-search"
            if core is not standing.core or is_outdone:
                break
        del search  # before the next takes as much memory


def _search_for(core: Core) -> Any:
    may_swap = core.terms.sizes.any() and len(core.terms.owners) <= swap_search.MOST_VERTICES
    return swap_search.SwapSearch if may_swap else SEARCHES.get(core.terms.problem, SlotSearch)


def _step(standing: Standing, core: Core, found: Integers | None) -> CostStep:
    if found is None:
        return CostStep(SLICE)
    work = SETUP_WORK // 10 + 10 * (len(standing.graph.neighbors) + len(found))
    return CostStep(work, core.extended(standing.graph, standing.terms, found))


def _arrivals(standing: Standing) -> Iterator[tuple[int, Integers]]:
    """Each level's cost, from the dearest down, and the vertices that it adds."""
    terms, done = standing.terms, 0
    order = np.lexsort([-standing.graph.degrees(), -terms.weights])
    order = order[(terms.weights if terms.problem == "weighted" else terms.demands)[order] > 0]
    if terms.demands.sum() > 1.5 * len(terms.demands):  # the chromatic number then says little
        return
    for end in (np.flatnonzero(np.diff(terms.weights[order], append=-1)) + 1).tolist():
        if end > done + len(order) // MOST_LEVELS or end == len(order):
            yield int(terms.weights[order[end - 1]]), order[done:end]
            done = end


def _plain_context(context: Context, vertices: Integers) -> Context:
    """For the plain colouring of a subgraph, in one thread."""
    runtime = replace(context.runtime.child(), stats=context.runtime.stats.without_root())
    options = replace(context.options, k=None, threads=1, initial_coloring=None, initial_columns=None)
    setup = replace(context.setup, runtime=runtime, helpers=0, hire=None)
    return Context(options, setup, {}, context.writer and context.writer.restricted(vertices))
