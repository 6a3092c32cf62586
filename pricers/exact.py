"""The exact pricer: runs the search that suits the graph, and reads off the bound."""

import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from bnp import PricingProblem, PricingResult
from bnp.provisional import (
    SLICE,
    BitMatrix,
    CoverScratch,
    Integers,
    PackedSets,
    clear,
    count_common,
    insert,
    kernel,
    members,
    pack,
    pause,
    renumbered,
)

from .dense_search import DenseMemory, search_dense
from .findings import HEAVIEST, Findings
from .sparse_search import SparseStack, search_sparse, small_component

FEW_VERTICES = 32  # either search is then quicker than setting the sparse one up
SPARSE_DEGREE = 5
SPARSE_DENSITY = 0.04
WORK_ALONE = 1_500_000  # a shorter search is not worth starting threads for
SLICES_TOGETHER = 20  # threads wait for each other after that many
SPARSE_STEP_WORK = 50  # for each vertex, in rough nanoseconds

Outcome = tuple[BitMatrix, int | None]
"""The sets found, and a bound if the search ran to its end."""


class ExactPricer:
    """Decides the threshold or finds the heaviest stable set, by branch and bound on bitsets."""

    capabilities = ("enumeration", "threads")
    needs_only_conflicts = True

    def price(self, problem: PricingProblem) -> PricingResult:
        threshold = int(problem.threshold)
        enough = sys.maxsize if problem.exact else threshold
        findings = Findings.allocate(len(problem.weights), threshold, enough, min(threshold, problem.scale))
        found, bound = _search(problem.adjacency, problem.weights, findings, problem.stop, problem.threads)
        return PricingResult(PackedSets(found), bound)


def heaviest_stable_sets(adjacency: BitMatrix, weights: Integers, threshold: int, stop: Integers) -> Outcome:
    """Sets above the threshold, the heaviest among them, and a bound unless it was stopped."""
    return _search(adjacency, weights, Findings.allocate(len(weights), threshold, sys.maxsize, threshold), stop, 1)


def _search(adjacency: BitMatrix, weights: Integers, findings: Findings, stop: Integers, threads: int) -> Outcome:
    memory = DenseMemory.allocate(adjacency.shape[1] or 1)
    count, is_sparse = survey(adjacency, weights, memory.rows)
    if count == 0:
        return findings.found(), 0
    if is_sparse:
        return _search_sparse(adjacency, weights, findings, stop)
    while not search_dense(adjacency, weights, *memory, findings, 0, 1, 0, SLICE if threads == 1 else WORK_ALONE, stop):
        if stop[0] or findings.has_enough():
            return findings.found(), None
        if threads > 1:
            return _search_in_shares(adjacency, weights, findings, stop, threads)
        pause(SLICE)
    return findings.found(), int(findings.target[0])


def _search_in_shares(
    adjacency: BitMatrix, weights: Integers, first: Findings, stop: Integers, threads: int
) -> Outcome:
    opening_target, work = int(first.target[0]), SLICES_TOGETHER * SLICE
    gathered = [first.with_same_target(adjacency.shape[1]) for _ in range(threads)]
    memories = [DenseMemory.allocate(adjacency.shape[1]) for _ in range(threads)]

    def has_ended(share: int) -> bool:
        division = share, threads, opening_target
        return search_dense(adjacency, weights, *memories[share], gathered[share], *division, work, stop)

    shares = list(range(threads))
    with ThreadPoolExecutor(threads) as pool:
        while shares and not (stop[0] or first.has_enough()):
            shares = [share for share, ended in zip(shares, pool.map(has_ended, shares), strict=True) if not ended]
            pause(work if shares else 0)
    bound = max(opening_target, *(int(each.tally[HEAVIEST]) for each in gathered))  # a race may have lowered the target
    return np.concatenate([each.found() for each in (first, *gathered)]), None if shares else bound


def _search_sparse(adjacency: BitMatrix, weights: Integers, findings: Findings, stop: Integers) -> Outcome:
    """On the weighted vertices alone, and the best ones to branch on last."""
    weighted = np.flatnonzero(weights)
    degrees = np.bitwise_count(adjacency[weighted] & pack([weighted.tolist()], len(weights))).sum(axis=1)
    order, size = weighted[np.argsort(degrees * weights[weighted].astype(float), kind="stable")], len(weighted)
    places = np.full(len(weights), -1)
    places[order] = np.arange(size)
    adjacency, findings = renumbered(adjacency[order], places, size), findings.with_same_target((size + 63) >> 6)
    stack, scratch = SparseStack.allocate(size), CoverScratch.allocate(size)
    stack.candidates[0], stack.weights[0] = pack([range(size)], size)[0], weights[order]
    depth, steps = 0, 1 + SLICE // (SPARSE_STEP_WORK * size)
    while (depth := search_sparse(adjacency, stack, scratch, findings, depth, steps, stop)) >= 0:
        if stop[0] or findings.has_enough():
            break
        pause(SLICE)
    return renumbered(findings.found(), order, len(weights)), int(findings.target[0]) if depth < 0 else None


@kernel
def survey(adjacency: BitMatrix, weights: Integers, spare: BitMatrix) -> tuple[int, bool]:
    """The number of weighted vertices, and whether they have few edges or fall apart."""
    weighted, degree_sum = spare[3], 0
    clear(weighted)
    for vertex in range(len(weights)):
        if weights[vertex] > 0:
            insert(weighted, vertex)
    for vertex in members(weighted):
        degree_sum += count_common(adjacency[vertex], weighted)
    size = count_common(weighted, weighted)
    if size <= FEW_VERTICES:
        return size, False
    has_few_edges = degree_sum < size * max(SPARSE_DEGREE, SPARSE_DENSITY * size)
    return size, has_few_edges or small_component(adjacency, weighted, spare)
