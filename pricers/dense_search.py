"""The usual exact search: branch on each vertex that the clique cover misses, the last one first.

A frame holds a stable set, the candidates that could join it, and the branches still to try.

Threads divide the work without talking. All of them expand the top frames against one fixed target,
so they meet the same subtrees in the same order, and each searches every n-th.
"""

from typing import NamedTuple, Self

import numpy as np

from bnp.provisional import (
    BitMatrix,
    CoverScratch,
    Integers,
    assign,
    clear,
    cover,
    descend,
    empty_rows,
    first_member,
    insert,
    kernel,
    last_member,
    stopped,
)
from pricers.findings import Findings, report

SHARED_DEPTH = 3


class Share(NamedTuple):
    position: int
    threads: int
    opening_target: int
    steps: int


class DenseStack(NamedTuple):
    chosen: BitMatrix
    weight: Integers
    candidates: BitMatrix
    branches: BitMatrix

    @classmethod
    def allocate(cls, size: int) -> Self:
        sets = empty_rows(size + 1, size)
        return cls(sets, np.zeros(size + 1, np.int64), empty_rows(size + 1, size), empty_rows(size + 1, size))


@kernel
def search_dense(
    adjacency: BitMatrix,
    weights: Integers,
    stack: DenseStack,
    scratch: CoverScratch,
    findings: Findings,
    share: Share,
    stop: Integers,
) -> bool:
    """True if this share of the search ran to its end."""
    for vertex in range(len(weights)):
        insert(stack.candidates[0], vertex)
    shared_depth = SHARED_DEPTH if share.threads > 1 else -1
    depth = subtrees = 0
    for _ in range(share.steps):
        weight, branches = stack.weight[depth], stack.branches[depth]
        if weight > findings.worth_keeping and first_member(stack.candidates[depth]) < 0:
            report(findings, stack.chosen[depth], weight)
        if stopped(stop) or findings.target[0] > findings.enough:
            break
        subtrees += depth == shared_depth
        if depth == shared_depth and subtrees % share.threads != share.position:
            clear(branches)
        else:
            assign(branches, stack.candidates[depth])
            target = share.opening_target if depth < shared_depth else findings.target[0]
            cover(adjacency, weights, target - weight, branches, scratch)
        vertex = last_member(branches)
        while vertex < 0:
            depth -= 1
            if depth < 0:
                return True
            vertex = last_member(stack.branches[depth])
        descend(adjacency, weights, stack, depth, vertex)
        depth += 1
    return False
