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

from .findings import Findings, report

SHARED_DEPTH = 3


class Share(NamedTuple):
    """A share says which subtrees one of several threads searches."""

    position: int
    threads: int
    opening_target: int


class DenseStack(NamedTuple):
    """This stack holds one frame of the dense search in each row."""

    chosen: BitMatrix
    weight: Integers
    candidates: BitMatrix
    branches: BitMatrix
    cursor: Integers  # the depth, and the number of subtrees met

    @classmethod
    def allocate(cls, size: int) -> Self:
        chosen, candidates, branches = (empty_rows(size + 1, size) for _ in range(3))
        return cls(chosen, np.zeros(size + 1, np.int64), candidates, branches, np.zeros(2, np.int64))


@kernel
def search_dense(
    adjacency: BitMatrix,
    weights: Integers,
    stack: DenseStack,
    scratch: CoverScratch,
    findings: Findings,
    share: Share,
    steps: int,
    stop: Integers,
) -> bool:
    """Go on for `steps` steps. True if this share of the search has run to its end."""
    depth, subtrees = stack.cursor[0], stack.cursor[1]
    if depth == 0:
        for vertex in range(len(weights)):
            insert(stack.candidates[0], vertex)
    shared_depth = SHARED_DEPTH if share.threads > 1 else -1
    for _ in range(steps):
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
    stack.cursor[0], stack.cursor[1] = depth, subtrees
    return False
