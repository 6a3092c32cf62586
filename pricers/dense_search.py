"""Exact stable set search for dense graphs: branch on each vertex that the clique cover misses.

A frame holds a stable set, the candidates that could join it, and the branches still to try.
"""

from typing import NamedTuple, Self

import numpy as np

from bnp.provisional import (
    BitMatrix,
    Integers,
    assign,
    empty_rows,
    first_member,
    helper,
    insert,
    kernel,
    last_member,
    remove,
    stopped,
    subtract,
)
from pricers.clique_cover import CoverScratch, cover
from pricers.findings import TARGET, WANTED, Findings, report


class DenseStack(NamedTuple):
    chosen: BitMatrix
    weight: Integers
    candidates: BitMatrix
    branches: BitMatrix

    @classmethod
    def allocate(cls, size: int) -> Self:
        depth = size + 2
        return cls(
            empty_rows(depth, size), np.zeros(depth, np.int64), empty_rows(depth, size), empty_rows(depth, size)
        )


@helper
def descend(adjacency: BitMatrix, weights: Integers, stack: DenseStack, depth: int, vertex: int) -> None:
    remove(stack.branches[depth], vertex)
    remove(stack.candidates[depth], vertex)
    subtract(stack.candidates[depth + 1], stack.candidates[depth], adjacency[vertex])
    assign(stack.chosen[depth + 1], stack.chosen[depth])
    insert(stack.chosen[depth + 1], vertex)
    stack.weight[depth + 1] = stack.weight[depth] + weights[vertex]


@kernel
def search_dense(
    adjacency: BitMatrix,
    weights: Integers,
    stack: DenseStack,
    scratch: CoverScratch,
    findings: Findings,
    enough: int,
    stop: Integers,
) -> bool:
    """Search frame 0. False if it ends early: stopped, or with a target above `enough`."""
    depth = 0
    steps = 0
    while not stopped(stop):
        steps += 1
        weight = stack.weight[depth]
        if weight > findings.numbers[WANTED] and first_member(stack.candidates[depth]) < 0:
            report(findings, stack.chosen[depth], weight)
            if findings.numbers[TARGET] > enough:
                break
        assign(stack.branches[depth], stack.candidates[depth])
        cover(adjacency, weights, findings.numbers[TARGET] - weight, stack.branches[depth], scratch)
        vertex = last_member(stack.branches[depth])
        while vertex < 0:
            depth -= 1
            if depth < 0:
                stack.weight[-1] = steps
                return True
            vertex = last_member(stack.branches[depth])
        descend(adjacency, weights, stack, depth, vertex)
        depth += 1
    return False
