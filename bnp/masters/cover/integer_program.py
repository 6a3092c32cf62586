"""The paper's IP heuristic: the master as an integer program, over the columns so far."""

import itertools
import math

import numpy as np

from bnp.masters.cover.contracts import HeuristicResult, HeuristicState
from bnp.scip.lp import IntegerColumn, solve_in_integers

COLUMNS_PER_ITEM = 6


class IntegerProgram:
    when = "root"
    capabilities = ("node_reductions", "threads")

    def run(self, state: HeuristicState) -> HeuristicResult:
        size, columns = len(state.items), list(state.columns)
        merits = np.array([state.duals[column].sum() for column in columns]) + state.values
        best = [columns[position] for position in np.argsort(-merits, kind="stable")[: COLUMNS_PER_ITEM * size]]
        terms = (IntegerColumn(1, dict.fromkeys(column, 1), "B") for column in best)
        counts = solve_in_integers(state, [(1, math.inf)] * size, terms, len(state.incumbent) - 0.5, is_cover=True)
        return HeuristicResult(None if counts is None else list(itertools.compress(best, counts)))
