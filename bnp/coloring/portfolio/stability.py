"""Lower bounds from guessed weights, for dense parts. One exact search then stands in for the whole root LP."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from functools import partial

import numpy as np

from bnp.coloring.bounds.claims import Bound
from bnp.coloring.bounds.clique_walk import walk_cliques
from bnp.coloring.covering import covering_search
from bnp.coloring.parts import Part, Step, Steps
from bnp.kernels.compiler import Integers
from bnp.masters.cover.formulation import SCALE
from bnp.runtime.pausing import SLICE, in_slices
from bnp.runtime.scheduler import SECOND, Outlook, Task
from bnp.runtime.threads import ThreadBudget

WALKS = 10
FIRST_MARGIN = 2  # above the largest stable set known; a search with more is hardly quicker
USUAL_DISPROOF = SECOND // 5  # a heavier set mostly turns up within this work, if there is one


class _Guess:
    """Says that no stable set outweighs a limit."""

    def __init__(self, part: Part, weights: Integers, limit: int, method: str) -> None:
        self._part, self._weights, self._limit, self._method = part, weights, limit, method
        self.colors = -(-int(weights.sum()) // limit)
        self.heavier: list[int] | None = None
        self.work = 0

    def test(self, is_wanted: Callable[[], bool], threads: int = 1) -> Steps:
        """The last step has the bound, if the guess is right."""
        covering = covering_search(self._part)
        covering.chain.runtime = replace(covering.runtime, threads=ThreadBudget(threads))

        def search() -> None:
            self.heavier = covering.chain.heavier_set(covering.singles, self._weights, self._limit)

        with closing(in_slices(search)) as slices:
            for work in slices:
                self.work += work
                yield Step(work + 100 * len(self._weights))
                if not is_wanted():
                    return
        if self.heavier is None and not covering.runtime.stopped:
            claim = self._part.vertices, self._weights, self._limit
            yield Step(0, bound=Bound.of(self.colors, self._method, lambda writer: writer.weighted(*claim)))


def stability_number(part: Part) -> Steps:
    """The bound ⌈n / α⌉, from equal weights."""
    complement, largest, ones = part.graph.complement(), 0, np.ones(len(part.graph), np.int64)
    for _ in range(WALKS):
        largest = max(largest, len(walk_cliques(complement, part.runtime.next_seed(), SLICE)))
        yield Step(SLICE)
    limits = [largest, largest + FIRST_MARGIN]
    while limits:
        guess = _Guess(part, ones, limits.pop(), "stability-number")
        if guess.colors > part.target:
            yield from guess.test(partial(_is_between_bounds, part, guess.colors))
        if guess.heavier:
            limits = [len(guess.heavier)]


def _is_between_bounds(part: Part, colors: int) -> bool:
    return part.target < colors <= part.upper


class ClassWeights:
    """Class weights give each vertex an even share of its class, in each new colouring.

    Where that colouring was planted, no stable set beats its classes by much, which proves it optimal.
    """

    def __init__(self, part: Part) -> None:
        self._part = part
        self._guess: _Guess | None = None
        self._tried = 0

    def task(self, share: float) -> Task:
        return Task("class-weights", self._part, self._steps(), share, outlook=self._outlook, is_ready=self._has_work)

    def _has_work(self) -> bool:
        return self._guess is not None or self._tried != self._part.upper

    def _outlook(self) -> Outlook:
        guess = self._guess
        return Outlook.GOOD if guess and guess.work > USUAL_DISPROOF else Outlook.FAIR

    def _steps(self) -> Steps:
        part = self._part
        while True:
            sizes = np.bincount(colors := part.colors)
            weights, self._tried = SCALE // sizes[colors], len(sizes)
            self._guess = _Guess(part, weights, (int(weights.sum()) - 1) // (len(sizes) - 1), "class-weights")
            yield from self._guess.test(partial(_is_between_bounds, part, len(sizes)), 1 + part.context.setup.helpers)
            self._guess = None
            yield Step(0)
