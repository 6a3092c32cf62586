"""The exact pricer: orders the groups, runs the search that suits the graph, and reads off the bound."""

import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from typing import NamedTuple

import numpy as np

from bnp import PricingProblem, PricingResult
from bnp.provisional import (
    SLICE,
    BitMatrix,
    Bitset,
    CoverScratch,
    Integers,
    PackedSets,
    count_common,
    empty_rows,
    incidence,
    insert,
    kernel,
    members,
    pack,
    pause,
    renumbered,
)

from .dense_search import DenseStack, Share, search_dense
from .findings import HEAVIEST, Findings, report_each
from .sparse_search import SparseStack, is_disconnected, search_sparse

SPARSE_DEGREE = 5
SPARSE_DENSITY = 0.04
STEPS_ALONE = 3000  # a shorter search is not worth starting threads for
SLICES_TOGETHER = 20  # threads wait for each other after that many
LARGE = 600  # vertices; from here on a long search is twice as quick in pieces
SLICES_WHOLE = 100  # before it counts as long
DENSE_STEP_WORK = 300  # in rough nanoseconds, and one more for each vertex
SPARSE_STEP_WORK = 50  # for each vertex


class ExactPricer:
    """The exact pricer decides the threshold or finds the heaviest stable set, by branch and bound on bitsets."""

    capabilities = ("enumeration",)
    needs_only_conflicts = True

    def price(self, problem: PricingProblem) -> PricingResult:
        if not problem.weights.any():
            return PricingResult([], bound=0)
        search = _Search(problem, problem.adjacency, problem.weights, int(problem.threshold), problem.scale)
        complete = search.run()
        return PricingResult(PackedSets(search.found()), search.heaviest() if complete else None)


class _Task(NamedTuple):
    """A task has what a search reads from a pricing problem, apart from the graph."""

    stop: Integers
    threads: int
    exact: bool


def heaviest_stable_sets(
    adjacency: BitMatrix, weights: Integers, threshold: int, stop: Integers
) -> tuple[BitMatrix, int | None]:
    """Sets above the threshold, the heaviest among them, and a bound unless it was stopped. Some weight is positive."""
    search = _Search(_Task(stop, 1, True), adjacency, weights, threshold, threshold)
    complete = search.run()
    return search.found(), search.heaviest() if complete else None


class _Search:
    """A search works on the problem without its weightless groups. The best ones to branch on come last."""

    def __init__(
        self, problem: PricingProblem | _Task, adjacency: BitMatrix, weights: Integers, threshold: int, improving: int
    ) -> None:
        self.problem, self.threshold, self.improving, self.groups = problem, threshold, improving, len(weights)
        ranks, weighted = np.empty(len(weights), np.int64), np.zeros(adjacency.shape[1], np.uint64)
        self.size, self.degree_sum = rank(adjacency, weights, weighted, ranks)
        self.order = ranks.argsort(kind="stable")[len(weights) - self.size :]
        self.weights, self.adjacency = weights.take(self.order), empty_rows(self.size, self.size)
        reorder(adjacency, self.order, weighted, ranks, np.empty_like(weighted), self.adjacency)
        self.target = np.array([threshold], np.int64)
        self.findings: list[Findings] = []

    def run(self) -> bool:
        """True if the search ran to its end."""
        return self.run_sparse() if self.is_sparse() else self.run_dense()

    def found(self) -> BitMatrix:
        first, *others = self.findings
        found = np.concatenate([each.found() for each in self.findings]) if others else first.found()
        return renumbered(found, self.order, self.groups)

    def heaviest(self) -> int:
        return max(self.threshold, *(int(findings.tally[HEAVIEST]) for findings in self.findings))

    def is_sparse(self) -> bool:
        if self.degree_sum < self.size * max(SPARSE_DEGREE, SPARSE_DENSITY * self.size):
            return True
        return is_disconnected(self.adjacency, empty_rows(4, self.size))

    def run_sparse(self) -> bool:
        stack, scratch = SparseStack.allocate(self.size), CoverScratch.allocate(self.size)
        stack.candidates[0], stack.weights[0] = pack([range(self.size)], self.size)[0], self.weights
        findings, depth, steps = self._new_findings(), 0, 1 + SLICE // (SPARSE_STEP_WORK * self.size)
        while (depth := search_sparse(self.adjacency, stack, scratch, findings, depth, steps, self.problem.stop)) >= 0:
            if self._is_over():
                return False
            pause(SLICE)
        return True

    def run_dense(self) -> bool:
        threads, steps = self.problem.threads, 1 + SLICE // (DENSE_STEP_WORK + self.size)
        alone, is_large = self._share(Share(0, 1, 0)), self.size >= LARGE
        for slices in count(1):
            if alone(steps if threads == 1 or is_large else STEPS_ALONE):
                return True
            if self._is_over() or (slices >= SLICES_WHOLE if is_large else threads > 1):
                break
            pause(SLICE)
        if self._is_over():
            return False
        return self._run_pieces() if is_large else self._run_shares(threads, SLICES_TOGETHER * steps)

    def _run_pieces(self) -> bool:
        """Search afresh for each last vertex of a set. Its problem is smaller, and gets an order of its own."""
        findings = self._new_findings()
        for vertex in range(self.size - 1, -1, -1):
            own, alone = int(self.weights[vertex]), pack([[vertex]], self.size)
            weights = self.weights * (1 - incidence(self.adjacency[vertex : vertex + 1], self.size)[0])
            weights[vertex:] = 0
            sets, complete = alone, True
            if weights.any():
                threshold = max(int(self.target[0]) - own, 0)
                piece = _Search(self.problem, self.adjacency, weights, threshold, self.improving - own)
                complete = piece.run()
                sets = np.concatenate([alone, piece.found() | alone])
            report_each(findings, sets, self.weights)
            if self._is_over() or not complete:
                return False
            pause(self.size**2)
        return True

    def _run_shares(self, threads: int, steps: int) -> bool:
        shares = [self._share(Share(position, threads, int(self.target[0]))) for position in range(threads)]
        with ThreadPoolExecutor(threads) as pool:
            while shares and not self._is_over():
                ended = pool.map(lambda share: share(steps), shares)
                shares = [share for share, has_ended in zip(shares, ended, strict=True) if not has_ended]
                pause(SLICES_TOGETHER * SLICE if shares else 0)
        return not shares

    def _share(self, share: Share) -> Callable[[int], bool]:
        """A function that takes so many more steps, and tells whether the share has ended."""
        state = DenseStack.allocate(self.size), CoverScratch.allocate(self.size), self._new_findings()
        return lambda steps: search_dense(self.adjacency, self.weights, *state, share, steps, self.problem.stop)

    def _is_over(self) -> bool:
        return bool(self.problem.stop[0] or self.target[0] > self.findings[0].enough)

    def _new_findings(self) -> Findings:
        enough = sys.maxsize if self.problem.exact else self.threshold
        findings = Findings.allocate(self.size, self.target, enough, min(self.threshold, self.improving))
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
