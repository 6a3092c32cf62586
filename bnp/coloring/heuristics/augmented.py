"""The paper's augmented pricing: fix the priced column as one class, and search for the others."""

import math

from bnp.coloring.heuristics.classes import as_result
from bnp.coloring.heuristics.propagation import cover_edges, find_coloring
from bnp.kernels.compiler import BitMatrix
from bnp.kernels.packing import pack
from bnp.masters.cover.contracts import HeuristicResult, HeuristicState


class AugmentedPricing:
    """Completes each priced column to a better colouring, and waits longer after each failure."""

    when = "round"
    capabilities = ("node_reductions", "threads")
    needs_only_conflicts = True

    def __init__(self, steps_per_vertex: int = 5, stop_after_failure: bool = False) -> None:
        self.steps_per_vertex = steps_per_vertex
        self.stop_after_failure = stop_after_failure
        self._cliques: BitMatrix | None = None
        self._failures = 0
        self._rounds_to_wait: float = 0

    def run(self, state: HeuristicState) -> HeuristicResult:
        self._rounds_to_wait -= 1
        if self._rounds_to_wait > 0 or state.last_column is None:
            return HeuristicResult()
        size, other_classes = len(state.items), len(state.incumbent) - 2
        if self._cliques is None:
            self._cliques = cover_edges(state.adjacency, max(3, other_classes // 2), state.stop)
        everything, fixed = pack([range(size), state.last_column], size)
        steps = self.steps_per_vertex * size
        colors = find_coloring(
            state.adjacency, everything & ~fixed, self._cliques, other_classes, steps, state.seed, state.stop
        )
        if colors is None:  # which proves nothing about the chromatic number
            self._failures += 1
            self._rounds_to_wait = math.inf if self.stop_after_failure else 2**self._failures
            return HeuristicResult()
        self._failures = 0
        return as_result(colors)


class PaperAugmentedPricing(AugmentedPricing):
    """Makes a long search, and no more after the first failure."""

    needs_only_conflicts = True

    def __init__(self) -> None:
        super().__init__(steps_per_vertex=5000, stop_after_failure=True)
