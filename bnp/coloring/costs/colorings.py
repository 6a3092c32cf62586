"""Colourings under terms: their cost, their check, and greedy ones.

Each vertex's colours ascend. With large demands most of them are consecutive, so the kernels take a whole *run* of
consecutive colours in one step.
"""

from typing import NamedTuple

import numpy as np

from bnp.graph.sparse import Graph
from bnp.graph.terms import Terms
from bnp.kernels.adjacency import Adjacency, neighbors_of
from bnp.kernels.arrays import fill
from bnp.kernels.bits import insert
from bnp.kernels.compiler import Bitset, Integers, MaskMatrix, helper, kernel
from bnp.kernels.intrinsics import members

NONE = -1


class _Runs(NamedTuple):
    lengths: Integers  # by place, of the run from there on
    firsts: Bitset  # the first colours of the runs around one vertex
    ends: Integers  # for each of those, the colour after the last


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
    """Without lists, the colours then run from 0, the dearest class first."""
    if terms.problem == "lists":
        return colors
    colors = (np.cumsum(np.bincount(colors) > 0) - 1)[colors]
    if terms.problem == "weighted":
        return np.argsort(np.argsort(-heaviest_by_class(terms.weights, colors), kind="stable"))[colors]
    return colors


def is_valid(graph: Graph, terms: Terms, colors: Integers) -> bool:
    if len(colors) != terms.offsets[-1] or colors.min(initial=0) < 0:
        return False
    if terms.lists is not None and not terms.lists[colors, np.arange(len(graph))].all():
        return False
    return _are_apart(Adjacency.of(graph), terms.offsets, colors, np.empty_like(colors))


def completed(graph: Graph, terms: Terms, colors: Integers, order: Integers) -> Integers | None:
    """Give the vertices of `order`, which hold NONE, their first free colours in turn. None if a list runs out."""
    if terms.lists is not None:
        prices, marks = terms.costs.copy(), np.full(len(terms.costs), NONE)
        prices[colors[colors != NONE]] = 0
        return colors if _cheapest_fit(Adjacency.of(graph), terms.by_vertex, order, colors, prices, marks) else None
    palette = len(colors) + 1  # zeros that are never touched take no memory
    runs = _Runs(np.empty_like(colors), np.zeros(palette // 64 + 1, np.uint64), np.zeros(palette, np.int64))
    _first_fit(Adjacency.of(graph), terms.offsets, order, colors, runs)
    return colors


@helper
def _measure_runs(colors: Integers, start: int, end: int, lengths: Integers) -> None:
    """For each of one vertex's places, the length of the run from there on."""
    for place in range(end - 1, start - 1, -1):
        goes_on = place + 1 < end and colors[place + 1] == colors[place] + 1
        lengths[place] = lengths[place + 1] + 1 if goes_on else 1


@helper
def _note_runs(colors: Integers, start: int, end: int, runs: _Runs) -> int:
    """Note one neighbour's runs, and return the first colour of the last."""
    first = 0
    while start < end and colors[start] != NONE:
        first = colors[start]
        runs.ends[first] = max(runs.ends[first], first + runs.lengths[start])
        insert(runs.firsts, first)
        start += runs.lengths[start]
    return first


@helper
def _take(colors: Integers, place: int, end: int, color: int, stop: int) -> int:
    """Fill the places up to `end` with the colours up to `stop`. Returns the next place."""
    count = max(min(end - place, stop - color), 0)
    for step in range(count):
        colors[place + step] = color + step
    return place + count


@kernel
def _first_fit(graph: Adjacency, offsets: Integers, order: Integers, colors: Integers, runs: _Runs) -> None:
    for vertex in range(len(offsets) - 1):
        _measure_runs(colors, offsets[vertex], offsets[vertex + 1], runs.lengths)
    for vertex in order:
        place, end, color, last = offsets[vertex], offsets[vertex + 1], 0, 0
        for other in neighbors_of(graph, vertex):
            last = max(last, _note_runs(colors, offsets[other], offsets[other + 1], runs))
        for first in members(runs.firsts[: last // 64 + 1]):
            place = _take(colors, place, end, color, first)
            color, runs.ends[first] = max(color, runs.ends[first]), 0
        fill(runs.firsts[: last // 64 + 1], 0)
        _take(colors, place, end, color, color + end - place)
        _measure_runs(colors, offsets[vertex], end, runs.lengths)


@kernel
def _cheapest_fit(
    graph: Adjacency, lists: MaskMatrix, order: Integers, colors: Integers, prices: Integers, marks: Integers
) -> bool:
    """A colour that is in use has the price 0."""
    for vertex in order:
        for other in neighbors_of(graph, vertex):
            if colors[other] != NONE:
                marks[colors[other]] = vertex
        best, own = NONE, lists[vertex]
        for color in range(len(own)):
            if own[color] and marks[color] != vertex and (best == NONE or prices[color] < prices[best]):
                best = color
        if best == NONE:
            return False
        colors[vertex], prices[best] = best, 0
    return True


@helper
def _share_a_color(offsets: Integers, colors: Integers, lengths: Integers, vertex: int, other: int) -> bool:
    mine, theirs = offsets[vertex], offsets[other]
    while mine < offsets[vertex + 1] and theirs < offsets[other + 1]:
        if colors[mine] + lengths[mine] <= colors[theirs]:
            mine += lengths[mine]
        elif colors[theirs] + lengths[theirs] <= colors[mine]:
            theirs += lengths[theirs]
        else:
            return True
    return False


@kernel
def _are_apart(graph: Adjacency, offsets: Integers, colors: Integers, lengths: Integers) -> bool:
    for vertex in range(len(graph.starts) - 1):
        for place in range(offsets[vertex] + 1, offsets[vertex + 1]):
            if colors[place] <= colors[place - 1]:
                return False
        _measure_runs(colors, offsets[vertex], offsets[vertex + 1], lengths)
        for other in neighbors_of(graph, vertex):
            if other < vertex and _share_a_color(offsets, colors, lengths, vertex, other):
                return False
    return True
