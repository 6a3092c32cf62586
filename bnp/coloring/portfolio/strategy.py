"""Which methods work on a part, and with what share of the time. Only its size and density count."""

import functools
import logging
from collections.abc import Iterator
from contextlib import closing

from bnp.coloring.parts import Part
from bnp.coloring.portfolio import mycielski
from bnp.coloring.portfolio.branch_and_price import background_heuristic, branch_and_price
from bnp.coloring.portfolio.cliques import cliques
from bnp.coloring.portfolio.cores import FIRST_SIZE, cores
from bnp.coloring.portfolio.extraction import extraction
from bnp.coloring.portfolio.sat import sat
from bnp.coloring.portfolio.weighting import weighting
from bnp.coloring.presolve.decomposition import leaves
from bnp.coloring.sat.process import HOW_TO_INSTALL, find_cadical
from bnp.lp.dense import MOST_ROWS
from bnp.model.formulation import MAXIMUM_ITEMS
from bnp.runtime.scheduler import Scheduler, Task

DENSE = 0.2  # from here on branch-and-price usually beats SAT
LARGE = 400  # vertices; on smaller graphs the other local searches find planted colourings too
MOST_FOR_MATRIX_SEARCHES = 3000  # vertices


def run_portfolio(whole: Part) -> None:
    runtime, seconds = whole.runtime, whole.runtime.stats.method_seconds
    with closing(Scheduler(map(_tasks, leaves(whole)), int(whole.context.options.threads)).turns()) as turns:
        try:
            for turn in turns:
                seconds[turn.task.name] = seconds.get(turn.task.name, 0) + turn.seconds
                runtime.events.deliver()
        finally:
            runtime.token.cancel()  # which ends the steps that are under way
    runtime.events.deliver()


def _tasks(part: Part) -> list[Task]:
    """In the order of their first turns."""
    size = len(part.graph)
    tasks = [*_local_searches(part), *_bounds(part), Task("clique", part, cliques(part), 0.1)]
    if part.context.engine == "auto" and size > 2 * FIRST_SIZE:
        # Branch-and-price is slow on a part that is too large for the dense simplex, so it gets there core by core.
        largest = size // 2 if size <= MOST_ROWS else min(size, MAXIMUM_ITEMS)
        tasks.append(Task("cores", part, cores(part, largest, _core_tasks), 0.2, exact=largest == size))
    return tasks


def _core_tasks(core: Part) -> list[Task]:
    search = Task("weighting", core, weighting(core, bold=True, growing=True), 0.3)
    return [search] * core.context.has_heuristics + list(_bounds(core, most_rows=MAXIMUM_ITEMS))


def _local_searches(part: Part) -> Iterator[Task]:
    if not part.context.has_heuristics:
        return
    for bold, growing, share in [(True, True, 0.6), (False, True, 0.6), (True, False, 0.2)]:
        share /= 4 if _is_dense(part) else 1
        yield Task("weighting", part, weighting(part, bold or part.context.options.k is not None, growing), share)
    if len(part.graph) <= MOST_FOR_MATRIX_SEARCHES:
        yield Task("evolution", part, background_heuristic(part, "evolution"), 0.5)
        yield Task("partition", part, background_heuristic(part, "partition"), 0.5)
        if _is_dense(part):
            yield Task("extraction", part, extraction(part), 0.1 if len(part.graph) < LARGE else 0.6)


def _bounds(part: Part, most_rows: int = MOST_ROWS) -> Iterator[Task]:
    is_auto, size, is_dense = part.context.engine == "auto", len(part.graph), _is_dense(part)
    if is_auto and part.context.options.mycielski != "none" and size <= mycielski.MOST_VERTICES:
        yield Task("mycielski", part, mycielski.mycielski(part), 0.05 if is_dense else 0.2)
    if is_auto and size <= most_rows:
        yield Task("branch-and-price", part, branch_and_price(part), 3 if is_dense else 0.5, exact=True)
    if command := find_cadical():
        yield Task("sat", part, sat(part, command), 0.5 if is_dense and is_auto else 2, exact=True)
    else:
        _recommend_sat()


def _is_dense(part: Part) -> bool:
    return len(part.graph.neighbors) >= DENSE * len(part.graph) ** 2


@functools.cache
def _recommend_sat() -> None:
    logging.getLogger("bnp").warning("a SAT solver would help on sparse graphs; %s", HOW_TO_INSTALL)
