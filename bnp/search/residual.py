"""The LP over the items that remain once a heuristic has fixed some classes."""

from typing import TYPE_CHECKING

import numpy as np

from bnp.kernels.compiler import BitMatrix
from bnp.kernels.packing import unpack
from bnp.search.chain import Inquiry
from bnp.search.problem import Solution
from bnp.search.side_lp import MOST_ROWS, SideLP

if TYPE_CHECKING:
    from bnp.search.state import Search

ROUNDS = 10


class Residual:
    def __init__(self, search: "Search", solution: Solution, lp: SideLP | None = None) -> None:
        self.search = search
        self.solution = solution
        self._lp = lp

    def without(self, classes: BitMatrix) -> "Residual | None":
        """None if the problem is too large for the side LP, or the run has stopped."""
        search, size = self.search, len(self.search.problem)
        if self._lp is None and size <= MOST_ROWS:
            known = np.concatenate([self.solution.columns, search.cover])
            lp = SideLP.fresh(size, known, search.run)
            self._lp = lp if lp.optimize(lambda _solution: known[:0]) else None
        if self._lp is None:
            return None
        lp = self._lp.without(unpack(np.bitwise_or.reduce(classes)))
        rounds = iter(range(ROUNDS))

        def next_columns(solution: Solution) -> BitMatrix:
            inquiry = Inquiry(search.chain, search.singles, solution)
            if next(rounds, None) is not None:
                inquiry.seek_columns(search.chain.cheap_pricers or search.chain.pricers, inquiry.improving)
            return inquiry.found

        return Residual(search, lp.solution(), lp) if lp.optimize(next_columns) else None
