"""Tries all ways to cover some items with k columns of a pool, under fixed dual weights.

Let no column outweigh W. Choose the columns one after another, and call W, less the weight that a column is the first
to cover, its *loss*. The losses of k columns that cover everything sum to the *slack* k·W - Σw. So each choice uses up
slack, and raises the loss of the columns that it overlaps. A column remains a *candidate* while its loss is within the
slack that is left. The search branches on the candidates that hold one item.

A step takes less than a microsecond, where a node with an LP takes milliseconds. But the steps multiply much faster
with the slack than such nodes do, so this search replaces only the last levels of a tree.
"""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bnp.kernels.bits import insert, remove, subtract
from bnp.kernels.compiler import BitMatrix, Bitset, IntegerMatrix, Integers, helper, kernel, slicing_helper
from bnp.kernels.intrinsics import common, members, trailing_zeros
from bnp.kernels.packing import empty_rows
from bnp.kernels.vectors import lanes_equal, least_lane, load, minimum, ones_at, plus, times
from bnp.masters.cover.columns import Columns

Efforts = Annotated[NDArray[np.uint16], 1]

LANES = 32
MOST_EFFORT = 300  # below a candidate without a loss; below one that uses all the slack it is 1
COVERED = 1 << 15  # is added to an item's effort, so that it is not chosen
WORK_PER_STEP, WORK_PER_CANDIDATE = 150, 4


class Outcome(NamedTuple):
    work: int
    """In rough nanoseconds."""
    cover: Columns | None
    is_refuted: bool


class _Pool(NamedTuple):
    """The columns are in the order of their first losses."""

    columns: BitMatrix
    holders: BitMatrix  # for each item, the columns that hold it
    weights: Integers
    small_loss: int  # one that leaves much to search, even if it uses all the slack


class _Stack(NamedTuple):
    """The matrices, and the arrays up to `chosen`, have one row for each level."""

    candidates: BitMatrix
    losses: IntegerMatrix
    uncovered: BitMatrix
    words: Integers  # beyond so many, the level has no candidate
    slacks: Integers
    items: Integers
    chosen: Integers
    listed: Integers  # the candidates of the newest level
    efforts: Efforts  # a guess of the steps below each of those
    zeros: Efforts
    overlaps: Integers  # the weight that each candidate shares with the newest choice; 0 between steps


def backtrack(pool: Columns, weights: Integers, classes: int, most_work: int) -> Outcome:
    totals, size = pool.weigh(weights), len(weights)
    heaviest = int(totals.max(initial=0))
    slack = classes * heaviest - int(weights.sum())
    if slack < 0:
        return Outcome(0, None, True)
    order = np.argsort(-totals, kind="stable")[: np.count_nonzero(heaviest - totals <= slack)]
    columns, count, levels = pool.items[order], len(order), classes + 1
    words, slacks, items, chosen = np.zeros((4, levels), np.int64)
    stack = _Stack(
        empty_rows(levels, count),
        np.empty((levels, count), np.int64),
        empty_rows(levels, size),
        words,
        slacks,
        items,
        chosen,
        np.arange(count),
        np.empty(count, np.uint16),
        np.zeros(LANES, np.uint16),
        np.zeros(count, np.int64),
    )
    stack.losses[0], stack.slacks[0], stack.words[0] = heaviest - totals[order], slack, stack.candidates.shape[1]
    depth, work = _search(_Pool(columns, empty_rows(size, count), weights, heaviest // 5), stack, most_work)
    is_covered = depth >= 0 and not stack.uncovered[depth].any()
    return Outcome(work, Columns(columns[stack.chosen[:depth]]) if is_covered else None, depth < 0)


@helper
def _effort(loss: int, share_per_loss: float) -> int:
    left = 1 - loss * share_per_loss
    return 1 + int(MOST_EFFORT * (left * left) * (left * left) * left)


@helper
def _easiest_item(pool: _Pool, stack: _Stack, depth: int, count: int) -> int:
    """The uncovered item whose candidates promise the least effort together, or -1. An overflow only misguides."""
    best, least, half = -1, COVERED, np.uint64(LANES)
    for word in range(pool.columns.shape[1]):
        low = high = load(stack.zeros, 0)
        for place in range(count):
            items, effort = pool.columns[np.uint64(stack.listed[place]), word], stack.efforts[place]
            low = plus(low, times(ones_at(items, stack.zeros), effort))
            high = plus(high, times(ones_at(items >> half, stack.zeros), effort))
        for side in range(2):
            covered = ones_at(~stack.uncovered[depth, word] >> np.uint64(LANES * side), stack.zeros)
            efforts = high if side else low
            efforts = plus(minimum(efforts, COVERED - 1), times(covered, COVERED))
            if least_lane(efforts) < least:
                least = least_lane(efforts)
                best = 64 * word + LANES * side + trailing_zeros(lanes_equal(efforts, least))
    return best


@slicing_helper
def _candidates(stack: _Stack, depth: int) -> Bitset:
    return stack.candidates[depth, : stack.words[depth]]


@helper
def _drop_overlapping(pool: _Pool, stack: _Stack, depth: int, column: int) -> None:
    """Make a level's first candidates from its parent's, by whole words."""
    slack, stack.words[depth] = stack.slacks[depth], 0
    for word in range(stack.words[depth - 1]):
        if stack.losses[0, 64 * word] > slack:
            break
        stack.candidates[depth, word], stack.words[depth] = stack.candidates[depth - 1, word], word + 1
    candidates = _candidates(stack, depth)
    for item in common(pool.columns[column], stack.uncovered[depth - 1]):
        if pool.weights[item] > slack:
            subtract(candidates, candidates, pool.holders[item])
    for item in common(pool.columns[column], stack.uncovered[depth - 1]):
        for other in common(candidates, pool.holders[item]):
            stack.overlaps[other] += pool.weights[item]


@helper
def _list_candidates(pool: _Pool, stack: _Stack, depth: int) -> int:
    """Work out their losses, drop those beyond the slack, and count the others."""
    candidates, slack, count = _candidates(stack, depth), stack.slacks[depth], 0
    share_per_loss = 1 / (max(slack, pool.small_loss) + 1)
    for column in members(candidates):
        loss, stack.overlaps[column] = stack.losses[depth - 1, column] + stack.overlaps[column], 0
        stack.losses[depth, column], stack.listed[count] = loss, column
        stack.efforts[count] = _effort(min(loss, slack), share_per_loss)
        candidates[column >> 6] ^= np.uint64(loss > slack) << np.uint64(column & 63)
        count += loss <= slack
    return count


@helper
def _start(pool: _Pool, stack: _Stack) -> None:
    for item in range(len(pool.weights)):
        insert(stack.uncovered[0], item)
    for column in range(len(pool.columns)):
        insert(stack.candidates[0], column)
        stack.efforts[column] = _effort(stack.losses[0, column], 1 / (max(stack.slacks[0], pool.small_loss) + 1))
        for item in members(pool.columns[column]):
            insert(pool.holders[item], column)


@helper
def _next_branch(pool: _Pool, stack: _Stack, depth: int) -> int:
    """A candidate that holds the level's item, or -1. Later branches need not try it again."""
    for column in common(_candidates(stack, depth), pool.holders[stack.items[depth]]):
        remove(stack.candidates[depth], column)
        return column
    return -1


@kernel
def _search(pool: _Pool, stack: _Stack, most_work: int) -> tuple[int, int]:
    """The depth at which it ends, which is -1 if there is no cover, and the work."""
    _start(pool, stack)
    depth, work, count = 0, 0, len(pool.columns)
    while work < most_work:
        work += WORK_PER_STEP + count * (WORK_PER_CANDIDATE + pool.columns.shape[1])
        stack.items[depth] = _easiest_item(pool, stack, depth, count)
        if stack.items[depth] < 0:
            break
        column = _next_branch(pool, stack, depth) if depth + 1 < len(stack.slacks) else -1
        while column < 0:
            depth -= 1
            if depth < 0:
                return depth, work
            column = _next_branch(pool, stack, depth)
        stack.chosen[depth], stack.slacks[depth + 1] = column, stack.slacks[depth] - stack.losses[depth, column]
        subtract(stack.uncovered[depth + 1], stack.uncovered[depth], pool.columns[column])
        depth += 1
        _drop_overlapping(pool, stack, depth, column)
        count = _list_candidates(pool, stack, depth)
    return depth, work
