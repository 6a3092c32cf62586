"""The exact pricer: orders the groups, runs the search that suits the graph, and reads off the bound."""

import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from bnp import PricingProblem, PricingResult
from bnp.provisional import CoverScratch, PackedSets, empty_rows, pack, renumbered
from pricers.dense_search import DenseStack, Share, search_dense
from pricers.findings import HEAVIEST, Findings
from pricers.sparse_search import SparseStack, is_disconnected, search_sparse

SPARSE_DEGREE = 5
SPARSE_DENSITY = 0.04
STEPS_ALONE = 3000  # a shorter search is not worth starting threads for


class ExactPricer:
    """Branch and bound on bitsets: decides the threshold, or finds the heaviest stable set."""

    def price(self, problem: PricingProblem) -> PricingResult:
        if not problem.weights.any():
            return PricingResult([], bound=0)
        search = _Search(problem)
        complete = search.run_sparse() if search.is_sparse() else search.run_dense()
        found = np.concatenate([findings.found() for findings in search.findings])
        columns = PackedSets(renumbered(found, search.order, len(problem.weights)))
        return PricingResult(columns, search.heaviest() if complete else None)


class _Search:
    """The problem without its weightless groups. The best ones to branch on come last."""

    def __init__(self, problem: PricingProblem) -> None:
        self.problem = problem
        weighted = np.flatnonzero(problem.weights)
        inside = pack([weighted.tolist()], len(problem.weights))
        degrees = np.bitwise_count(problem.adjacency[weighted] & inside).sum(axis=1, dtype=np.float64)
        self.order = weighted[np.argsort(degrees * problem.weights[weighted], kind="stable")]
        self.size = len(self.order)
        self.mean_degree = float(degrees.mean())
        positions = np.full(len(problem.weights), -1)
        positions[self.order] = np.arange(self.size)
        self.adjacency = renumbered(problem.adjacency[self.order], positions, self.size)
        self.weights = problem.weights[self.order]
        self.target = np.array([problem.threshold], np.int64)
        self.findings: list[Findings] = []

    def heaviest(self) -> int:
        return max(self.problem.threshold, *(int(findings.tally[HEAVIEST]) for findings in self.findings))

    def is_sparse(self) -> bool:
        if self.mean_degree < max(SPARSE_DEGREE, SPARSE_DENSITY * self.size):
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
