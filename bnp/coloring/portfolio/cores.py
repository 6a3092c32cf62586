"""Lower bounds from a dense core, which often needs as many colours as all of a large sparse graph.

The core is the innermost vertices in smallest-last order, and has a scheduler of its own. It grows once
it is coloured with no more colours than the whole is known to need, or has had its time.

Beyond half of a sparse graph, only the root LP of each core is solved, as Held, Cook and Sewell do. The smallest core
whose LP beats the bound is far quicker to prove it on than the whole, and a core whose LP does not needs no proof.
"""

from collections.abc import Callable
from contextlib import closing

import numpy as np

from bnp.coloring.covering import proven_bound, proving_search
from bnp.coloring.heuristics.greedy import smallest_last_order
from bnp.coloring.parts import Part, Step, Steps
from bnp.coloring.presolve.decomposition import leaves, subpart
from bnp.masters.cover.dense import MOST_ROWS
from bnp.runtime.pausing import in_slices
from bnp.runtime.scheduler import SECOND, Scheduler, Task

FIRST_SIZE = 50
GROWTH, LP_GROWTH = 1.5, 1.08
PATIENCE_PER_VERTEX = SECOND // 100


def cores(part: Part, largest: int, tasks_for: Callable[[Part], list[Task]]) -> Steps:
    """If the largest core is the whole part, it has all the time that it needs."""
    order, size = smallest_last_order(part.graph), FIRST_SIZE
    while size < largest:
        yield from _bound_core(part, np.union1d(order[:size], part.clique), PATIENCE_PER_VERTEX * size, tasks_for)
        size = int(size * GROWTH)
    if largest == len(order):
        yield from _bound_core(part, np.arange(largest), np.inf, tasks_for)


def core_lps(part: Part) -> Steps:
    order, size = smallest_last_order(part.graph), 2 * FIRST_SIZE
    while (size := int(size * LP_GROWTH)) * LP_GROWTH < min(len(order), MOST_ROWS):
        vertices = np.sort(order[:size])
        search = proving_search(subpart(part, vertices, part.colors[vertices], part.target))
        with closing(in_slices(search.visit(search.new_root()).run_on_dense_simplex)) as slices:
            for work in slices:
                yield Step(work, bound=proven_bound(search.bounds))
                search.bounds.target = max(search.bounds.target, part.target)


def _bound_core(part: Part, vertices: np.ndarray, patience: float, tasks_for: Callable[[Part], list[Task]]) -> Steps:
    core = subpart(part, vertices, part.colors[vertices], part.target)

    def findings(work: int) -> Step:
        is_better = len(vertices) == len(part.graph) and core.upper < part.upper
        return Step(work, core.coloring() if is_better else None, bound=core.bound)

    fruitless = 0
    with closing(Scheduler(map(tasks_for, leaves(core))).turns()) as turns:
        for turn in turns:
            fruitless = 0 if core.lower > part.lower else fruitless + turn.work
            yield findings(turn.work)
            core.allow(part.target)
            if fruitless > patience:
                break
    yield findings(1_000_000 + 200 * len(core.graph.neighbors))
