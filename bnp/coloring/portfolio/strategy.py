"""Which methods work on a part, and with what share of the time. Its size and density decide."""

import functools
import logging
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from itertools import chain

from bnp.coloring.heuristics.weighting import Restart
from bnp.coloring.parts import Part, Steps
from bnp.coloring.portfolio import equitable, mycielski, orbital, palettes, symmetry
from bnp.coloring.portfolio.branch_and_price import branch_and_price_tasks, evolution
from bnp.coloring.portfolio.cliques import cliques
from bnp.coloring.portfolio.conflicts import edge_weighting, long_tabu
from bnp.coloring.portfolio.cores import FIRST_SIZE, core_lps, cores
from bnp.coloring.portfolio.modules import modules
from bnp.coloring.portfolio.sat import sat
from bnp.coloring.portfolio.stability import ClassWeights, stability_number
from bnp.coloring.portfolio.weighting import between_bounds, weighting
from bnp.coloring.presolve.decomposition import leaves
from bnp.coloring.sat.direct import DirectFormula
from bnp.coloring.sat.formula import Formula
from bnp.coloring.sat.process import HOW_TO_INSTALL, find_cadical
from bnp.coloring.symmetry.finder import GroupFinder
from bnp.masters.cover.dense import MOST_ROWS
from bnp.masters.cover.formulation import MAXIMUM_ITEMS
from bnp.runtime.scheduler import SECOND, TRIAL, Scheduler, Task, Turn
from bnp.runtime.services import Runtime

DENSE = 0.2  # from here on branch-and-price usually beats SAT
MOST_FOR_MATRIX_SEARCHES = 3000  # vertices
SLOW_ROOT = 600  # vertices; below, the root LP soon gives a better bound than n / α
QUICK_TREE = 300  # vertices; on a dense part of up to so many, branch-and-price often ends within the others' trials
SHORTER_TRIAL = 6
DIRECT_TRIAL = SECOND  # where the direct encoding wins, it mostly does so at once
MOST_ARCS_FOR_WEIGHTS = 4_000_000


def run_portfolio(whole: Part) -> None:
    take_turns(portfolio_turns(whole, int(whole.context.options.threads)), whole.runtime)


def take_turns(turns: Generator[Turn, None, None], runtime: Runtime, is_stuck: Callable[[], bool] = bool) -> None:
    """Count each method's seconds, and let the observers hear of events between the turns."""
    seconds = runtime.stats.method_seconds
    with closing(turns):
        try:
            for turn in turns:
                seconds[turn.task.name] = seconds.get(turn.task.name, 0) + turn.seconds
                runtime.events.deliver()
                if is_stuck():
                    break
        finally:
            runtime.token.cancel()  # which ends the steps that are under way
    runtime.events.deliver()


def portfolio_turns(whole: Part, threads: int) -> Generator[Turn, None, None]:
    with closing(GroupFinder(whole.runtime)) as finder:
        arrivals = chain(map(functools.partial(_tasks, finder), leaves(whole)), _before_reductions(whole))
        yield from Scheduler(arrivals, threads).turns()


def _before_reductions(whole: Part) -> Iterator[list[Task]]:
    """A vertex of low degree can be coloured last, and may still be what tells two palettes apart."""
    if whole.context.engine == "auto" and len(whole.graph) <= palettes.MOST_VERTICES and not _is_dense(whole):
        yield [Task("palettes", whole, palettes.palettes(whole), 0.5, trial=0)]


def _tasks(finder: GroupFinder, part: Part) -> list[Task]:
    """In the order of their first turns."""
    tasks = [*_local_searches(part), *_bounds(part, MOST_ROWS, part.context.setup.helpers)]
    tasks.append(Task("clique", part, cliques(part), 0.1))
    if part.context.engine == "auto":
        tasks += _further_methods(finder, part)
        for task in tasks if _suits_branch_and_price(part) else []:
            task.trial //= 1 if task.name == "evolution" else SHORTER_TRIAL
    return tasks


def _further_methods(finder: GroupFinder, part: Part) -> Iterator[Task]:
    size = len(part.graph)
    if size > 2 * FIRST_SIZE:
        # Branch-and-price is slow on a part that is too large for the dense simplex, so it gets there core by core.
        largest = size // 2 if size <= MOST_ROWS else min(size, MAXIMUM_ITEMS)
        yield Task("cores", part, cores(part, largest, _core_tasks), 0.2, exact=largest == size)
        if not _is_dense(part):
            yield Task("core-lps", part, core_lps(part), 0.3, trial=0)
    if _is_dense(part) and size <= MOST_FOR_MATRIX_SEARCHES:
        yield ClassWeights(part).task(share=6)
        if part.context.has_heuristics and size <= equitable.MOST_VERTICES:
            yield Task("equitable-classes", part, equitable.equitable_classes(part), 1, trial=0)
        if size >= SLOW_ROOT:
            yield Task("stability-number", part, stability_number(part), 4)
    if size <= MOST_FOR_MATRIX_SEARCHES:
        yield _modules_task(part)
    if size <= symmetry.MOST_VERTICES and part.graph.edge_count <= symmetry.MOST_EDGES:
        yield from _symmetric_methods(symmetry.Symmetry(part, finder))


def _symmetric_methods(shared: symmetry.Symmetry) -> Iterator[Task]:
    def task(name: str, method: Callable[[symmetry.Symmetry], Steps], share: float, gives_way: bool = True) -> Task:
        return Task(name, shared.part, shared.if_any(method), share, is_ready=shared.is_free, gives_way=gives_way)

    size, has_heuristics = len(shared.part.graph), shared.part.context.has_heuristics
    yield task("orbit-lp", symmetry.orbit_lp, 1)
    if has_heuristics and size <= symmetry.MOST_TILED_VERTICES:
        yield task("tiling", symmetry.tiling, 5)
        yield task("quotient", symmetry.quotients, 2)
    if size <= orbital.MOST_VERTICES:  # its tree is smaller than a plain one, however well that seems to do
        yield task("orbital-branching", functools.partial(orbital.orbital_branching, _core_tasks), 3, gives_way=False)


def _modules_task(part: Part) -> Task:
    return Task("modules", part, modules(lambda piece: [_modules_task(piece), *_core_tasks(piece)], part), 3)


def _core_tasks(core: Part) -> list[Task]:
    search = Task("weighting", core, weighting(core, bold=True, restart="growing"), 0.3)
    return [search] * core.context.has_heuristics + list(_bounds(core, MAXIMUM_ITEMS, helpers=0))


def _local_searches(part: Part) -> Iterator[Task]:
    if not part.context.has_heuristics:
        return
    searches: list[tuple[bool, Restart, float]] = [(True, "growing", 0.6), (False, "growing", 0.6)]
    searches.append((True, "flooding", 0.2))
    if len(part.graph) > MOST_FOR_MATRIX_SEARCHES:
        searches.append((True, "spreading", 0.6))
    for bold, restart, share in searches:
        share /= 4 if _is_dense(part) else 1
        yield Task("weighting", part, weighting(part, bold or part.context.options.k is not None, restart), share)
    yield Task("weighting", part, between_bounds(part), 0.05 if _is_dense(part) else 0.2)
    if len(part.graph.neighbors) <= MOST_ARCS_FOR_WEIGHTS:
        yield Task("edge-weighting", part, edge_weighting(part), 0.5)
    if len(part.graph) <= MOST_FOR_MATRIX_SEARCHES:
        yield Task("tabu", part, long_tabu(part), 0.3)
        # A population keeps to one core, so with many a dense part has several.
        for _ in range(max(int(part.context.options.threads) // 2, 1) if _is_dense(part) else 1):
            yield Task("evolution", part, evolution(part), 3 if _is_dense(part) else 0.5)


def _bounds(part: Part, most_rows: int, helpers: int) -> Iterator[Task]:
    is_auto, size, is_dense = part.context.engine == "auto", len(part.graph), _is_dense(part)
    if is_auto and part.context.options.mycielski != "none" and size <= mycielski.MOST_VERTICES:
        yield Task("mycielski", part, mycielski.mycielski(part), 0.05 if is_dense else 0.2)
    if is_auto and size <= most_rows:
        yield from branch_and_price_tasks(part, 6 if _suits_branch_and_price(part) else 3 if is_dense else 0.5, helpers)
    if command := find_cadical():
        share = 0.25 if is_dense and is_auto else 1
        yield Task("sat", part, sat(part, command, Formula), 2 * share, exact=True)
        trial = TRIAL if is_dense else DIRECT_TRIAL
        yield Task("sat", part, sat(part, command, DirectFormula), share, exact=True, trial=trial)
    else:
        _recommend_sat()


def _is_dense(part: Part) -> bool:
    return len(part.graph.neighbors) >= DENSE * len(part.graph) ** 2


def _suits_branch_and_price(part: Part) -> bool:
    return _is_dense(part) and len(part.graph) <= QUICK_TREE


@functools.cache
def _recommend_sat() -> None:
    logging.getLogger("bnp").warning("a SAT solver would help on sparse graphs; %s", HOW_TO_INSTALL)
