"""What speaks for the readings "adjlist", "neighbors0" and "neighbors1": each row has one vertex's neighbours.

Such rows look like many other tables, so they must show what they are: by a heading, by a mark after the vertex, or
because the lists agree with each other. That also shows whether there is a header.
"""

from collections.abc import Iterator
from itertools import islice, permutations

from bnp.formats.labels import is_integer
from bnp.formats.source import quote
from bnp.formats.table import MARKED, is_fraction
from bnp.formats.tables.cells import SEPARATOR, splitter
from bnp.formats.tables.layout import Columns, Evidence, Layout, Proposal
from bnp.formats.tables.neighbor_rows import FIRST_VERTEX, MOST_KEYS, is_mutual, keyed_lists, loosely, numbered_lists
from bnp.graph import headings
from bnp.graph.spelling import are_one_series, loose


def proposals(layout: Layout) -> Iterator[Proposal]:
    first, *rest = layout.sample
    count = int(first.fields[0]) if len(first.fields) <= 2 and is_integer(first.fields[0]) else 0
    if rest and count >= len(rest) and not layout.header and layout.table.source.reading.header is None:
        rows = layout.table.count_rows(rest[0])
        if rows <= count <= 2 * rows:  # blank lines may be vertices too
            yield from (
                each for each in _proposals(Layout(layout.table, first, rest)) if each.evidence or rows == count
            )
    yield from _proposals(layout)


def _proposals(layout: Layout) -> Iterator[Proposal]:
    columns = layout.chosen_columns() or _list_columns(layout)
    yield (keyed := _with_vertices(layout, columns))
    if not columns and (layout.table.is_short or not keyed.evidence):
        for name, first in FIRST_VERTEX.items():
            if _may_be_numbered(layout, first) and (lists := numbered_lists(layout, first)):
                yield _without_vertices(layout, name, loosely(lists))


def _list_columns(layout: Layout) -> Columns | None:
    """A column of vertices, and the one whose cells list the most of them."""
    lists = sum(SEPARATOR.search(cell) is not None for cell in layout.column(1)) if layout.width == 2 else 0
    is_plain = layout.table.separator == MARKED or (
        2 * lists > len(layout.sample) and not SEPARATOR.search("".join(layout.column(0)))
    )
    best, most = (0, 1) if is_plain else None, 0
    for own, listed in () if best else permutations(range(min(layout.width, 12)), 2):
        if not all(map(str.isalnum, cells := layout.column(listed))) and (keys := _keys(layout, own)):
            parts = [loose(part) for each in map(splitter(cells, keys), cells) if len(each) > 1 for part in each]
            count = sum(part in keys for part in parts)
            if count > most and (2 * count > len(parts) or len(keys) == MOST_KEYS):
                best, most = (own, listed), count
    return best


def _keys(layout: Layout, column: int) -> set[str]:
    """The first labels of the column, unless more than a few are there twice."""
    if len(layout.labels(column)) < 0.9 * len(layout.sample):
        return set()
    keys = [loose(row.cell(column)) for row in islice(layout.rows(), MOST_KEYS)]
    return set(keys) if len(set(keys)) >= len(keys) - 5 else set()


def _with_vertices(layout: Layout, columns: Columns | None) -> Proposal:
    is_listing = columns is not None or len(layout.widths) > 1
    if not (is_listing or layout.table.is_short or layout.width > 3) or not _keys(layout, columns[0] if columns else 0):
        return layout.propose("adjlist", Evidence.POSSIBLE, columns)
    lists = loosely(keyed_lists(layout, columns))
    if all(len(others) < 2 for others in lists.values()):  # which is an edge list
        return layout.propose("adjlist", Evidence.POSSIBLE, columns)
    places = {key: place for place, key in enumerate(lists)}
    # networkx lists each edge once, in the earlier of its two rows.
    if is_mutual(lists) or all(places.get(other, -1) > places[key] for key in lists for other in lists[key]):
        return Proposal(layout, "adjlist", Evidence.SHOWN, columns)
    listed, objection = [other for others in lists.values() for other in others], ""
    strangers = [other for other in listed if other not in lists]
    if strangers and is_mutual({key: [other for other in lists[key] if other in lists] for key in lists}):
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
    if is_mutual(lists) and layout.width > 1 and (rows > 3 or layout.header):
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
    row = next(islice(layout.rows(), max(0, neighbor - first), 10 * MOST_KEYS), None)
    return row is not None and str(vertex) in row.fields
