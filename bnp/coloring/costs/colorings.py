"""Colourings under terms: their cost, their check, and greedy ones."""

import numpy as np

from bnp.graph.sparse import Graph
from bnp.graph.terms import Terms
from bnp.kernels.compiler import Integers, helper, kernel

NONE = -1


def heaviest_by_class(weights: Integers, colors: Integers) -> Integers:
    heaviest = np.zeros(colors.max(initial=-1) + 1, np.int64)
    np.maximum.at(heaviest, colors, weights)
    return heaviest


def cost_of(terms: Terms, colors: Integers) -> int:
    if terms.problem == "weighted":
        return int(heaviest_by_class(terms.weights, colors).sum())
    used = np.flatnonzero(np.bincount(colors))
    return len(used) if terms.problem == "demands" else int(terms.costs[used].sum())


def tidied(terms: Terms, colors: Integers) -> Integers:
    """Without lists, the colours then run from 0, the dearest class first, and each vertex's ascend."""
    if terms.problem == "lists":
        return colors
    colors = np.unique(colors, return_inverse=True)[1]
    if terms.problem == "weighted":
        return np.argsort(np.argsort(-heaviest_by_class(terms.weights, colors), kind="stable"))[colors]
    return np.sort(terms.owners * len(colors) + colors) % max(len(colors), 1)


def is_valid(graph: Graph, terms: Terms, colors: Integers) -> bool:
    if len(colors) != terms.offsets[-1] or colors.min(initial=0) < 0:
        return False
    if terms.lists is not None and not terms.lists[colors, np.arange(len(graph))].all():
        return False
    return _are_apart(graph.starts, graph.neighbors, terms.offsets, colors, np.full(colors.max(initial=0) + 1, NONE))


def completed(graph: Graph, terms: Terms, colors: Integers, order: Integers) -> Integers | None:
    """Give the vertices of `order`, which hold NONE, their first free colours in turn. None if a list runs out."""
    if terms.lists is None:
        _first_fit(graph.starts, graph.neighbors, terms.offsets, order, colors, np.full(2 * len(colors) + 1, NONE))
        return colors
    prices = terms.costs.astype(np.float64)  # 0 for a colour that is in use
    prices[colors[colors != NONE]] = 0
    for vertex in order.tolist():
        offers = np.append(np.where(terms.lists[:, vertex], prices, np.inf), np.inf)  # the last stands for NONE
        offers[colors[graph.neighbors_of(vertex)]] = np.inf
        if offers[color := offers.argmin()] == np.inf:
            return None
        colors[vertex], prices[color] = color, 0
    return colors


@helper
def _mark_neighbors(
    starts: Integers, neighbors: Integers, offsets: Integers, vertex: int, colors: Integers, marks: Integers
) -> None:
    """Mark their colours with the vertex."""
    for neighbor in neighbors[starts[vertex] : starts[vertex + 1]]:
        for color in colors[offsets[neighbor] : offsets[neighbor + 1]]:
            if color != NONE:
                marks[color] = vertex


@kernel
def _first_fit(
    starts: Integers, neighbors: Integers, offsets: Integers, order: Integers, colors: Integers, marks: Integers
) -> None:
    for vertex in order:
        _mark_neighbors(starts, neighbors, offsets, vertex, colors, marks)
        color = 0
        for place in range(offsets[vertex], offsets[vertex + 1]):
            while marks[color] == vertex:
                color += 1
            colors[place], marks[color] = color, vertex


@kernel
def _are_apart(starts: Integers, neighbors: Integers, offsets: Integers, colors: Integers, marks: Integers) -> bool:
    for vertex in range(len(starts) - 1):
        _mark_neighbors(starts, neighbors, offsets, vertex, colors, marks)
        for color in colors[offsets[vertex] : offsets[vertex + 1]]:
            if marks[color] == vertex:
                return False
            marks[color] = vertex
    return True
