"""Adjacency lists: a vertex and its neighbours in each row.

They come in three spellings: with a mark after the vertex, with the neighbours in one cell, or as plain fields. Plain
fields look like other tables, so they must prove themselves: each neighbour has a row, and lists the vertex in turn.
"""

import re
from collections.abc import Iterator
from itertools import product

from bnp.formats.list_cells import lists_in_a_column
from bnp.formats.lists import Lists, gathered, graph_of, is_mutual, split, trimmed
from bnp.formats.source import Source, lines, quote
from bnp.formats.table import COMMENT, FEW_TITLES, SAMPLE, Row, Table, is_number
from bnp.graph.sparse import Graph

_MARKED = re.compile(
    r"""\s*+("[^"]++"|[^:\t=>→]+?)\s*+(:(?=[\s\[{(]|\Z|[^\s:]*+\Z|[^\s:]*+\s[^:]*+\Z)|[-=]+>|→|=)(.*)"""
)
_MOST_SKIPPED_FIELDS = 3  # a degree, or coordinates


def read(source: Source) -> Iterator[Graph]:
    table = Table(source)
    if not table.sample:
        raise source.error("the file has no rows", source.line_at(len(source.text)))
    lists = _proven_lists(table)
    if lists is None:
        first, *rest = table.rows()
        lists = gathered((row.fields[0], row.fields[1:]) for row in rest)
        counts = len(first.fields) <= 2 and first.fields[0] == str(len(rest)) and first.fields[0] in lists
        if not (source.reading.header or counts):
            lists = gathered([(first.fields[0], first.fields[1:]), *lists.items()])
    if strangers := sorted(set().union(*lists.values()) - lists.keys()):
        source.warn(f"{quote(strangers[0])} is a neighbour with no row of its own; is the file cut short?")
    yield graph_of(source, lists)


def are_lists(table: Table) -> bool:
    return _proven_lists(table) is not None


def _proven_lists(table: Table) -> Lists | None:
    return _marked_lists(table.source) or lists_in_a_column(table) or _attributed_lists(table) or _plain_lists(table)


def _marked_lists(source: Source) -> Lists | None:
    """Such as "1: 2 3", "a -> b, c" and "1: [2, 3]". One arrow a row is an edge list."""
    rows, titles, is_arrow = [], 0, False
    for line in lines(source.text):
        if not line.strip() or re.match(rf"\s*+{COMMENT}", line):
            continue
        if marked := _MARKED.fullmatch(line.partition(" # ")[0].rstrip()):
            rows.append((marked[1].strip("'\""), marked[3]))
            is_arrow |= marked[2] != ":"
        elif rows or (titles := titles + 1) > FEW_TITLES:
            return None
        if len(rows) == SAMPLE and len({vertex for vertex, _ in rows}) < SAMPLE:
            return None
    vertices = {vertex for vertex, _ in rows}
    lists = gathered((vertex, split(rest, vertices)) for vertex, rest in rows)
    listed = [other for others in lists.values() for other in others]
    if len(lists) < max(len(rows), 2) or 2 * sum(map(vertices.__contains__, listed)) < len(listed):
        return None
    if any(re.search("[-=]>", rest) for _, rest in rows) and not is_mutual(lists):  # "a -> b -> c" may be a path
        return None
    has_commas = any("," in rest.rstrip(",") and not re.search(r"\s[0-9]+,[0-9]+$", rest) for _, rest in rows)
    return lists if not is_arrow or has_commas or is_mutual(lists) else None


def _attributed_lists(table: Table) -> Lists | None:
    """networkx's multiline lists: a vertex and its degree, then a line for each neighbour with its attributes."""
    seconds = ["".join(row.fields[1:2]) for row in table.sample]
    if not seconds[0].isdecimal() or not any(second.startswith("{") for second in seconds):
        return None
    import networkx as nx

    try:
        graph = nx.parse_multiline_adjlist(iter(table.source.text.strip().split("\n")))
    except (TypeError, ValueError):
        return None
    return {vertex: list(graph[vertex]) for vertex in graph}


def _plain_lists(table: Table) -> Lists | None:
    """The vertex is the first field, or the row's number. A degree or coordinates may come before the neighbours."""
    sample = table.sample
    widths = [len(row.fields) for row in sample]
    if max(widths) < 3 and 1 not in widths[2:]:
        return None
    rows: list[Row] = []
    is_ragged = len({len(row.fields) for row in sample[FEW_TITLES:]}) > 1
    # A count above lists without their vertices would pass for a vertex with no neighbours, so it is tried first.
    layouts = [*product((0, 1, 2), [None]), *product((1, 2, 0), (0, 1))]
    for (start, first), skipped in product(layouts, range(_MOST_SKIPPED_FIELDS + 1)):
        part = _lists_of(sample[start:], first, skipped)
        if part is None or max(map(len, part.values()), default=0) < 2:
            continue
        is_one_way = first is None and not skipped and (is_ragged or len(sample) < SAMPLE)
        if not (is_mutual(part, partly=len(sample) == SAMPLE) or is_one_way):
            continue
        rows = rows or list(table.rows())
        lists = _lists_of(rows[start:], first, skipped)
        if lists is None or not all(_is_title(row, lists) for row in rows[:start]):
            continue
        if (is_mutual(lists) and (first is None or len(rows) > 3)) or (is_one_way and _lists_each_edge_once(lists)):
            return lists
    return None


def _lists_of(rows: list[Row], first: int | None, skipped: int) -> Lists | None:
    """None if a vertex has two rows, or a row has a neighbour twice."""
    names = [row.fields[0] if first is None else str(number) for number, row in enumerate(rows, first or 0)]
    lists, vertices = Lists(), set(names)
    for vertex, row in zip(names, rows, strict=True):
        rest = row.fields[first is None :]
        others = trimmed([other for other in rest[skipped:] if other], vertices)
        if vertex in lists or vertex in others or len(set(others)) < len(others) or len(rest) < skipped:
            return None
        lists[vertex] = others
    return lists


def _is_title(row: Row, lists: Lists) -> bool:
    counts = len(row.fields) <= 2 and row.fields[0] == str(len(lists))
    return counts or not any(field in lists or is_number(field) for field in row.fields)


def _lists_each_edge_once(lists: Lists) -> bool:
    """As networkx does: only neighbours whose rows come later, so the last row has none."""
    places = {vertex: place for place, vertex in enumerate(lists)}
    return all(places.get(other, -1) > places[vertex] for vertex, others in lists.items() for other in others)
