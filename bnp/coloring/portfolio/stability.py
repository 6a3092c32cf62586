"""The bound ⌈n / α⌉, for a dense part whose root LP takes long. One exact search with equal weights limits α."""

from collections.abc import Callable
from contextlib import closing
from functools import partial

import numpy as np

from bnp.coloring.bounds.claims import Bound
from bnp.coloring.bounds.clique_walk import walk_cliques
from bnp.coloring.covering import covering_search
from bnp.coloring.parts import Part, Step, Steps
from bnp.kernels.compiler import Integers
from bnp.runtime.pausing import SLICE, in_slices, pause
from bnp.storage.writer import Writer

WALKS = 10
FIRST_MARGIN = 2  # above the largest stable set known; a search with more is hardly quicker


def stability_number(part: Part) -> Steps:
    complement, largest = part.graph.complement(), 0
    for _ in range(WALKS):
        largest = max(largest, len(walk_cliques(complement, part.runtime.next_seed(), SLICE)))
        yield Step(SLICE)
    bounds, size = [Bound([])], len(part.graph)
    with closing(in_slices(partial(_lower_limit, part, largest, bounds.append))) as slices:
        for work in slices:
            yield Step(work, bound=bounds[-1])
            if -(-size // max(largest, np.bincount(part.colors).max())) <= part.target:
                return


def _lower_limit(part: Part, largest: int, publish: Callable[[Bound], None]) -> None:
    processor, vertices = covering_search(part), part.vertices
    for limit in (largest + FIRST_MARGIN, largest):
        while (colors := -(-len(vertices) // limit)) > part.target:
            if larger := processor.chain.heavier_set(processor.singles, np.ones(len(vertices), np.int64), limit):
                limit = len(larger)
                continue
            if not processor.runtime.stopped:
                publish(Bound.of(colors, "stability-number", partial(_write, vertices, limit)))
                pause(0, at_once=True)
            break


def _write(vertices: Integers, limit: int, writer: Writer) -> int:
    return writer.even_weights(vertices, limit)
