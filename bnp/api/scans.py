"""The chromatic numbers of many graphs. Tiny ones are coloured in batches, and the others by the whole solver."""

import os
from collections.abc import Iterable, Iterator
from itertools import groupby, islice
from typing import Any

from bnp.coloring.bounds.batches import UNDECIDED, chromatic_indices, color_counts
from bnp.errors import InputError
from bnp.formats import graph6, stream
from bnp.formats.reading import Reading
from bnp.formats.source import Source
from bnp.graph.batch import MOST_TINY_VERTICES, Batch
from bnp.graph.inputs import as_graph
from bnp.graph.sparse import Graph

MOST_AT_ONCE = 2048


def chromatic_numbers(graphs: Iterable[Any] | str | os.PathLike[str], *, edges: bool = False) -> Iterator[int]:
    """The proven chromatic number of each graph in turn, or with `edges` its chromatic index.

    Each of `graphs` is a line of graph6 or sparse6, or anything that `solve` takes. A path stands for its file's
    graphs. It reads up to a few thousand graphs ahead.
    """
    reading = Reading(edges=True, multigraph=None) if edges else Reading()
    if isinstance(graphs, str | os.PathLike):
        return _numbers(stream(graphs, reading), edges)
    if not isinstance(graphs, Iterable) or hasattr(graphs, "nbunch_iter"):
        raise InputError(f"expected several graphs or a path, not one {type(graphs).__name__}")
    return _numbers(_batches(graphs, reading), edges)


def _numbers(pieces: Iterable[Graph | Batch], edges: bool) -> Iterator[int]:
    for piece in pieces:
        if isinstance(piece, Graph):
            yield _solved(piece, edges)
            continue
        numbers = chromatic_indices(piece.matrices()) if edges else color_counts(piece)
        for place, number in enumerate(numbers.tolist()):
            yield _solved(piece[place], edges) if number == UNDECIDED else number


def _solved(graph: Graph, edges: bool) -> int:
    from bnp.api.coloring import chromatic_number

    return chromatic_number(graph, edges=edges)


def _batches(graphs: Iterable[Any], reading: Reading) -> Iterator[Graph | Batch]:
    for are_lines, run in groupby(graphs, lambda graph: isinstance(graph, str | bytes)):
        if are_lines:
            while lines := list(islice(run, MOST_AT_ONCE)):
                yield from _gathered(_read(lines, reading))
        else:
            yield from _gathered(as_graph(graph, multigraph=reading.multigraph) for graph in run)


def _read(lines: list[str | bytes], reading: Reading) -> Iterator[Graph | Batch]:
    texts = [(line.encode() if isinstance(line, str) else line).strip() for line in lines]
    pieces = list(graph6.read(Source("the graphs", iter([b"\n".join(texts)]), reading, [])))
    if sum(len(piece) if isinstance(piece, Batch) else 1 for piece in pieces) != len(lines):
        raise InputError("each text must be one graph in graph6 or sparse6, and one is empty or has several lines")
    return iter(pieces)


def _gathered(pieces: Iterator[Any]) -> Iterator[Graph | Batch]:
    """Tiny graphs of one size that follow each other become a batch."""

    def tiny_size(piece: Graph | Batch) -> int:
        is_tiny = isinstance(piece, Graph) and len(piece) <= MOST_TINY_VERTICES and not piece.is_multigraph
        return len(piece) * is_tiny

    for size, run in groupby(pieces, tiny_size):
        while size and (graphs := list(islice(run, MOST_AT_ONCE))):
            yield Batch.of_graphs(graphs)
        yield from run
