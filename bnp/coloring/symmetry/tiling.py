"""Colours a graph with as many colours as its largest cliques have vertices, by tiling it with orbits of stable sets.

A small group H permutes the classes. So a class S whose stabiliser is K comes with |H| / |K| disjoint images, and
their union is a *tile*. No clique may have more uncovered vertices than there are colours left. In particular each
class meets every *tight* clique, which has just that many. Few stable sets do.

An attempt lists the tiles that fit, for each K. If they are too many, it lays a promising one and lists again. Then an
exact cover search takes the vertex with the fewest tiles left, and tries each of them.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bnp.coloring.symmetry.groups import SmallGroup
from bnp.graph.sparse import Graph
from bnp.kernels.bits import assign, contains, count_common, first_member, intersect, meets, subtract, unite
from bnp.kernels.columns import substitute
from bnp.kernels.compiler import BitMatrix, Bitset, Integers, helper, kernel
from bnp.kernels.intrinsics import common, members
from bnp.kernels.packing import distinct_rows, empty_rows, incidence, pack, pack_pairs, renumbered, unpack
from bnp.masters.cover.columns import Columns
from bnp.runtime.pausing import SLICE

MOST_WORDS = 6_000_000  # in the tiles of all stabilisers
SAMPLE = 2000
RELIEF = 2.2  # how much easier a clique becomes with each vertex fewer
BLUR = 0.3  # of the spread of the tiles' merits
FOUND, EXHAUSTED = -1, -2


class _Tiles(NamedTuple):
    """For each tile: the vertices that it covers, one of its classes, and its number of classes."""

    covers: BitMatrix
    classes: BitMatrix
    lengths: Integers


class _Listing(NamedTuple):
    """The search for classes with one stabiliser K. The last three fields are its stack."""

    orbits: BitMatrix  # of each vertex, under H
    added: BitMatrix  # to a class with each vertex: its orbit under K
    excluded: BitMatrix  # from a class with each vertex
    required: BitMatrix  # a class must meet each of these
    cliques: BitMatrix
    needs: Integers  # a tile must cover so many vertices of each clique
    chosen: BitMatrix
    candidates: BitMatrix
    branches: BitMatrix


class _Frames(NamedTuple):
    """The exact cover's stack. Frame d has laid d tiles, and lists those that fit from ends[d] on."""

    cliques: BitMatrix
    leaders: Bitset  # one vertex of each orbit
    rows: Integers
    sketches: BitMatrix  # beside each row: the first 128 uncovered orbits that its tile covers, for a quick test
    ends: Integers
    cursors: Integers
    vertices: Integers
    colors_left: Integers
    uncovered: BitMatrix
    urgent: BitMatrix  # the cliques that the next tile may have to meet
    slacks: Integers
    counts: Integers


def tile(
    graph: Graph, cliques: BitMatrix, group: SmallGroup, budget: int, random: np.random.Generator
) -> Generator[int, None, tuple[Integers | None, bool]]:
    """One attempt, which yields the work of each slice. Returns a colouring or None, and whether it has tried all.

    The cliques are large maximal ones, and the largest must cover the graph.
    """
    size = len(graph)
    numbers = random.permutation(size)  # the listing favours low numbers
    adjacency = pack_pairs(numbers[graph.tails()], numbers[graph.neighbors], size, size)
    shuffled = SmallGroup(numbers[group.elements[:, np.argsort(numbers)]])
    tiling = _Tiling(adjacency, renumbered(cliques, numbers, size), shuffled, random)
    colors = yield from tiling.attempt(budget)
    if colors is not None and (colors.min() < 0 or not graph.is_proper(colors[numbers])):
        raise RuntimeError("the check of a tiling failed; please report this")
    return None if colors is None else colors[numbers], tiling.is_impossible


class _Tiling:
    """A partial colouring, which grows a tile at a time."""

    def __init__(
        self, adjacency: BitMatrix, cliques: BitMatrix, group: SmallGroup, random: np.random.Generator
    ) -> None:
        self._adjacency, self._cliques, self._group, self._random = adjacency, cliques, group, random
        self._size = size = len(adjacency)
        self._orbits = self._orbits_under(np.ones(len(group), bool))
        self._uncovered = pack([range(size)], size)[0]
        self._colors_left = int(_sizes(cliques).max())
        self._colors = np.full(size, -1)
        self.is_impossible = False
        """Whether the attempt has tried all tiles."""

    def attempt(self, budget: int) -> Generator[int, None, Integers | None]:
        """Each listing and the exact cover may take `budget`."""
        is_first = True
        while self._uncovered.any():
            listings = []
            for subgroup in self._group.subgroups:
                if len(self._group) <= self._colors_left * np.count_nonzero(subgroup):
                    listings.append((yield from self._list_tiles(subgroup, budget)))
            tiles = _Tiles(*(np.concatenate(field) for field in zip(*(each for each, _ in listings), strict=True)))
            if all(is_complete for _, is_complete in listings):
                outcome = yield from self._cover(tiles, budget)
                self.is_impossible = is_first and outcome == EXHAUSTED
                return self._colors if outcome == FOUND else None
            if len(choices := self._most_pressing(tiles)) == 0:
                return None
            self._lay(tiles.classes[self._most_relieving(tiles, choices)])
            is_first = False
        return self._colors

    def _orbits_under(self, subgroup: NDArray[np.bool_]) -> BitMatrix:
        images = self._group.elements[subgroup]
        return pack_pairs(np.tile(np.arange(self._size), len(images)), images.ravel(), self._size, self._size)

    def _list_tiles(self, subgroup: NDArray[np.bool_], budget: int) -> Generator[int, None, tuple[_Tiles, bool]]:
        """Those with this stabiliser, and whether they are all."""
        length = len(self._group) // int(subgroup.sum())
        listing, depth, count = self._new_listing(subgroup, length), 0, 0
        most = MOST_WORDS // (len(self._uncovered) * len(self._group.subgroups))
        covers, classes = (np.empty((most, len(self._uncovered)), np.uint64) for _ in range(2))
        spent, begun_share, at_first = 0, 1.0, len(unpack(listing.candidates[0]))
        # A listing that will not end within its budget is only good for a sample.
        while depth != EXHAUSTED and count < most and spent < budget * begun_share:
            depth, count, work = _list_classes(listing, covers, classes, depth, count, SLICE)
            begun = (at_first - len(unpack(listing.candidates[0]))) / len(self._group)
            spent, begun_share = spent + work, begun / (begun + len(unpack(listing.branches[0])) or 1)
            yield work + 200_000
        return _Tiles(covers[:count], classes[:count], np.full(count, length)), depth == EXHAUSTED

    def _new_listing(self, subgroup: NDArray[np.bool_], length: int) -> _Listing:
        size, cliques = self._size, self._cliques & self._uncovered
        added, excluded = self._orbits_under(subgroup), self._orbits.copy()
        substitute(added, self._adjacency, excluded)
        is_usable = ~(added & self._adjacency).any(axis=1) & (_sizes(self._orbits) == length * _sizes(added))
        needs = _sizes(cliques) - (self._colors_left - length)
        # Any image of the class may be the one that meets a clique which is not yet tight.
        pressing = (needs > 0) & (needs < length)
        images = np.zeros_like(cliques[pressing])
        substitute(cliques[pressing], self._orbits, images)
        required = distinct_rows(np.concatenate([cliques[needs == length], images]))
        stack = [empty_rows(size + 1, size) for _ in range(3)]
        stack[1][0] = self._uncovered & pack([np.flatnonzero(is_usable).tolist()], size)[0]
        return _Listing(self._orbits, added, excluded, required, cliques[pressing], needs[pressing], *stack)

    def _most_pressing(self, tiles: _Tiles) -> Integers:
        """The tiles on a vertex with the shortest orbit, since few classes can hold such a vertex."""
        vertices = self._random.permutation(unpack(self._uncovered))
        vertex = vertices[_sizes(self._orbits)[vertices].argmin()]
        is_free = _sizes(self._orbits)[vertex] == len(self._group)
        return np.flatnonzero(is_free | (tiles.covers & pack([[vertex]], self._size)).any(axis=1))

    def _most_relieving(self, tiles: _Tiles, choices: Integers) -> int:
        """Of a random sample, the tile that leaves the large cliques smallest."""
        sample = self._random.choice(choices, min(SAMPLE, 1 + len(choices) // 4))
        cliques = self._cliques[_sizes(self._cliques & self._uncovered) < self._colors_left]
        left = incidence(self._uncovered & ~tiles.covers[sample], self._size).astype(np.float32)
        sizes = left @ incidence(cliques, self._size).T.astype(np.float32)
        slacks = (self._colors_left - tiles.lengths[sample])[:, None] - sizes
        return int(sample[(RELIEF**-slacks).sum(axis=1).argmin()])

    def _cover(self, tiles: _Tiles, budget: int) -> Generator[int, None, int]:
        size, most, count = self._size, self._colors_left, len(tiles.covers)
        cliques = self._cliques[_sizes(self._cliques & self._uncovered) < most]  # every tile meets the others
        frames = _Frames(
            cliques=cliques,
            leaders=pack([np.unique(self._group.elements.min(axis=0)).tolist()], size)[0],
            rows=np.empty((most + 2) * count, np.int64),
            sketches=np.empty(((most + 2) * count, 2), np.uint64),
            ends=np.zeros(most + 2, np.int64),
            cursors=np.zeros(most + 1, np.int64),
            vertices=np.zeros(most + 1, np.int64),
            colors_left=np.full(most + 1, most),
            uncovered=np.tile(self._uncovered, (most + 1, 1)),
            urgent=cliques.copy(),
            slacks=np.zeros(len(cliques), np.int64),
            counts=np.zeros(size, np.int64),
        )
        frames.rows[:count], frames.ends[1] = self._promising_first(tiles, cliques), count
        sketched, places = unpack(frames.leaders & self._uncovered)[:128], np.full(size, -1)
        places[sketched] = np.arange(len(sketched))
        frames.sketches[:count] = renumbered(tiles.covers[frames.rows[:count]], places, 128)
        frames.vertices[0], depth = self._rarest_vertex(tiles), 0
        while depth >= 0 and budget > 0:
            depth, work = _search(tiles, frames, len(self._group), depth, min(budget, SLICE))
            budget -= work
            yield work
        for cursor in frames.cursors if depth == FOUND else []:
            if self._uncovered.any():
                self._lay(tiles.classes[frames.rows[cursor - 1]])
        return depth

    def _promising_first(self, tiles: _Tiles, cliques: BitMatrix) -> Integers:
        """The tiles that take the most from large cliques, in an order that chance blurs."""
        pressures = RELIEF ** (_sizes(cliques & self._uncovered) - self._colors_left) @ incidence(cliques, self._size)
        merits = Columns(tiles.covers).weigh((1000 * pressures).astype(np.int64)) / tiles.lengths
        return np.argsort(-merits + BLUR * merits.std() * self._random.random(len(merits)) if len(merits) else merits)

    def _rarest_vertex(self, tiles: _Tiles) -> int:
        sample, vertices = tiles.covers[:: 1 + len(tiles.covers) // 5000], unpack(self._uncovered)
        return vertices[int(incidence(sample, self._size).sum(axis=0)[vertices].argmin())]

    def _lay(self, first_class: Bitset) -> None:
        for image in np.unique(np.sort(self._group.elements[:, unpack(first_class)]), axis=0):
            self._colors_left -= 1
            self._colors[image] = self._colors_left
            self._uncovered &= ~pack([image.tolist()], self._size)[0]


def _sizes(sets: BitMatrix) -> Integers:
    return np.bitwise_count(sets).sum(axis=1, dtype=np.int64)


@helper
def _scarcest_requirement(listing: _Listing, depth: int) -> int:
    """Of those that the class does not meet yet, the one with the fewest candidates, or -1."""
    scarcest, fewest = -1, 1 << 30
    for row in range(len(listing.required)):
        count = count_common(listing.required[row], listing.candidates[depth])
        count += count_common(listing.required[row], listing.chosen[depth]) << 30
        if count < fewest:
            scarcest, fewest = row, count
    return scarcest


@helper
def _spread(listing: _Listing, first_class: Bitset, cover: Bitset) -> bool:
    """Make `cover` the tile of a class, and say whether that takes enough from each clique."""
    assign(cover, first_class)
    for vertex in members(first_class):
        unite(cover, cover, listing.orbits[vertex])
    for row in range(len(listing.needs)):
        if count_common(cover, listing.cliques[row]) < listing.needs[row]:
            return False
    return True


@kernel
def _list_classes(
    listing: _Listing, covers: BitMatrix, classes: BitMatrix, depth: int, count: int, budget: int
) -> tuple[int, int, int]:
    """Go on from `depth`, with `count` tiles listed. Returns both as they then are, and the work."""
    work, chosen, candidates, branches = 0, listing.chosen, listing.candidates, listing.branches
    while work < budget and count < len(covers):
        work += 30 + len(listing.required) * covers.shape[1]
        scarcest = _scarcest_requirement(listing, depth)
        if scarcest >= 0:
            intersect(branches[depth], listing.required[scarcest], candidates[depth])
        elif _spread(listing, chosen[depth], covers[count]):
            assign(classes[count], chosen[depth])
            count += 1
        while first_member(branches[depth]) < 0:
            depth -= 1
            if depth < 0:
                return EXHAUSTED, count, work
        vertex = first_member(branches[depth])
        unite(chosen[depth + 1], chosen[depth], listing.added[vertex])
        subtract(candidates[depth + 1], candidates[depth], listing.excluded[vertex])
        # At the top, a class with another vertex of this orbit would only give the same tile again.
        subtract(candidates[depth], candidates[depth], listing.added[vertex] if depth else listing.orbits[vertex])
        intersect(branches[depth], branches[depth], candidates[depth])
        depth += 1
    return depth, count, work


@helper
def _find_urgent_cliques(frames: _Frames, depth: int, longest: int) -> int:
    """A clique's slack is the number of classes to come that may miss it."""
    count = 0
    for row in range(len(frames.cliques)):
        size = count_common(frames.cliques[row], frames.uncovered[depth])
        if size > 0 and frames.colors_left[depth] - size < longest:
            assign(frames.urgent[count], frames.cliques[row])
            frames.slacks[count] = frames.colors_left[depth] - size
            count += 1
    return count


@helper
def _fits(frames: _Frames, urgent: int, cover: Bitset, length: int) -> bool:
    for row in range(urgent):
        if count_common(cover, frames.urgent[row]) + frames.slacks[row] < length:
            return False
    return True


@helper
def _fill_frame(tiles: _Tiles, frames: _Frames, depth: int, laid: int, longest: int) -> None:
    """Keep the parent's tiles that still fit beside the one at the place `laid`, and find the rarest vertex."""
    urgent, end = _find_urgent_cliques(frames, depth, longest), frames.ends[depth]
    for vertex in members(frames.leaders):
        frames.counts[vertex] = 0
    sketches, taken, last = frames.sketches, tiles.covers[frames.rows[laid]], end
    low, high = sketches[laid, 0], sketches[laid, 1]
    for place in range(np.uint64(frames.ends[depth - 1]), np.uint64(end)):  # without a branch
        frames.rows[np.uint64(last)] = place
        last += (sketches[place, 0] & low) | (sketches[place, 1] & high) == 0
    for place in frames.rows[end:last]:
        cover, length = tiles.covers[frames.rows[place]], tiles.lengths[frames.rows[place]]
        if not meets(cover, taken) and length <= frames.colors_left[depth] and _fits(frames, urgent, cover, length):
            frames.rows[end] = frames.rows[place]
            assign(sketches[end], sketches[place])
            end += 1
            for vertex in common(cover, frames.leaders):
                frames.counts[vertex] += 1
    frames.cursors[depth], frames.ends[depth + 1] = frames.ends[depth], end
    rarest = first_member(frames.uncovered[depth])
    for vertex in common(frames.uncovered[depth], frames.leaders):
        if frames.counts[vertex] < frames.counts[rarest]:
            rarest = vertex
    frames.vertices[depth] = rarest


@kernel
def _search(tiles: _Tiles, frames: _Frames, longest: int, depth: int, budget: int) -> tuple[int, int]:
    """Go on from `depth`. Returns the depth reached, FOUND or EXHAUSTED, and the work."""
    work = 0
    while work < budget:
        place, end = frames.cursors[depth], frames.ends[depth + 1]
        while place < end and not contains(tiles.covers[frames.rows[place]], frames.vertices[depth]):
            place += 1
        if place == end:
            depth -= 1
            if depth < 0:
                return EXHAUSTED, work
            continue
        frames.cursors[depth], row = place + 1, frames.rows[place]
        subtract(frames.uncovered[depth + 1], frames.uncovered[depth], tiles.covers[row])
        if first_member(frames.uncovered[depth + 1]) < 0:
            return FOUND, work
        frames.colors_left[depth + 1] = frames.colors_left[depth] - tiles.lengths[row]
        work += 100 + 5 * (end - frames.ends[depth] + len(frames.cliques))
        depth += 1
        _fill_frame(tiles, frames, depth, place, longest)
    return depth, work
