"""The local search that weights vertices, as a method among others."""

from contextlib import closing
from itertools import count

import numpy as np

from bnp.coloring.heuristics.weighting import Restart, attempts, luby
from bnp.coloring.parts import Part, Step, Steps, within
from bnp.coloring.presolve.reductions import Reduced
from bnp.kernels.compiler import Integers
from bnp.runtime.pausing import SLICE

FIRST_WORK_PER_ARC = 2000


def weighting(part: Part, bold: bool, restart: Restart) -> Steps:
    """It seeks one colour fewer than the incumbent, or if `bold`, the target at once."""
    while True:
        incumbent = part.colors
        yield from _seek(part, incumbent, part.target if bold else int(incumbent.max()), restart)


def between_bounds(part: Part) -> Steps:
    """It tries the other numbers of colours briefly, since a search may find few where it misses more."""
    random = np.random.default_rng(part.runtime.next_seed())
    for attempt in count(1):
        if len(numbers := range(part.target + 1, part.upper - 1)) == 0:
            return
        with closing(_seek(part, part.colors, int(random.choice(numbers)), "growing")) as steps:
            yield from within(steps, luby(attempt) * (SLICE + FIRST_WORK_PER_ARC * len(part.graph.neighbors)))


def _seek(part: Part, incumbent: Integers, k: int, restart: Restart) -> Steps:
    """Until there is a k-colouring or a proof that there is none, by whichever method."""
    reduced = Reduced(part.graph, k, part.runtime.stop, passes=0)
    kept, overhead = incumbent[reduced.vertices], 200_000 + 10 * len(part.graph.neighbors)
    colors = np.minimum(np.argsort(np.argsort(-np.bincount(kept), kind="stable"))[kept], k)
    for work, is_done in attempts(reduced.graph, colors, k, restart, part.runtime.next_seed()):
        yield Step(overhead + work, reduced.extended(colors) if is_done else None)
        if is_done or not part.target <= k < part.upper:
            return
        overhead = 50_000
