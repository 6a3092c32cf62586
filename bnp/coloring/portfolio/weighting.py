"""The local search that weights vertices, as a method among others."""

import numpy as np

from bnp.coloring.heuristics.weighting import attempts
from bnp.coloring.parts import Part, Step, Steps
from bnp.coloring.presolve.reductions import Reduced
from bnp.kernels.compiler import Integers


def weighting(part: Part, bold: bool, growing: bool) -> Steps:
    """It seeks one colour fewer than the incumbent, or if `bold`, the target at once."""
    while True:
        incumbent = part.colors
        yield from _seek(part, incumbent, part.target if bold else int(incumbent.max()), growing)


def _seek(part: Part, incumbent: Integers, k: int, growing: bool) -> Steps:
    """Until there is a k-colouring or a proof that there is none, by whichever method."""
    reduced = Reduced(part.graph, k, part.runtime.stop, passes=0)
    kept, overhead = incumbent[reduced.vertices], 200_000 + 10 * len(part.graph.neighbors)
    colors = np.minimum(np.argsort(np.argsort(-np.bincount(kept), kind="stable"))[kept], k)
    for work, is_done in attempts(reduced.graph, colors, k, growing, part.runtime.next_seed()):
        yield Step(overhead + work, reduced.extended(colors) if is_done else None)
        if is_done or not part.target <= k < part.upper:
            return
        overhead = 50_000
