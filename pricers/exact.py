"""The exact pricer: orders the groups, picks the search that suits the density, and reads off the bound."""

import numpy as np

from bnp import PricingProblem, PricingResult
from bnp.provisional import BitMatrix, Integers, PackedSets, empty_rows, insert, kernel, members, pack, weight_of, popcount
from pricers.clique_cover import CoverScratch
from pricers.dense_search import DenseStack, search_dense
from pricers.findings import TARGET, Findings
from pricers.sparse_search import SparseStack, search_sparse

SPARSE_DENSITY = 0.15
STEPS=[0]
def ORDER(w, deg, around): return around

class ExactPricer:
    """Branch and bound on bitsets: decides the threshold, or finds the heaviest stable set."""

    def price(self, problem: PricingProblem) -> PricingResult:
        degrees, around = np.zeros((2, len(problem.weights)), np.int64)
        measure_neighborhoods(problem.adjacency, problem.weights, degrees, around)
        order = np.flatnonzero(problem.weights)
        if len(order) == 0:
            return PricingResult([], bound=0)
        order = order[np.argsort(ORDER(problem.weights, degrees, around)[order], kind="stable")]
        size = len(order)
        positions = np.full(len(problem.weights), -1)
        positions[order] = np.arange(size)
        adjacency = _renumbered(problem.adjacency[order], positions, size)
        weights = problem.weights[order]
        findings = Findings.allocate(size, problem.threshold, problem.scale)
        enough = int(weights.sum()) + problem.threshold if problem.exact else problem.threshold
        scratch = CoverScratch.allocate(size)
        everything = pack([range(size)], size)[0]
        if degrees[order].sum() < SPARSE_DENSITY * size * size:
            sparse = SparseStack.allocate(size)
            sparse.candidates[0], sparse.weights[0] = everything, weights
            complete = search_sparse(adjacency, sparse, scratch, findings, enough, problem.stop)
            STEPS[0]+=sparse.banked[-1]
        else:
            dense = DenseStack.allocate(size)
            dense.candidates[0] = everything
            complete = search_dense(adjacency, weights, dense, scratch, findings, enough, problem.stop)
            STEPS[0]+=dense.weight[-1]
        columns = _renumbered(findings.found(), order, len(problem.weights))
        return PricingResult(PackedSets(columns), int(findings.numbers[TARGET]) if complete else None)


def _renumbered(sets: BitMatrix, new_numbers: Integers, size: int) -> BitMatrix:
    result = empty_rows(len(sets), size)
    renumber(sets, new_numbers, result)
    return result


@kernel
def renumber(sets: BitMatrix, new_numbers: Integers, result: BitMatrix) -> None:
    for row in range(len(sets)):
        for element in members(sets[row]):
            if new_numbers[element] >= 0:
                insert(result[row], new_numbers[element])


@kernel
def measure_neighborhoods(adjacency: BitMatrix, weights: Integers, degrees: Integers, around: Integers) -> None:
    for vertex in range(len(weights)):
        for neighbor in members(adjacency[vertex]):
            degrees[vertex] += weights[neighbor] > 0
            around[vertex] += weights[neighbor]
