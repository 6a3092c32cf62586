"""METIS: a line `VERTICES EDGES [FORMAT [WEIGHTS]]`, then each vertex's neighbours on a line, which may be blank."""

import re
from collections.abc import Iterator

import numpy as np

from bnp.formats.source import Source, blocks, quote
from bnp.graph.sparse import Graph, Indices

_COMMENT = re.compile(r"[%#].*")
_HEADER = re.compile(r"^[ \t]*+([^%#\s].*)\n?", re.MULTILINE)
_NOT_A_NUMBER = re.compile(r"[^0-9 \t\n]|[0-9]{19}")
_SEPARATORS = str.maketrans(",;\xa0\f", "    ")
_LINE_END = -1
_COMMENT_LINE = -2


def read(source: Source) -> Iterator[Graph]:
    size, arcs = read_arcs(source)
    yield source.graph(range(1, size + 1), arcs[arcs[:, 0] <= arcs[:, 1]])


def read_arcs(source: Source) -> tuple[int, Indices]:
    if not (header := _HEADER.search(source.text)):
        raise source.error("the file ends before METIS's line 'VERTICES EDGES'", source.last_line)
    line = source.line_at(header.start())
    size, declared, skipped, stride = _read_header(source, header[1], line)
    numbers, counts, lines = _read_lists(source, header.end(), line + 1)
    filled = np.flatnonzero(counts)
    if len(filled) == size:  # no vertex is isolated, so blank lines mean nothing
        counts, lines = counts[filled], lines[filled]
    elif len(filled) and filled[-1] >= size:
        advice = "a blank line is a vertex with no neighbours, and an edge list needs --format edgelist"
        raise source.error(f"more lines than the {size:,} vertices of METIS's header; {advice}", lines[size])
    counts = counts[:size]
    if len(wrong := np.flatnonzero((counts < skipped) | ((counts - skipped) % stride != 0))):
        raise source.error("the line lacks a weight that METIS's header promises", lines[wrong[0]])
    tails = np.repeat(np.arange(len(counts)), counts)
    if (skipped, stride) != (0, 1):
        places = np.arange(len(numbers)) - (counts.cumsum() - counts + skipped)[tails]
        kept = (places >= 0) & (places % stride == 0)
        tails, numbers = tails[kept], numbers[kept]
    if len(wrong := np.flatnonzero((numbers < 1) | (numbers > size))):
        number, vertex = numbers[wrong[0]], tails[wrong[0]]
        raise source.error(f"vertex {number} is outside the declared range 1 to {size}", lines[vertex])
    heads = numbers - 1
    # An editor may drop the blank lines of the last vertices, so it is the edges that tell of a cut.
    if len(heads) + np.count_nonzero(heads == tails) < (2 if len(counts) < size else 1) * declared:
        raise source.error(f"the file is cut short: it has {len(counts):,} of its {size:,} vertices", source.last_line)
    if (arc := _one_way_arc(tails, heads, size)) is not None:
        cause = f"vertex {arc[0] + 1} lists {arc[1] + 1}, but not the reverse"
        raise source.error(f"{cause}; the file is cut short, or is not METIS", lines[arc[0]])
    if declared not in (len(heads), listed := int(np.count_nonzero(tails <= heads)), np.count_nonzero(tails < heads)):
        raise source.error(f"the file has {listed:,} edges, but METIS's header says {declared:,}", line)
    return size, np.column_stack([tails, heads])


def _read_header(source: Source, text: str, line: int) -> tuple[int, int, int, int]:
    """The vertices and edges, the numbers that begin each line, and the numbers for each neighbour."""
    fields = _COMMENT.sub("", text).translate(_SEPARATORS).split()
    if not 2 <= len(fields) <= 4 or not re.fullmatch("[01]{0,3}", code := "".join(fields[2:3])):
        raise source.error(f"expected METIS's line 'VERTICES EDGES [FORMAT]', found {quote(text)}; see --format", line)
    size, declared, *rest = (source.whole_number(field, line) for field in fields)
    source.check("vertices", size, line)
    source.check("edges", declared, line)
    has_size, has_weights, has_edge_weights = map(int, code.zfill(3))
    return size, declared, has_size + has_weights * max([1, *rest[1:]]), 1 + has_edge_weights


def _read_lists(source: Source, start: int, line: int) -> tuple[Indices, Indices, Indices]:
    """All the numbers, and for each line that is no comment, how many it has and its own number."""
    parts = [np.empty(0, np.int64)]
    for block in blocks(source.text, start):
        plain = _COMMENT.sub("#", block).translate(_SEPARATORS).removesuffix("\n") + "\n"
        if fault := _NOT_A_NUMBER.search(plain.replace("#", " ")):
            offset = plain.count("\n", 0, fault.start())
            found = quote(block.split("\n")[offset])
            raise source.error(f"expected whole numbers, found {found}", source.line_at(start) + offset)
        marked = plain.replace("#\n", f" {_COMMENT_LINE} ").replace("\n", f" {_LINE_END} ")
        parts.append(np.fromstring(marked, np.int64, sep=" "))
        start += len(block)
    numbers = np.concatenate(parts)
    ends = np.flatnonzero(numbers < 0)
    counts = np.diff(ends, prepend=-1) - 1
    lists = np.flatnonzero((numbers[ends] == _LINE_END) | (counts > 0))
    return numbers[numbers >= 0], counts[lists], line + lists


def _one_way_arc(tails: Indices, heads: Indices, size: int) -> tuple[int, int] | None:
    arcs, reverses = np.sort(tails * size + heads), np.sort(heads * size + tails)
    if np.array_equal(arcs, reverses) or not len(lone := arcs[~np.isin(arcs, reverses)]):
        return None
    return divmod(int(lone[0]), size)
