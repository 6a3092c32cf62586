"""Checks a budget step: the clauses that a weighted colouring within the budget satisfies, and their refutation.

The positions go from the heaviest down. x(v, c) says that v is in class c, p(v, c) that some position up to v is, and
s(a, c) that the classes up to c cost at least a more than their floors. docs/certificates.md has the argument.
"""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from bnp.checker import limits
from bnp.checker.clausal import check_clauses
from bnp.checker.formula import block
from bnp.checker.limits import require
from bnp.checker.steps import Budget
from bnp.checker.workers import Workers
from bnp.graph.sparse import Graph, Indices


def check_budget(graph: Graph, weights: Indices, step: Budget, proof: bytearray, workers: Workers) -> None:
    require(len(graph) and (np.diff(weights) <= 0).all(), "there must be vertices, and the heaviest must come first")
    require(step.classes <= limits.VARIABLES, f"the formula passes the limit of {limits.VARIABLES} variables")
    floors = np.zeros(step.classes, np.int64)
    for cost, count, _ in step.levels:
        floors[:count] = np.maximum(floors[:count], cost)
    slack = step.budget - sum(floors.tolist())
    require(slack >= 0, "the floors alone exceed the budget")
    variables = (2 * len(graph) + slack) * step.classes
    require(variables <= limits.VARIABLES, f"the formula passes the limit of {limits.VARIABLES} variables")

    def blocks() -> Iterator[Indices]:
        return filter(len, chain(_class_clauses(graph, step.classes), _cost_clauses(weights, floors, slack)))

    check_clauses(step.line, variables, blocks, proof, workers)


def _class_clauses(graph: Graph, classes: int) -> Iterator[Indices]:
    size, vertices = len(graph), np.arange(len(graph))
    first, later = vertices[:1], vertices[1:]

    def has(vertex: Indices | int, color: Indices | int) -> Indices:  # x
        return np.asarray(vertex * classes + color + 1)

    def seen(vertex: Indices, color: int) -> Indices:  # p
        return (size + vertex) * classes + color + 1

    yield has(vertices[:, None], np.arange(classes))
    for color in range(classes):
        yield block(-has(vertices, color), seen(vertices, color))
        yield block(-seen(later - 1, color), seen(later, color))
        yield block(-seen(first, color), has(first, color))
        yield block(-seen(later, color), has(later, color), seen(later - 1, color))
    for color in range(classes - 1):
        yield -has(graph.edges(), color)
        yield block(-has(first, color + 1))
        yield block(-has(later, color + 1), seen(later - 1, color))
        for vertex in range(size):
            yield np.append(has(vertex, np.arange(color + 1)), has(graph.neighbors_of(vertex), color))[None]


def _cost_clauses(weights: Indices, floors: Indices, slack: int) -> Iterator[Indices]:
    size, classes, amounts = len(weights), len(floors), np.arange(1, slack + 1)

    def above(amount: Indices, color: int) -> Indices:  # s
        return (2 * size + amount - 1) * classes + color + 1

    for color in range(classes):
        before = amounts if color else amounts[:0]
        yield block(-above(before, color - 1), above(before, color))
        for vertex in np.flatnonzero((weights > floors[color]) & (np.diff(weights, append=-1) < 0)).tolist():
            unseen, rise = -((size + vertex) * classes + color + 1), int(weights[vertex] - floors[color])
            if rise > slack:
                yield np.array([[unseen]])
                continue
            fitting, excessive = before[: slack - rise], before[slack - rise :]
            yield block(np.array([unseen]), above(np.array([rise]), color))
            yield block(np.full(len(fitting), unseen), -above(fitting, color - 1), above(fitting + rise, color))
            yield block(np.full(len(excessive), unseen), -above(excessive, color - 1))
