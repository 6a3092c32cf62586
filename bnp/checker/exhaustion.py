"""Decides whether k sets of a family hold all vertices, by trying every way.

Let W be the heaviest set's weight. The *loss* of a set is W, less the weight that it is the first to cover. After j
sets, the uncovered vertices weigh at most (k − j)·W, so the losses so far sum to at most k·W − Σw. What is left of that
is the *slack*, and a set whose loss exceeds it is no longer a candidate. Some candidate must hold any uncovered vertex.
The search picks one vertex, and tries each of its candidates without those that it has tried before.
"""

import numpy as np

from bnp.checker import kernels, limits
from bnp.checker.compiler import helper, kernel, read_flag, trailing_zeros
from bnp.checker.kernels import Words
from bnp.checker.limits import require, require_path_room
from bnp.graph.sparse import Indices

_ONE = np.uint64(1)
_TRIED = limits.MACHINE_INTEGER  # in place of a loss


def has_cover(sets: Words, weights: Indices, colors: int, stop: Indices) -> bool:
    totals = np.empty(len(sets), np.int64)
    kernels.weigh_each(sets, weights, totals)
    heaviest = int(totals.max(initial=0))
    require(colors * heaviest < limits.MACHINE_INTEGER, "the colours times the heaviest set reach the limit of 2^62")
    slack = colors * heaviest - int(weights.sum())
    if slack < 0:
        return False
    levels, is_candidate = min(colors, len(weights)) + 1, heaviest - totals <= slack
    require_path_room(16 * levels * int(is_candidate.sum()))
    candidates, losses = np.empty((2, levels, is_candidate.sum()), np.int64)
    candidates[0], losses[0] = np.flatnonzero(is_candidate), heaviest - totals[is_candidate]
    uncovered = np.zeros((levels, sets.shape[1]), np.uint64)
    uncovered[0] = np.packbits(np.arange(64 * sets.shape[1]) < len(weights), bitorder="little").view("<u8")
    return _search(sets, weights, slack, heaviest // 5, candidates, losses, uncovered, stop)


@helper
def _easiest_vertex(
    sets: Words, candidates: Indices, losses: Indices, uncovered: Words, large_loss: int, efforts: Indices
) -> int:
    """An uncovered vertex, or -1. Any is correct; one whose candidates are few and lose much is quick."""
    efforts[:] = 0
    for place in range(len(candidates)):
        left = 1 - losses[place] / large_loss
        effort = 1 + int(300 * left * (left * left) * (left * left))
        for index in range(len(uncovered)):
            word = sets[candidates[place], index] & uncovered[index]
            while word:
                efforts[64 * index + trailing_zeros(word)] += effort
                word &= word - _ONE
    best = -1
    for index in range(len(uncovered)):
        word = uncovered[index]
        while word:
            vertex = 64 * index + trailing_zeros(word)
            word &= word - _ONE
            best = vertex if best < 0 or efforts[vertex] < efforts[best] else best
    return best


@helper
def _next_holder(sets: Words, candidates: Indices, losses: Indices, vertex: int) -> int:
    """The place of an untried candidate that holds the vertex, or -1."""
    for place in range(len(candidates)):
        if sets[candidates[place], vertex >> 6] >> np.uint64(vertex & 63) & _ONE and losses[place] != _TRIED:
            return place
    return -1


@helper
def _descend(
    sets: Words, weights: Indices, candidates: Indices, losses: Indices, uncovered: Words, count: int, slack: int
) -> int:
    """Keep in row 1 those of row 0's candidates whose losses are now within the slack, and count them."""
    kept = 0
    for place in range(count):
        candidate, loss = candidates[0, place], losses[0, place]
        for index in range(sets.shape[1]):
            word = sets[candidate, index] & uncovered[0, index] & ~uncovered[1, index]
            while word and loss <= slack:
                loss += weights[64 * index + trailing_zeros(word)]
                word &= word - _ONE
        candidates[1, kept], losses[1, kept] = candidate, loss
        kept += loss <= slack
    return kept


@kernel("boolean(uint64[:, ::1], int64[::1], int64, int64, int64[:, ::1], int64[:, ::1], uint64[:, ::1], int64[::1])")
def _search(
    sets: Words,
    weights: Indices,
    slack: int,
    small_loss: int,
    candidates: Indices,
    losses: Indices,
    uncovered: Words,
    stop: Indices,
) -> bool:
    """The last three matrices have a row for each number of chosen sets, and the first row is given."""
    levels, efforts = len(candidates), np.zeros(len(weights), np.int64)
    counts, slacks, vertices = np.zeros(levels, np.int64), np.zeros(levels, np.int64), np.zeros(levels, np.int64)
    depth, counts[0], slacks[0] = 0, candidates.shape[1], slack
    while not read_flag(stop):
        large_loss = max(slacks[depth], small_loss) + 1
        listed = candidates[depth, : counts[depth]]
        vertices[depth] = _easiest_vertex(sets, listed, losses[depth], uncovered[depth], large_loss, efforts)
        if vertices[depth] < 0:
            break
        place = _next_holder(sets, listed, losses[depth], vertices[depth]) if depth + 1 < levels else -1
        while place < 0:
            depth -= 1
            if depth < 0:
                return False
            place = _next_holder(sets, candidates[depth, : counts[depth]], losses[depth], vertices[depth])
        slack, losses[depth, place] = slacks[depth] - losses[depth, place], _TRIED
        for index in range(sets.shape[1]):
            uncovered[depth + 1, index] = uncovered[depth, index] & ~sets[candidates[depth, place], index]
        count = _descend(sets, weights, candidates[depth:], losses[depth:], uncovered[depth:], counts[depth], slack)
        depth += 1
        counts[depth], slacks[depth] = count, slack
    return True
