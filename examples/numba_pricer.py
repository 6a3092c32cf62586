"""A heuristic pricer in Numba, on the bitset rows of `adjacency`: a greedy stable set from each group."""

import networkx as nx
import numba
import numpy as np
from numpy.typing import NDArray

import bnp
from bnp.provisional import stopped


@numba.njit(nogil=True)  # without the GIL, bnp can raise the stop flag while this runs
def grow_sets(
    adjacency: NDArray[np.uint64], order: NDArray[np.int64], stop: NDArray[np.int64], sets: NDArray[np.bool_]
) -> None:
    """Row i of `sets` starts with order[i], and takes each later group in `order` that fits."""
    for start in range(len(order)):
        if stopped(stop):  # the compiler may move a plain `stop[0]` out of the loop
            return
        blocked = np.zeros(adjacency.shape[1], np.uint64)
        for group in order[start:]:
            # Numba makes uint64 mixed with a signed number signed, hence the casts.
            if not blocked[group // 64] >> np.uint64(group % 64) & np.uint64(1):
                sets[start, group] = True
                for word in range(len(blocked)):
                    blocked[word] |= adjacency[group, word]


class GreedyPricer:
    def price(self, problem: bnp.PricingProblem) -> bnp.PricingResult:
        size = len(problem.weights)
        sets = np.zeros((size, size), np.bool_)
        grow_sets(problem.adjacency, np.argsort(-problem.weights, kind="stable"), problem.stop, sets)
        heavy = sets[sets @ problem.weights > problem.threshold]
        # No bound: when this finds nothing, bnp asks its exact pricer.
        return bnp.PricingResult([np.flatnonzero(row) for row in heavy])


if __name__ == "__main__":
    result = bnp.solve(nx.mycielski_graph(5), pricer=GreedyPricer())
    print(result.status, result.chromatic_number, result.stats["pricers"])
