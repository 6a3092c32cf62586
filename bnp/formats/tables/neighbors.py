"""The readings "adjlist", "neighbors0" and "neighbors1": each row has one vertex's neighbours.

Such rows look like many other tables, so they must show what they are: by a heading, by a mark after the vertex, or
because the lists agree with each other. That also shows whether there is a header.
"""

from collections.abc import Iterable, Iterator
from itertools import islice, permutations

import numpy as np

from bnp.formats.labels import graph_of, is_integer, is_missing
from bnp.formats.source import Source, quote
from bnp.formats.table import ARROW, BLANKS, MARKED, is_fraction
from bnp.formats.tables.cells import SEPARATOR, splitter
from bnp.formats.tables.layout import Columns, Evidence, Layout, Proposal
from bnp.graph import headings
from bnp.graph.sparse import Graph, number_ends
from bnp.graph.spelling import are_one_series, loose

Lists = list[tuple[str, list[str]]]
_FIRST_VERTEX = {"neighbors0": 0, "neighbors1": 1}
_MOST_KEYS = 5000
"""Of a long table, so many rows are searched for evidence."""
_MOST_SKIPPED = 3  # a degree, or coordinates, may come before the neighbours


def proposals(layout: Layout) -> Iterator[Proposal]:
    first, *rest = layout.sample
    count = int(first.fields[0]) if len(first.fields) <= 2 and is_integer(first.fields[0]) else 0
    if rest and count >= len(rest) and not layout.header and layout.table.source.reading.header is None:
        rows, below = layout.table.count_rows(rest[0]), Layout(layout.table, first, rest)
        if rows <= count <= 2 * rows:  # blank lines may be vertices too
            yield from (each for each in _proposals(below) if each.evidence or rows == count)
    yield from _proposals(layout)


def _proposals(layout: Layout) -> Iterator[Proposal]:
    columns = layout.chosen_columns() or _list_columns(layout)
    yield (keyed := _with_vertices(layout, columns))
    if not columns and (layout.table.is_short or not keyed.evidence):
        for name, first in _FIRST_VERTEX.items():
            if _may_be_numbered(layout, first) and (lists := _numbered_lists(layout, first)):
                yield _without_vertices(layout, name, _loosely(lists))


def _list_columns(layout: Layout) -> Columns | None:
    """A column of vertices, and the one whose cells list the most of them."""
    lists = sum(SEPARATOR.search(cell) is not None for cell in layout.column(1)) if layout.width == 2 else 0
    has_lists = 2 * lists > len(layout.sample) and not SEPARATOR.search("".join(layout.column(0)))
    if has_lists or layout.table.separator == MARKED:
        return 0, 1
    best, most = None, 0
    for own, listed in permutations(range(min(layout.width, 12)), 2):
        if not all(map(str.isalnum, cells := layout.column(listed))) and (keys := _keys(layout, own)):
            parts = [loose(part) for each in map(splitter(cells, keys), cells) if len(each) > 1 for part in each]
            count = sum(part in keys for part in parts)
            if count > most and (2 * count > len(parts) or len(keys) == _MOST_KEYS):
                best, most = (own, listed), count
    return best


def _keys(layout: Layout, column: int) -> set[str]:
    """The first labels of the column, unless more than a few are there twice."""
    if len(layout.labels(column)) < 0.9 * len(layout.sample):
        return set()
    keys = [loose(row.cell(column)) for row in islice(layout.rows(), _MOST_KEYS)]
    return set(keys) if len(set(keys)) >= len(keys) - 5 else set()


def _with_vertices(layout: Layout, columns: Columns | None) -> Proposal:
    is_listing = columns is not None or len(layout.widths) > 1
    if not (is_listing or layout.table.is_short or layout.width > 3) or not _keys(layout, columns[0] if columns else 0):
        return layout.propose("adjlist", Evidence.POSSIBLE, columns)
    lists = _loosely(_keyed_lists(layout, columns))
    if all(len(others) < 2 for others in lists.values()):  # which is an edge list
        return layout.propose("adjlist", Evidence.POSSIBLE, columns)
    places = {key: place for place, key in enumerate(lists)}
    # networkx lists each edge once, in the earlier of its two rows.
    if _is_mutual(lists) or all(places.get(other, -1) > places[key] for key in lists for other in lists[key]):
        return Proposal(layout, "adjlist", Evidence.SHOWN, columns)
    listed, objection = [other for others in lists.values() for other in others], ""
    strangers = [other for other in listed if other not in lists]
    if strangers and _is_mutual({key: [other for other in lists[key] if other in lists] for key in lists}):
        objection = f"the neighbour {quote(strangers[0])} has no row, so the file may be cut short"
    elif any(key in lists[key] for key in lists) or any(map(is_fraction, listed)) or ">" in "".join(layout.column(1)):
        objection = "the rows may hold other things than a vertex and its neighbours"
    is_announced = layout.table.separator == MARKED or (is_listing and headings.NEIGHBORS.columns(layout.headings[1:]))
    is_one_kind = 2 * len(strangers) <= len(listed) or are_one_series({*lists, *listed})
    # Among numbers this says little: where students and exams are both numbered, each exam has a row too.
    is_closed = len(lists) > 4 and not strangers and not all(map(str.isdecimal, lists))
    is_shown = is_closed or (is_announced and is_one_kind)
    return layout.propose("adjlist", Evidence.SHOWN if is_shown else Evidence.POSSIBLE, columns, objection)


def _without_vertices(layout: Layout, name: str, lists: dict[str, list[str]]) -> Proposal:
    numbers, rows = [int(other) for others in lists.values() for other in others], len(lists)
    if _is_mutual(lists) and layout.width > 1 and (rows > 3 or layout.header):
        return Proposal(layout, name, Evidence.SHOWN if layout.width > 2 or layout.header else Evidence.USUAL)
    is_one_way = len({int(other) > int(key) for key in lists for other in lists[key]}) == 1
    is_in_range = 2 * min(numbers) <= rows + 2 and rows <= 2 * max(numbers) and (is_one_way or max(numbers) <= rows)
    if is_in_range and len(layout.widths) > 2:  # then it is as usual as cliques are
        return Proposal(layout, name, Evidence.USUAL, objection="the rows can be read in several ways")
    return layout.propose(name, Evidence.POSSIBLE)


def _may_be_numbered(layout: Layout, first: int) -> bool:
    """Spares a long edge list from being read in this way too: the least neighbour must list its vertex in turn."""
    lasts = [loose(row.fields[-1]) for row in layout.sample]
    if not all(last.isdecimal() and len(last) < 10 for last in lasts):
        return False
    neighbor, vertex = min((int(last), at) for at, last in enumerate(lasts, first))
    if layout.table.is_short or len(layout.widths) > 2:
        return neighbor <= 2 * layout.table.count_rows(layout.sample[0])
    row = next(islice(layout.rows(), max(0, neighbor - first), 10 * _MOST_KEYS), None)
    return row is not None and str(vertex) in row.fields


def _keyed_lists(layout: Layout, columns: Columns | None) -> Lists:
    """From rows that name their vertex. Its neighbours are in the second of `columns`, or in all further fields."""
    if columns not in layout.lists:
        layout.lists[columns] = _lists(layout, columns)
    return layout.lists[columns]


def _lists(layout: Layout, columns: Columns | None) -> Lists:
    rows = [row.fields for row in layout.rows()]
    keys = ["".join(row[columns[0] :][:1]) if columns else row[0] for row in rows]
    if not columns:
        has_arrows = all(map(ARROW.fullmatch, layout.column(1)))
        return _after_skipped(keys, [row[1 + has_arrows :] for row in rows])
    # A list that is not quoted runs on beyond the last heading.
    end = None if columns[1] == len(layout.headings) - 1 else columns[1] + 1
    cells = [row[columns[1] : end] for row in rows]
    at_blanks = layout.table.separator == MARKED and not any(BLANKS in key for key in keys)
    split = splitter((cell for each in cells for cell in each), set(map(loose, keys)), at_blanks)
    return _listed(keys, ([part for cell in each for part in split(cell)] for each in cells))


def _numbered_lists(layout: Layout, first: int) -> Lists:
    """A blank line may be a vertex with no neighbours, or mean nothing. Empty if no way of counting the rows fits."""
    rows, fitting = list(layout.rows()), list[Lists]()
    top = layout.header.line + 1 if layout.header else rows[0].line
    by_lines = [tuple(row.line - start for row in rows) for start in (rows[0].line, top)]
    for places in dict.fromkeys([*by_lines, tuple(range(len(rows)))]):
        lists = _after_skipped([str(first + place) for place in places], [row.fields for row in rows])
        arcs = [(key, loose(other)) for key, others in lists for other in others]
        are_others = all(is_integer(other) and first <= int(other) != int(key) for key, other in arcs)
        if are_others and 0 < len(arcs) == len(set(arcs)):
            fitting.append(lists)
    return max(fitting, key=lambda lists: _is_mutual(_loosely(lists)), default=[])


def _after_skipped(keys: list[str], rows: list[list[str]]) -> Lists:
    """Without a degree or coordinates before the neighbours, if only that makes the lists agree."""
    are_degrees = all(row[:1] == [str(len(row) - 1)] for row in rows)
    most = 1 if [row[:1] for row in rows] == [[key] for key in keys] else min(_MOST_SKIPPED, *map(len, rows))
    are_fractions = all(any(map(is_fraction, row[:_MOST_SKIPPED])) for row in rows[:10])
    for skipped in range(2, most + 1) if len(rows) < _MOST_KEYS or are_fractions else ():
        lists = _listed(keys, (row[skipped:] for row in rows))
        lengths = [len(others) for _, others in lists]  # one weight after each edge may pair the rows by chance
        if _is_mutual(_loosely(lists)) and (are_fractions or (all(lengths) and max(lengths) > 1)):
            return lists
    lists = _listed(keys, rows)
    has_degrees = are_degrees and not _is_mutual(_loosely(lists))
    return _listed(keys, (row[1:] for row in rows)) if has_degrees else lists


def _listed(keys: list[str], rows: Iterable[list[str]]) -> Lists:
    """Pairs each key with its row, less any last cells that end a list, pad it, or stand for an empty one."""
    known, lists = set(keys), []
    for key, row in zip(keys, rows, strict=True):
        others = list(filter(None, row))
        while others and others[-1] not in known and (is_missing(others[-1]) or others[-1] in ("0", "-1")):
            others.pop()
        lists.append((key, others))
    return lists


def _loosely(lists: Lists) -> dict[str, list[str]]:
    gathered: dict[str, list[str]] = {}
    for key, others in lists:
        gathered.setdefault(loose(key), []).extend(map(loose, others))
    return gathered


def _is_mutual(lists: dict[str, list[str]]) -> bool:
    """Whether each neighbour lists the vertex in turn."""
    for key, others in islice(lists.items(), 100):  # most tables fail at once
        if not all(key in lists.get(other, ()) for other in others):
            return False
    sets = {key: set(others) for key, others in lists.items()}
    arcs = ((key, other) for key in sets for other in sets[key])
    return any(sets.values()) and all(key != other and key in sets.get(other, ()) for key, other in arcs)


def read(source: Source, layout: Layout, columns: Columns | None) -> Graph:
    if (first := _FIRST_VERTEX.get(source.reading.format or "")) is None:
        lists = _keyed_lists(layout, columns)
        if not all(key for key, _ in lists):
            raise source.error("a row has neighbours but no vertex", layout.sample[0].line)
        texts, edges = number_ends(((key, other) for key, others in lists for other in others), dict(lists))
        return graph_of(source, list(map(str, texts)), edges, "lists")
    if not (lists := _numbered_lists(layout, first)):
        raise source.error(f"the rows must list other vertices, by their numbers from {first}", layout.sample[0].line)
    edges = np.array([(int(key), int(loose(other))) for key, others in lists for other in others], np.int64)
    stated = int(layout.headings[0]) if layout.headings and layout.headings[0].isdecimal() else 0
    source.check("vertices", size := max(int(edges.max()) + 1 - first, stated))
    return source.graph(range(first, first + size), edges - first, repeats="lists")
