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
AMPLE = 1 << 60
END, SPARE, SMALLEST = range(3)


class _Runs(NamedTuple):
    lengths: Integers  # by place, of the run from there on
    firsts: Bitset  # the first colours of the runs around one vertex
    ends: Integers  # for each of those, the colour after the last


class _Classes(NamedTuple):
    """By colour."""

    costs: Integers
    heaviest: Integers  # NONE while it is unused
    room: Integers
    marks: Integers  # the latest vertex that cannot take it
    tally: Integers  # the end of the open colours in use, how many more classes there may be, and the least size


class _Needs(NamedTuple):
    """By vertex."""

    lists: MaskMatrix
    weights: Integers
    sizes: Integers
    offsets: Integers


def heaviest_by_class(terms: Terms, colors: Integers) -> Integers:
    heaviest = np.zeros(colors.max(initial=-1) + 1, np.int64)
    if terms.has_weights:
        np.maximum.at(heaviest, colors, terms.weights[terms.owners])
    return heaviest


def cost_of(terms: Terms, colors: Integers) -> int:
    used = np.flatnonzero(np.bincount(colors))
    return int(terms.color_costs[terms.in_palette(used)].sum() + heaviest_by_class(terms, colors).sum())


def ascending(terms: Terms, colors: Integers) -> Integers:
    """With each vertex's colours sorted."""
    return colors[np.lexsort([colors, terms.owners])] if terms.demands.max(initial=0) > 1 else colors


def tidied(terms: Terms, colors: Integers) -> Integers:
    """The classes of the open colour then follow the named ones without a gap, the dearest first."""
    if not terms.is_open:
        return colors
    is_kept = np.bincount(colors, minlength=terms.named) > 0
    is_kept[: terms.named] = True
    colors = (np.cumsum(is_kept) - 1)[colors]
    if not terms.has_weights:
        return colors
    heaviest = heaviest_by_class(terms, colors)
    heaviest[: terms.named] = AMPLE
    return ascending(terms, np.argsort(np.argsort(-heaviest, kind="stable"))[colors])


def is_valid(graph: Graph, terms: Terms, colors: Integers) -> bool:
    if len(colors) != terms.offsets[-1] or colors.min(initial=0) < 0:
        return False
    if terms.may_be_infeasible and not _keeps_conditions(terms, colors):
        return False
    return _are_apart(Adjacency.of(graph), terms.offsets, colors, np.empty_like(colors))


def _keeps_conditions(terms: Terms, colors: Integers) -> bool:
    loads = np.zeros(colors.max(initial=-1) + 1, np.int64)
    np.add.at(loads, colors, terms.sizes[terms.owners])
    return bool(
        (terms.is_open or len(loads) <= terms.named)
        and terms.lists[terms.owners, terms.in_palette(colors)].all()
        and loads.max(initial=0) <= (terms.capacity or 0)
        and np.count_nonzero(np.bincount(colors)) <= terms.most_classes
    )


def completed(graph: Graph, terms: Terms, colors: Integers, order: Integers) -> Integers | None:
    """Give the vertices of `order`, which hold NONE, their cheapest free colours in turn. None if one finds none."""
    if terms.may_be_infeasible:
        needs, classes = _Needs(terms.lists, terms.weights, terms.sizes, terms.offsets), _classes(terms, colors)
        return ascending(terms, colors) if _cheapest_fit(Adjacency.of(graph), needs, classes, order, colors) else None
    palette = len(colors) + 1  # zeros that are never touched take no memory
    runs = _Runs(np.empty_like(colors), np.zeros(palette // 64 + 1, np.uint64), np.zeros(palette, np.int64))
    _first_fit(Adjacency.of(graph), terms.offsets, order, colors, runs)
    return colors


def _classes(terms: Terms, colors: Integers) -> _Classes:
    """Those of a partial colouring, with room for every class of the open colour that it may come to need."""
    owners, given = terms.owners[colors != NONE], colors[colors != NONE]
    end = max(int(given.max(initial=NONE)) + 1, terms.named)
    costs = terms.color_costs[terms.in_palette(np.arange(end + len(colors) * terms.is_open))]
    heaviest, room, marks = np.full((3, len(costs)), [[NONE], [terms.capacity or 0], [NONE]])
    np.maximum.at(heaviest, given, terms.weights[owners])
    np.subtract.at(room, given, terms.sizes[owners])
    tally = np.array([end, terms.most_classes - len(np.unique(given)), terms.sizes.min(initial=AMPLE)])
    return _Classes(costs, heaviest, room, marks, tally)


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


@helper
def _price(needs: _Needs, classes: _Classes, vertex: int, color: int) -> int:
    """Twice what the vertex adds to the cost, and 1 more for a further class. AMPLE if it cannot have the colour."""
    is_listed = needs.lists[vertex, min(color, needs.lists.shape[1] - 1)]
    if not is_listed or classes.marks[color] == vertex or classes.room[color] < needs.sizes[vertex]:
        return AMPLE
    if classes.heaviest[color] != NONE:
        return 2 * max(needs.weights[vertex] - classes.heaviest[color], 0)
    return 2 * (classes.costs[color] + needs.weights[vertex]) + 1 if classes.tally[SPARE] else AMPLE


@helper
def _join(needs: _Needs, classes: _Classes, vertex: int, color: int) -> None:
    classes.tally[SPARE] -= classes.heaviest[color] == NONE
    classes.tally[END] = max(classes.tally[END], color + 1)
    classes.heaviest[color], classes.marks[color] = max(classes.heaviest[color], needs.weights[vertex]), vertex
    classes.room[color] -= needs.sizes[vertex]


@helper
def _cheapest_color(needs: _Needs, classes: _Classes, vertex: int) -> int:
    """Among the named ones and a new class of the open one."""
    best, least, last = NONE, AMPLE, needs.lists.shape[1] - 1
    for place in range(last + 1):
        color = classes.tally[END] if place == last and classes.tally[END] < len(classes.costs) else place
        price = _price(needs, classes, vertex, color)
        if price < least:
            best, least = color, price
    return best


@kernel
def _cheapest_fit(graph: Adjacency, needs: _Needs, classes: _Classes, order: Integers, colors: Integers) -> bool:
    first = 0  # the classes before this one are full
    for vertex in order:
        for other in neighbors_of(graph, vertex):
            for color in colors[needs.offsets[other] : needs.offsets[other + 1]]:
                if color != NONE:
                    classes.marks[color] = vertex
        while first < classes.tally[END] and classes.room[first] < classes.tally[SMALLEST]:
            first += 1
        free = first  # no colour before this one comes at no cost
        for place in range(needs.offsets[vertex], needs.offsets[vertex + 1]):
            while free < classes.tally[END] and _price(needs, classes, vertex, free):
                free += 1
            colors[place] = free if free < classes.tally[END] else _cheapest_color(needs, classes, vertex)
            if colors[place] == NONE:
                return False
            _join(needs, classes, vertex, colors[place])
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
