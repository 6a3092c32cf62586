"""The usual exact search: branch on each vertex that the clique cover misses, the last one first.

A frame holds a stable set, the candidates that could join it, and the branches still to try. Whenever the candidates
fit into clearly fewer words, the frame gets a compact graph of them, and the frames below work on that.

Threads divide the work without talking. All of them expand the top frames against one fixed target,
so they meet the same subtrees in the same order, and each searches every n-th.
"""

from typing import NamedTuple, Self

import numpy as np

from bnp.provisional import (
    BitMatrix,
    Bitset,
    CoverScratch,
    IntegerMatrix,
    Integers,
    assign,
    clear,
    count_common,
    cover,
    helper,
    insert,
    kernel,
    last_member,
    leading_zeros,
    members,
    remove,
    stopped,
    subtract,
)

from .compaction import Graphs, compact
from .findings import Findings, report
from .short_cover import ONE, cover_one_word, cover_two_words

SHARED_DEPTH = 3
GREEDY_STARTS = 8
WORTH_ONE_WORD = 3  # branches; for fewer, going from two words to one costs more than it saves
ROWS_PER_VERTEX = 5  # the given graph, and compact ones that shrink by a quarter each
ABANDONED = -1
WEIGHT, VERTEX, GRAPH, WORDS = range(4)
DEPTH, SUBTREES = range(2)


class DenseMemory(NamedTuple):
    """All the memory of one search, in few arrays, since each one passed slows a short search down."""

    rows: BitMatrix
    frames: IntegerMatrix  # the set's weight, its latest vertex, and its graph's first row and words
    numbers: Integers  # which start with the depth, and the number of subtrees met

    @classmethod
    def allocate(cls, words: int) -> Self:
        size = 64 * words
        rows, frames = np.empty(((ROWS_PER_VERTEX + 3) * size + 4, words), np.uint64), np.empty((size + 1, 4), np.int64)
        numbers = np.empty((2 * ROWS_PER_VERTEX + 7) * size, np.int64)
        numbers[DEPTH] = 0
        return cls(rows, frames, numbers)


class _Stack(NamedTuple):
    frames: IntegerMatrix
    candidates: BitMatrix
    branches: BitMatrix
    chosen: Bitset
    scratch: CoverScratch


@helper
def _laid_out(memory: DenseMemory) -> tuple[Graphs, _Stack]:
    rows, size = memory.rows, 64 * memory.rows.shape[1]
    tall = ROWS_PER_VERTEX * size
    lines, rest = memory.numbers[size : 7 * size].reshape(6, size), memory.numbers[7 * size :]
    words, merits, keys = rows.reshape(-1), lines[2].view(np.float64), lines[3].view(np.uint32)
    columns = words[tall * rows.shape[1] :].view(np.uint16)
    graphs = Graphs(
        words, rows.shape[1], rest[:tall], rest[tall:], lines[0], lines[1], merits, keys[:size], keys[size:], columns
    )
    scratch = CoverScratch(lines[4], lines[5].view(np.uint64), rows[-1])
    return graphs, _Stack(memory.frames, rows[tall + size :], rows[tall + 2 * size + 1 :], rows[-2], scratch)


@helper
def _begin(adjacency: BitMatrix, weights: Integers, graphs: Graphs, stack: _Stack) -> None:
    clear(stack.candidates[0])
    for vertex in range(len(weights)):
        assign(graphs.memory[vertex * graphs.most_words : (vertex + 1) * graphs.most_words], adjacency[vertex])
        graphs.weights[vertex], graphs.origins[vertex] = weights[vertex], vertex
        if weights[vertex] > 0:
            insert(stack.candidates[0], vertex)
    stack.frames[0, WEIGHT], stack.frames[0, GRAPH], stack.frames[0, WORDS] = 0, 0, adjacency.shape[1]


@helper
def _heaviest(vertices: Bitset, weights: Integers) -> int:
    """Or -1, of none."""
    best, best_weight = -1, 0
    for vertex in members(vertices):
        best, best_weight = vertex if weights[vertex] > best_weight else best, max(best_weight, weights[vertex])
    return best


@helper
def _start_greedily(adjacency: BitMatrix, weights: Integers, stack: _Stack, findings: Findings) -> None:
    """A few sets that always take the heaviest vertex left, so that a low target soon rises."""
    free, starts = stack.branches[0], stack.branches[1]
    assign(starts, stack.candidates[0])
    for _ in range(GREEDY_STARTS):
        clear(stack.chosen)
        vertex, weight = _heaviest(starts, weights), 0
        assign(free, stack.candidates[0])
        while vertex >= 0:
            insert(stack.chosen, vertex)
            remove(starts, vertex)
            remove(free, vertex)
            subtract(free, free, adjacency[vertex])
            vertex, weight = _heaviest(free, weights), weight + weights[vertex]
        if weight > findings.target[0]:
            report(findings, stack.chosen, weight)


@helper
def _cover(graphs: Graphs, stack: _Stack, depth: int, gap: int) -> int:
    """Find the frame's branches, and return their number. One word is left to `_finish`."""
    first, words, (unpaid, clique, affordable) = stack.frames[depth, GRAPH], stack.frames[depth, WORDS], stack.scratch
    rows, weights = graphs.memory[first * graphs.most_words :], graphs.weights[first:]
    branches = stack.branches[depth, :words]
    assign(branches, stack.candidates[depth])
    if words > 2:
        adjacency = rows[: 64 * words * words].reshape(64 * words, words)
        cover(adjacency, weights, gap, branches, CoverScratch(unpaid, clique, affordable[:words]))
    elif words == 2:
        cover_two_words(rows, weights, gap, branches, unpaid)
    return count_common(branches, branches)


@helper
def _expand(graphs: Graphs, stack: _Stack, depth: int, count: int, gap: int) -> int:
    """Find the branches among `count` candidates, in a compact graph if that pays. Returns the work."""
    frame, work, needed = stack.frames[depth], 0, (count + 63) >> 6
    compacts = depth == 0 or (frame[WORDS] > 2 and 4 * needed <= 3 * frame[WORDS])
    while True:
        if compacts:
            work += count * (10 + 3 * frame[WORDS])
            source, frame[GRAPH] = frame[GRAPH], frame[GRAPH] + 64 * frame[WORDS]
            frame[WORDS] = compact(graphs, source, frame[GRAPH], stack.candidates[depth, : frame[WORDS]])
        work += count * (5 if frame[WORDS] <= 2 else 10 + frame[WORDS])
        compacts = _cover(graphs, stack, depth, gap) >= WORTH_ONE_WORD and needed < frame[WORDS] == 2
        if not compacts:
            return work


@helper
def _report(stack: _Stack, depth: int, weight: int, findings: Findings) -> None:
    clear(stack.chosen)
    for above in range(1, depth + 1):
        insert(stack.chosen, stack.frames[above, VERTEX])
    report(findings, stack.chosen, weight)


@helper
def _finish(graphs: Graphs, stack: _Stack, top: int, findings: Findings, stop: Integers) -> int:
    """Search all below a frame of one word, where most steps are. Returns the work."""
    first, frames, depth, work = stack.frames[top, GRAPH], stack.frames, np.uint64(top), 0
    rows, weights, origins = graphs.memory[first * graphs.most_words :], graphs.weights[first:], graphs.origins[first:]
    candidates, weight = stack.candidates[top, 0], frames[top, WEIGHT]
    while not (stopped(stop) or findings.target[0] > findings.enough):
        if not candidates and weight > findings.worth_keeping:
            _report(stack, np.int64(depth), weight, findings)  # type: ignore[arg-type]
        branches = cover_one_word(rows, weights, findings.target[0] - weight, candidates, stack.scratch.unpaid)
        work += 150
        while not branches:
            if depth == np.uint64(top):
                return work
            depth -= ONE
            candidates, branches, weight = stack.candidates[depth, 0], stack.branches[depth, 0], frames[depth, WEIGHT]
        vertex = np.uint64(63 - leading_zeros(branches))
        stack.candidates[depth, 0], stack.branches[depth, 0] = candidates ^ ONE << vertex, branches ^ ONE << vertex
        frames[depth, WEIGHT], frames[depth + ONE, VERTEX] = weight, origins[vertex]
        candidates, weight, depth = stack.candidates[depth, 0] & ~rows[vertex], weight + weights[vertex], depth + ONE
    return ABANDONED


@helper
def _descend(graphs: Graphs, stack: _Stack, depth: int, vertex: int) -> None:
    frame, child = stack.frames[depth], stack.frames[depth + 1]
    row, neighbors = frame[GRAPH] + vertex, graphs.memory[frame[GRAPH] * graphs.most_words + vertex * frame[WORDS] :]
    remove(stack.branches[depth], vertex)
    remove(stack.candidates[depth], vertex)
    subtract(stack.candidates[depth + 1, : frame[WORDS]], stack.candidates[depth], neighbors)
    child[WEIGHT], child[VERTEX] = frame[WEIGHT] + graphs.weights[row], graphs.origins[row]
    child[GRAPH], child[WORDS] = frame[GRAPH], frame[WORDS]


@kernel
def search_dense(
    adjacency: BitMatrix,
    weights: Integers,
    rows: BitMatrix,
    frames: IntegerMatrix,
    numbers: Integers,
    findings: Findings,
    share: int,
    threads: int,
    opening_target: int,
    work: int,
    stop: Integers,
) -> bool:
    """Go on for so much work, in rough nanoseconds. True if this share of the search has run to its end."""
    memory = DenseMemory(rows, frames, numbers)  # whose parts are quicker to pass
    graphs, stack = _laid_out(memory)
    depth, subtrees = memory.numbers[DEPTH], memory.numbers[SUBTREES]
    if depth == 0:
        _begin(adjacency, weights, graphs, stack)
        _start_greedily(adjacency, weights, stack, findings)
        subtrees = 0
    shared_depth = SHARED_DEPTH if threads > 1 else -1
    while work > 0:
        weight, candidates = stack.frames[depth, WEIGHT], stack.candidates[depth, : stack.frames[depth, WORDS]]
        count = count_common(candidates, candidates)
        if count == 0 and weight > findings.worth_keeping:
            _report(stack, depth, weight, findings)
        if stopped(stop) or findings.target[0] > findings.enough:
            break
        subtrees += depth == shared_depth
        if count == 0 or (depth == shared_depth and subtrees % threads != share):
            depth -= 1
        else:
            target = opening_target if depth < shared_depth else findings.target[0]
            work -= 60 + _expand(graphs, stack, depth, count, target - weight)
            if stack.frames[depth, WORDS] == 1 and depth >= shared_depth:
                spent = _finish(graphs, stack, depth, findings, stop)
                if spent == ABANDONED:  # the search is over, and will not be resumed
                    break
                work, depth = work - spent, depth - 1
        vertex = -1
        while vertex < 0:
            if depth < 0:
                return True
            vertex = last_member(stack.branches[depth, : stack.frames[depth, WORDS]])
            depth -= vertex < 0
        _descend(graphs, stack, depth, vertex)
        depth += 1
    memory.numbers[DEPTH], memory.numbers[SUBTREES] = depth, subtrees
    return False
