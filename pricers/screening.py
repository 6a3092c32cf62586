"""Runs the exact search on many small problems in one call, to spare the call for each that has no heavy set."""

import numpy as np

from bnp.provisional import BitMatrix, IntegerMatrix, Integers, kernel

from .dense_search import DEPTH, DenseMemory, search_dense
from .findings import COUNT, HEAVIEST, Findings

WORK = 300_000  # for each problem, in rough nanoseconds


def may_exceed(adjacency: BitMatrix, weights: IntegerMatrix, thresholds: Integers, stop: Integers) -> Integers:
    """For each row of weights: 0 if a short search proves that no stable set outweighs its threshold, and else 1."""
    findings, verdicts = Findings.allocate(weights.shape[1], 0, 1 << 62, 0), np.ones(len(weights), np.int64)
    _screen(adjacency, weights, thresholds, DenseMemory.allocate(adjacency.shape[1]), findings, verdicts, stop)
    return verdicts


@kernel
def _screen(
    adjacency: BitMatrix,
    weights: IntegerMatrix,
    thresholds: Integers,
    memory: DenseMemory,
    findings: Findings,
    verdicts: Integers,
    stop: Integers,
) -> None:
    rows, frames, numbers = memory
    for row in range(len(weights)):
        threshold = thresholds[row]
        if threshold >= 0:
            numbers[DEPTH], findings.target[0], findings.tally[COUNT], findings.tally[HEAVIEST] = 0, threshold, 0, 0
            own = Findings(findings.target, threshold, threshold, findings.sets, findings.tally)
            has_ended = search_dense(adjacency, weights[row], rows, frames, numbers, own, 0, 1, 0, WORK, stop)
            verdicts[row] = not has_ended or findings.target[0] > threshold
