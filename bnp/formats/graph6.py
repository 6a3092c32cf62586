"""nauty's graph6, sparse6 and digraph6: one graph a line, at six bits a character."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np
from numpy.typing import NDArray

from bnp.formats.source import Source, quote
from bnp.graph.batch import MOST_TINY_VERTICES, Batch
from bnp.graph.sparse import Graph, Indices

_LINE = re.compile(rb"(?:>>(?:graph|sparse|digraph)6<<)?+([:&]?)(~~[?-~]{6}|~[?-}][?-~]{2}|[?-}])([?-~]*+)")
_NO_GRAPH = re.compile(rb"(?:>>(?:graph|sparse|digraph)6<<|#.*|\x1a)?")


def read(source: Source) -> Iterator[Graph | Batch]:
    line = 1
    for block in _whole_lines(source):
        position = 0
        while position < len(block):
            size = block[position] - 63 if block[position] != 126 else _number(block[position + 1 : position + 4])
            if 1 <= size <= MOST_TINY_VERTICES and (run := _run_pattern(size).match(block, position)):
                batch = _batch(source, size, run.group(), line)
                yield batch
                line, position = line + len(batch), run.end()
            else:
                end = block.index(b"\n", position) + 1
                if not _NO_GRAPH.fullmatch(text := block[position:end].strip()):
                    graph = _read_line(source, text, line)
                    yield graph if graph.graph6 else replace(graph, graph6=text.rpartition(b"<")[2])
                line, position = line + 1, end


def is_graph(text: bytes) -> bool:
    """Whether the line is exactly one graph."""
    parts = _LINE.fullmatch(text)
    return parts is not None and (parts[1] == b":" or len(parts[3]) == _characters(_size(parts[2]), parts[1]))


def _whole_lines(source: Source) -> Iterator[bytes]:
    pending, after_return = bytearray(), False
    if "text" in vars(source) or not (start := source.peek()).isascii() or b"\0" in start:  # an editor has saved it
        source.chunks = iter([source.text.encode()])
    for chunk in filter(None, source.chunks):
        chunk, after_return = chunk.removeprefix(b"\n" * after_return), chunk.endswith(b"\r")
        whole, end, rest = chunk.replace(b"\r\n", b"\n").replace(b"\r", b"\n").rpartition(b"\n")
        if end:
            yield bytes(pending + whole + end)
            pending.clear()
        pending += rest
        source.check_size(len(pending))
    if pending:
        yield bytes(pending + b"\n")


def _read_line(source: Source, text: bytes, line: int) -> Graph | Batch:
    if not (parts := _LINE.fullmatch(text)):
        found = quote(text[:80].decode(errors="replace"))
        hint = "; nauty's copyg expands incremental sparse6" if text.startswith(b";") else ""
        raise source.error(f"expected a graph in graph6 or sparse6, found {found}{hint}", line)
    kind, size, body = parts[1], _size(parts[2]), parts[3]
    source.check("vertices", size, line)
    if kind == b":":
        return source.graph(range(size), _sparse_edges(source, size, body, line), line, "edges")
    if len(body) != (needed := _characters(size, kind)):
        fault = "is cut short" if len(body) < needed else "is too long"
        counts = f"{size:,} vertices need {needed:,} characters, not {len(body):,}"
        raise source.error(f"the graph6 line {fault}: {counts}", line)
    if not kind and 1 <= size <= MOST_TINY_VERTICES:
        return _batch(source, size, _prefix(size) + body + b"\n", line)
    bits = _bits(body)[: size * size if kind else size * (size - 1) // 2]
    source.check("edges", int(np.count_nonzero(bits)), line)
    ones = np.flatnonzero(bits)
    if kind:
        return source.graph(range(size), np.column_stack(np.divmod(ones, max(size, 1))), line, "arcs")
    column_starts = np.arange(size) * (np.arange(size) - 1) // 2
    columns = np.searchsorted(column_starts, ones, side="right") - 1
    return source.graph(range(size), np.column_stack([ones - column_starts[columns], columns]), line)


def _sparse_edges(source: Source, size: int, body: bytes, line: int) -> Indices:
    """Each group is a bit that advances the current vertex, then a vertex to join it to or, if larger, to jump to."""
    bits, width = _bits(body), max(size - 1, 0).bit_length() + 1
    groups, padding = np.split(bits, [len(bits) - len(bits) % width])
    if len(padding) > 6 or not padding[1:].all():
        raise source.error("the sparse6 line is cut short: it ends within an edge", line)
    groups = groups.reshape(-1, width)
    steps, named = groups[:, 0].cumsum(dtype=np.int64), np.zeros(len(groups), np.int64)
    for digits in groups.T[1:]:
        named = 2 * named + digits
    current = steps + np.maximum.accumulate(np.append(0, named - steps))[:-1]
    before_padding = max(len(bits) - 7 + width, 0) // width  # some writers pad with a whole character
    if (np.maximum(current, named)[:before_padding] >= size).any():
        raise source.error(f"the sparse6 line goes on beyond its {size:,} vertices", line)
    return np.column_stack([named, current])[(named <= current) & (current < size)]


def _batch(source: Source, size: int, run: bytes, line: int) -> Batch:
    source.check("vertices", size, line)
    source.refuse_matrix_conflicts()
    characters = np.frombuffer(run, np.uint8).reshape(-1, run.index(b"\n") + 1)
    matrices = np.unpackbits(characters - 63, axis=1).view(bool).take(_bit_of_entry(size), axis=1)
    batch = Batch.of_matrices(matrices.reshape(-1, size, size), run)
    source.check("edges", int(np.diff(batch.starts[::size]).max()) // 2)
    return batch


@cache
def _bit_of_entry(size: int) -> Indices:
    """The bit of a line's bytes that holds each entry of the matrix. The diagonal gets bit 0, which is never set."""
    positions = np.zeros((size, size), np.int64)
    character, bit = np.divmod(np.arange(size * (size - 1) // 2), 6)
    positions[np.tril_indices(size, -1)] = 8 * (len(_prefix(size)) + character) + 2 + bit
    return (positions + positions.T).ravel()


@cache
def _run_pattern(size: int) -> re.Pattern[bytes]:
    return re.compile(rb"(?:%s[?-~]{%d}\n)++" % (re.escape(_prefix(size)), _characters(size, b"")))


def _prefix(size: int) -> bytes:
    return bytes([63 + size] if size < 63 else [126, 63, 63 + size // 64, 63 + size % 64])


def _size(prefix: bytes) -> int:
    return _number(prefix[len(prefix) // 4 :])  # after no, one or two tildes


def _number(characters: bytes) -> int:
    return sum((character - 63) << 6 * place for place, character in enumerate(reversed(characters)))


def _characters(size: int, kind: bytes) -> int:
    return ((size * size if kind == b"&" else size * (size - 1) // 2) + 5) // 6


def _bits(body: bytes) -> NDArray[np.uint8]:
    return np.unpackbits(np.frombuffer(body, np.uint8) - 63).reshape(-1, 8)[:, 2:].ravel()
