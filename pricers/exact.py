"""The exact pricer: orders the groups, runs the search that suits the graph, and reads off the bound."""

import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from bnp import PricingProblem, PricingResult
from bnp.provisional import (
    BitMatrix,
    Bitset,
    CoverScratch,
    Integers,
    PackedSets,
    count_common,
    empty_rows,
    insert,
    kernel,
    members,
    pack,
    renumbered,
)
from pricers.dense_search import DenseStack, Share, search_dense
from pricers.findings import HEAVIEST, Findings
from pricers.sparse_search import SparseStack, is_disconnected, search_sparse

SPARSE_DEGREE = 5
SPARSE_DENSITY = 0.04
STEPS_ALONE = 3000  # a shorter search is not worth starting threads for


class ExactPricer:
    """Branch and bound on bitsets: decides the threshold, or finds the heaviest stable set."""

    def price(self, problem: PricingProblem) -> PricingResult:
        search = _Search(problem)
        if search.size == 0:
            return PricingResult([], bound=0)
        complete = search.run_sparse() if search.is_sparse() else search.run_dense()
        first, *others = search.findings
        found = np.concatenate([each.found() for each in search.findings]) if others else first.found()
        columns = PackedSets(renumbered(found, search.order, len(problem.weights)))
        return PricingResult(columns, search.heaviest() if complete else None)


class _Search:
    """The problem without its weightless groups. The best ones to branch on come last."""

    def __init__(self, problem: PricingProblem) -> None:
        self.problem = problem
        adjacency, weights = problem.adjacency, problem.weights
        ranks, weighted = np.empty(len(weights), np.int64), np.zeros(adjacency.shape[1], np.uint64)
        self.size, self.degree_sum = rank(adjacency, weights, weighted, ranks)
        self.order = ranks.argsort(kind="stable")[len(weights) - self.size :]
        self.weights, self.adjacency = weights.take(self.order), empty_rows(self.size, self.size)
        reorder(adjacency, self.order, weighted, ranks, np.empty_like(weighted), self.adjacency)
        self.target = np.array([problem.threshold], np.int64)
        self.findings: list[Findings] = []

    def heaviest(self) -> int:
        return max(self.problem.threshold, *(int(findings.tally[HEAVIEST]) for findings in self.findings))

    def is_sparse(self) -> bool:
        if self.degree_sum < self.size * max(SPARSE_DEGREE, SPARSE_DENSITY * self.size):
            return True
        return is_disconnected(self.adjacency, empty_rows(4, self.size))

    def run_sparse(self) -> bool:
        stack, scratch = SparseStack.allocate(self.size), CoverScratch.allocate(self.size)
        stack.candidates[0], stack.weights[0] = pack([range(self.size)], self.size)[0], self.weights
        return search_sparse(self.adjacency, stack, scratch, self._new_findings(), self.problem.stop)

    def run_dense(self) -> bool:
        threads = self.problem.threads
        if self._run_share(Share(0, 1, 0, sys.maxsize if threads == 1 else STEPS_ALONE)):
            return True
        if threads == 1 or self.problem.stop[0] or self.target[0] > self.findings[0].enough:
            return False
        shares = [Share(position, threads, int(self.target[0]), sys.maxsize) for position in range(threads)]
        with ThreadPoolExecutor(threads) as pool:
            return all(list(pool.map(self._run_share, shares)))

    def _run_share(self, share: Share) -> bool:
        stack, scratch = DenseStack.allocate(self.size), CoverScratch.allocate(self.size)
        findings = self._new_findings()
        return search_dense(self.adjacency, self.weights, stack, scratch, findings, share, self.problem.stop)

    def _new_findings(self) -> Findings:
        threshold = int(self.problem.threshold)
        enough = sys.maxsize if self.problem.exact else threshold
        findings = Findings.allocate(self.size, self.target, enough, min(threshold, self.problem.scale))
        self.findings.append(findings)
        return findings


@kernel
def rank(adjacency: BitMatrix, weights: Integers, weighted: Bitset, ranks: Integers) -> tuple[int, int]:
    """Rank by degree times weight, the weightless lowest. Returns the others' number and the sum of their degrees."""
    degree_sum = heaviest = 0
    for vertex in range(len(weights)):
        ranks[vertex], heaviest = -1, max(heaviest, weights[vertex])
        if weights[vertex] > 0:
            insert(weighted, vertex)
    for vertex in members(weighted):
        degree = count_common(adjacency[vertex], weighted)
        ranks[vertex] = int(weights[vertex] / heaviest * degree * 2**32)
        degree_sum += degree
    return count_common(weighted, weighted), degree_sum


@kernel
def reorder(
    adjacency: BitMatrix, order: Integers, weighted: Bitset, positions: Integers, row_bits: Bitset, result: BitMatrix
) -> None:
    for position in range(len(order)):
        positions[order[position]] = position
    for position in range(len(order)):
        row = adjacency[order[position]]
        # In a dense graph it is quicker to copy the non-neighbours and flip the bits.
        flip = ~np.uint64(0) if 2 * count_common(row, weighted) > len(order) else np.uint64(0)
        for word in range(len(row)):
            row_bits[word] = (row[word] ^ flip) & weighted[word]
        for neighbor in members(row_bits):
            insert(result[position], positions[neighbor])
        for word in range(result.shape[1]):
            result[position, word] ^= flip
        if len(order) & 63:
            result[position, -1] &= (np.uint64(1) << np.uint64(len(order) & 63)) - np.uint64(1)
