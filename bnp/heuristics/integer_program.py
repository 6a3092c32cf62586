"""The paper's IP heuristic: the master as an integer program, over the columns so far."""

import numpy as np

from bnp.contracts import HeuristicResult, HeuristicState
from bnp.scip.set_cover import find_cover

COLUMNS_PER_ITEM = 6
NODES = 100


class IntegerProgram:
    """Solves the root's restricted master in integers, under a node budget."""

    when = "root"

    def run(self, state: HeuristicState) -> HeuristicResult:
        size = len(state.items)
        columns = list(state.columns)
        merits = np.array([state.duals[column].sum() for column in columns]) + state.values
        best = [columns[position] for position in np.argsort(-merits, kind="stable")[: COLUMNS_PER_ITEM * size]]
        return HeuristicResult(find_cover(best, size, len(state.incumbent), NODES, state.seed, state._limits))
