"""The step that depth-first stable set searches share."""

from typing import Protocol

from bnp.kernels.bits import assign, insert, remove, subtract
from bnp.kernels.compiler import BitMatrix, Integers, helper


class Stack(Protocol):
    """By depth: a stable set, its weight, the candidates to join it, and the branches to try."""

    @property
    def chosen(self) -> BitMatrix: ...
    @property
    def weight(self) -> Integers: ...
    @property
    def candidates(self) -> BitMatrix: ...
    @property
    def branches(self) -> BitMatrix: ...


@helper
def descend(adjacency: BitMatrix, weights: Integers, stack: Stack, depth: int, vertex: int) -> None:
    remove(stack.branches[depth], vertex)
    remove(stack.candidates[depth], vertex)
    subtract(stack.candidates[depth + 1], stack.candidates[depth], adjacency[vertex])
    assign(stack.chosen[depth + 1], stack.chosen[depth])
    insert(stack.chosen[depth + 1], vertex)
    stack.weight[depth + 1] = stack.weight[depth] + weights[vertex]
