"""A hybrid evolutionary search for a k-colouring, with a population of two (HEAD, by Moalic and Gondran).

Each generation crosses the two parents both ways and improves the children by tabu search. A child
takes the largest remaining class from each parent in turn. Every few generations, the best
assignment of the cycle before last replaces a parent, which keeps the two from becoming alike.

They do become alike in the end, and the sooner the shorter the tabu searches are. Then the search starts afresh,
with longer ones. If the parents stay apart for too long, it starts afresh with shorter ones.
"""

from collections.abc import Generator, Iterator

import numpy as np

from bnp.coloring.heuristics.classes import as_colors, as_result, largest_classes
from bnp.coloring.heuristics.tabu import Tabu, minimize_conflicts
from bnp.coloring.heuristics.weighting import luby
from bnp.kernels.arrays import copy
from bnp.kernels.compiler import Integers, kernel
from bnp.kernels.randomness import random_state
from bnp.masters.cover.contracts import HeuristicResult, HeuristicState

CYCLE = 10
MOST_CYCLES = 200
FIRST_MOVES_PER_VERTEX = 8
GROWTH, NEAR_GROWTH = 1.6, 1.2
NEAR = 2  # conflicts; a run that ends with so few had nearly the right length
WORK_PER_CALL = 20_000_000
CALLS_PER_BOLD_CALL = 8
BOLD_CALLS = 10  # in the shortest attempt


class Evolution:
    """Seeks a colour or two fewer than the incumbent, and now and then a bolder number."""

    when = "background"
    capabilities = ("node_reductions", "threads")
    needs_only_conflicts = True

    def __init__(self) -> None:
        self._careful: _Population | None = None
        self._bold: _Population | None = None
        self._calls = self._bold_attempts = self._bold_calls_left = 0
        self._stride = 2

    def run(self, state: HeuristicState) -> HeuristicResult:
        self._calls += 1
        if not (numbers := range(state.lower_bound, len(state.incumbent))):
            return HeuristicResult()
        is_bold = len(numbers) > 1 and self._calls % CALLS_PER_BOLD_CALL == 0
        colors = next((self._bold_one(state, numbers) if is_bold else self._careful_one(state, numbers)).calls)
        return HeuristicResult() if colors is None else as_result(colors)

    def _careful_one(self, state: HeuristicState, numbers: range) -> "_Population":
        """A run takes about as long for two colours fewer as for one, until the first one fails."""
        latest = self._careful
        if latest is None or latest.count not in numbers or (latest.failures and latest.count < numbers[-1]):
            self._stride = 1 if latest and latest.failures else self._stride
            self._careful = latest = _Population(state, max(numbers[0], numbers.stop - self._stride))
        return latest

    def _bold_one(self, state: HeuristicState, numbers: range) -> "_Population":
        """A planted colouring is often easier to find than one with a few colours more."""
        numbers = range(max(numbers.start, numbers.stop // 2), numbers.stop)
        if self._bold is None or self._bold.count not in numbers or self._bold_calls_left == 0:
            self._bold_attempts += 1
            tries_bound = numbers[0] == state.lower_bound and self._bold_attempts % 2
            self._bold = _Population(state, numbers[0 if tries_bound else state.seed % len(numbers)])
            self._bold_calls_left = BOLD_CALLS * luby(self._bold_attempts // 2 + 1)
        self._bold_calls_left -= 1
        return self._bold


class _Population:
    """Two parents and two elites that evolve towards one number of colours."""

    def __init__(self, state: HeuristicState, count: int) -> None:
        self.size, self.count, self.stop = len(state.items), count, state.stop
        self.moves = FIRST_MOVES_PER_VERTEX * self.size
        """Of each tabu search."""
        self.random = np.random.default_rng(state.seed)
        self.tabu = Tabu.allocate(state.adjacency, count, random_state(state.seed))
        self.calls = self._evolve(largest_classes(as_colors(state.incumbent, self.size), count))
        """Yields None after each share of work, and a colouring once there is one."""
        self.failures = 0
        """The runs that have ended without a colouring."""
        self._adjacency, self._work, self._least_cost = state.adjacency, 0, 0

    def _evolve(self, first_parent: Integers) -> Iterator[Integers | None]:
        while True:
            self._least_cost = self.size**2
            has_converged = yield from self._converge(parents := [first_parent, self._blank()])
            yield from self._with_one_more_color(parents[0])
            growth = 1 / GROWTH if not has_converged else NEAR_GROWTH if self._least_cost <= NEAR else GROWTH
            first_parent, self.moves, self.failures = self._blank(), 1 + int(self.moves * growth), self.failures + 1

    def _with_one_more_color(self, colors: Integers) -> Iterator[Integers | None]:
        """That mostly ends the last conflicts, so a failed run still yields a colouring."""
        tabu = Tabu.allocate(self._adjacency, self.count + 1, self.tabu.random)
        colors = colors.copy()
        for cost, _ in minimize_conflicts(tabu, colors, self.moves, self.stop):
            if cost == 0:
                yield colors

    def _converge(self, parents: list[Integers]) -> Generator[Integers | None, None, bool]:
        """Until the parents are alike, which gives True, or the cycles are used up."""
        elites = [self._blank(), self._blank()]
        for _ in range(MOST_CYCLES):
            elite_cost = self.size**2
            for _ in range(CYCLE):
                for parent in parents:
                    if (cost := (yield from self._improve(parent))) < elite_cost:
                        elites[0], elite_cost = parent.copy(), cost
                if self._alike(*parents):
                    return True
                parents[:] = self._cross(*parents), self._cross(*parents[::-1])
            parents[0], elites[1] = elites[1], elites[0]
        return False

    def _improve(self, colors: Integers) -> Generator[Integers | None, None, int]:
        for cost, spent in minimize_conflicts(self.tabu, colors, self.moves, self.stop):
            self._work += spent
            if cost == 0 or self._work >= WORK_PER_CALL or self.stop[0]:
                self._work = 0
                yield None if cost else colors
        self._least_cost = min(self._least_cost, cost)
        return cost

    def _blank(self) -> Integers:
        return np.full(self.size, -1)

    def _alike(self, first: Integers, second: Integers) -> bool:
        shared = np.bincount(first * self.count + second, minlength=self.count**2).reshape(self.count, -1)
        return bool(shared.max(axis=1).sum() >= 0.99 * self.size)

    def _cross(self, first: Integers, second: Integers) -> Integers:
        child = self._blank()
        ties = self.random.permutation(self.count)
        _inherit(first, second, ties, np.empty(self.count, np.int64), child)
        return child


@kernel
def _inherit(first: Integers, second: Integers, ties: Integers, sizes: Integers, child: Integers) -> None:
    for color in range(len(sizes)):
        parent = second if color % 2 else first
        copy(sizes, ties)
        for vertex in range(len(child)):
            sizes[parent[vertex]] += len(sizes) * (child[vertex] < 0)
        largest = sizes.argmax()
        for vertex in range(len(child)):
            if child[vertex] < 0 and parent[vertex] == largest:
                child[vertex] = color
