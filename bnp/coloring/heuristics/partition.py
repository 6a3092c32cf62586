"""A cover search for graphs whose colour classes must all be nearly as large as a stable set can be.

With n vertices, k colours and stable sets of at most α = ⌈n / k⌉ vertices, the classes together fall
short of α by the *slack* kα - n, and no more. Few sets are that large, so they are enumerated. The search
takes the vertex with the fewest sets left and tries each. A clique with as many uncovered vertices as
there are colours left must meet every further class, which strikes off most sets.

Tabu search does badly on just these graphs: boards, Latin squares and other designs.
"""

from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from bnp.kernels.bits import assign, contains, count_common, first_member, intersect, meets, subtract
from bnp.kernels.compiler import BitMatrix, Bitset, Integers, helper, kernel
from bnp.kernels.intrinsics import common, members
from bnp.kernels.packing import PackedSets, empty_rows, pack, pack_pairs
from bnp.masters.cover.contracts import HeuristicResult, HeuristicState
from bnp.masters.cover.heavy_sets import heavy_sets_in_slices

MOST_VERTICES = 1000
MOST_SETS = 200_000
MOST_CLIQUES = 2000
MOST_STEPS = 5_000_000
WORK_PER_CALL = 1_500_000
FOUND, EXHAUSTED = -1, -2


class Frames(NamedTuple):
    """Frame d has chosen d classes. Its sets are the rows from ends[d] to ends[d + 1]."""

    largest: int
    cliques: BitMatrix
    sets: BitMatrix
    ends: Integers
    cursors: Integers
    vertices: Integers
    uncovered: BitMatrix
    tight: BitMatrix
    counts: Integers


class Partition:
    """Tiles the graph with largest stable sets, if the bound leaves little room for others."""

    when = "background"
    capabilities = ("node_reductions", "threads")
    needs_only_conflicts = True

    def __init__(self) -> None:
        self._colors = 0
        self._calls: Iterator[PackedSets | None] = iter([])

    def run(self, state: HeuristicState) -> HeuristicResult:
        if self._colors != state.lower_bound:
            self._colors, self._calls = state.lower_bound, _tilings(state)
        return HeuristicResult(next(self._calls, None))


def _tilings(state: HeuristicState) -> Iterator[PackedSets | None]:
    """Yields None after each call's share of work, and the classes if it finds them."""
    frames, depth = (yield from _prepare(state)), 0
    while frames is not None and depth >= 0:
        depth = _search(frames, depth, WORK_PER_CALL)
        yield PackedSets(frames.uncovered[:-1] & ~frames.uncovered[1:]) if depth == FOUND else None


def _prepare(state: HeuristicState) -> Generator[None, None, Frames | None]:
    size, colors = len(state.items), state.lower_bound
    largest = -(-size // colors)
    least = size - (colors - 1) * largest
    if size > MOST_VERTICES or least < largest - 1 or max(map(len, state.incumbent)) > largest:
        return None
    ones, everything = np.ones(size, np.int64), pack([range(size)], size)
    if (yield from heavy_sets_in_slices(state.adjacency, ones, largest + 1, 1, MOST_STEPS, state.stop)) is None:
        return None
    sets = yield from heavy_sets_in_slices(state.adjacency, ones, least, MOST_SETS, MOST_STEPS, state.stop)
    if sets is None:
        return None
    complement = everything & ~state.adjacency & ~pack_pairs(np.arange(size), np.arange(size), size, size)
    cliques = yield from heavy_sets_in_slices(
        complement, ones, colors // 2 + 1, MOST_CLIQUES, MOST_STEPS // 10, state.stop
    )
    cliques = sets[:0] if cliques is None else cliques
    for clique in cliques[np.bitwise_count(cliques).sum(axis=1) >= colors]:
        sets = sets[(sets & clique).any(axis=1)]
    frames = Frames(
        largest=largest,
        cliques=cliques,
        sets=empty_rows((colors + 1) * len(sets), size),
        ends=np.zeros(colors + 2, np.int64),
        cursors=np.zeros(colors + 1, np.int64),
        vertices=np.full(colors + 1, np.bitwise_count(state.adjacency).sum(axis=1).argmax()),
        uncovered=empty_rows(colors + 1, size),
        tight=cliques.copy(),
        counts=np.zeros(size, np.int64),
    )
    frames.sets[: len(sets)] = np.random.default_rng(state.seed).permutation(sets)
    frames.ends[1], frames.uncovered[0] = len(sets), everything[0]
    return frames


@helper
def _newly_tight_cliques(frames: Frames, chosen: Bitset, uncovered: Bitset, colors_left: int) -> int:
    count = 0
    for row in range(len(frames.cliques)):
        clique = frames.cliques[row]
        if count_common(clique, uncovered) >= colors_left and not meets(clique, chosen):
            intersect(frames.tight[count], clique, uncovered)
            count += 1
    return count


@helper
def _fill_frame(frames: Frames, depth: int, chosen: Bitset) -> None:
    """Keep the parent's sets that still fit, and find the vertex with the fewest."""
    uncovered, colors_left = frames.uncovered[depth], len(frames.uncovered) - 1 - depth
    least = count_common(uncovered, uncovered) - (colors_left - 1) * frames.largest
    tight = _newly_tight_cliques(frames, chosen, uncovered, colors_left)
    for vertex in members(uncovered):
        frames.counts[vertex] = 0
    end = frames.ends[depth]
    for row in range(frames.ends[depth - 1], frames.ends[depth]):
        candidate, met = frames.sets[row], 0
        if count_common(candidate, uncovered) < least:
            continue
        while met < tight and meets(candidate, frames.tight[met]):
            met += 1
        if met == tight:
            assign(frames.sets[end], candidate)
            end += 1
            for vertex in common(candidate, uncovered):
                frames.counts[vertex] += 1
    frames.cursors[depth], frames.ends[depth + 1] = frames.ends[depth], end
    rarest = first_member(uncovered)
    for vertex in members(uncovered):
        if frames.counts[vertex] < frames.counts[rarest]:
            rarest = vertex
    frames.vertices[depth] = rarest


@kernel
def _search(frames: Frames, depth: int, work: int) -> int:
    """Go on from `depth`, and return the depth reached, FOUND or EXHAUSTED."""
    while work > 0:
        row, end = frames.cursors[depth], frames.ends[depth + 1]
        while row < end and not contains(frames.sets[row], frames.vertices[depth]):
            row += 1
        if row == end:
            depth -= 1
            if depth < 0:
                return EXHAUSTED
            continue
        frames.cursors[depth] = row + 1
        subtract(frames.uncovered[depth + 1], frames.uncovered[depth], frames.sets[row])
        if first_member(frames.uncovered[depth + 1]) < 0:
            return FOUND
        work -= end - frames.ends[depth] + len(frames.cliques) + 50
        depth += 1
        _fill_frame(frames, depth, frames.sets[row])
    return depth
