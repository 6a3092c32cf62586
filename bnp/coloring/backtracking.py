"""Exact DSATUR on a part, and its moves as a proof.

A colour's *founder* is the first vertex to have it. Giving a vertex a colour in use merges it with the
founder, and passing that colour over joins the two by an edge. So the founders are always a clique,
and a vertex with no colour left extends it.
"""

from functools import partial

import numpy as np

from bnp.coloring.bounds.claims import Bound
from bnp.coloring.bounds.dsatur import NO_COLOR_LEFT, TINY_GRAPH_MOVES, Dsatur
from bnp.coloring.parts import Part
from bnp.kernels.compiler import IntegerMatrix, Integers
from bnp.storage.writer import Writer

VERTEX_VISITS = 500_000  # between two looks at the limits


def try_dsatur(part: Part) -> None:
    """Briefly, on a tiny part. The proof comes from a replay, and only if it is needed."""
    first_limit = _first_limit(part)
    search = Dsatur(part.graph, part.clique, first_limit)
    moves = search.advance(TINY_GRAPH_MOVES, part.target)
    if search.limit < first_limit:
        part.offer_coloring(search.best, "dsatur")
    if search.is_exhausted:
        part.offer_bound(Bound.of(search.limit, "dsatur", partial(_write, part.vertices, moves)))


def run_dsatur(part: Part) -> None:
    runtime, writer, first_limit = part.runtime, part.context.writer, _first_limit(part)
    search = Dsatur(part.graph, part.clique, first_limit)
    proof = _Proof(writer, part.vertices) if writer else None
    while part.needs_work and not search.is_exhausted:
        moves = search.advance(VERTEX_VISITS // len(part.graph) // (10 if proof else 1) + 1, part.target)
        runtime.stats.counts["nodes"] += int(np.count_nonzero(moves[:, 1] >= 0))
        if proof:
            proof.follow(moves)
        if search.limit < min(first_limit, part.upper):
            part.offer_coloring(search.best, "dsatur")
    if search.is_exhausted:
        part.offer_bound(Bound.of(search.limit, "dsatur", lambda _writer: proof.root if proof else 0))


def _first_limit(part: Part) -> int:
    return part.upper if part.context.options.k is None else part.target + 1


def _write(vertices: Integers, moves: IntegerMatrix, writer: Writer) -> int:
    proof = _Proof(writer, vertices)
    proof.follow(moves)
    return proof.root


class _Proof:
    """A proof follows DSATUR's moves, and records them as a Ryan-Foster tree."""

    def __init__(self, writer: Writer, vertices: Integers) -> None:
        self._recorder, self._size = writer.recorder(vertices), len(vertices)
        self.root = self._recorder.open_tree()
        self._path: list[tuple[int | None, list[int]]] = [(self.root, [])]
        """At each depth: the node that stands for the colours not yet tried, if there are any, and the founders."""

    def follow(self, moves: IntegerMatrix) -> None:
        for vertex, color in moves.tolist():
            node, founders = self._path.pop()
            if node is None:
                continue
            if color == len(founders):
                self._path += [(None, founders), (node, [*founders, vertex])]
            elif color >= 0:
                same, differ = self._recorder.split(node, founders[color], vertex)
                self._path += [(differ, founders), (same, founders)]
            else:
                weights = np.zeros(self._size, np.int64)
                weights[founders + [vertex] * (color == NO_COLOR_LEFT)] = 1
                self._recorder.weights(node, weights, 1)
