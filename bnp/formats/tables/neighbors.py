"""The readings "adjlist", "neighbors0" and "neighbors1": each row has one vertex's neighbours.

Such rows look like many other tables, so they must show what they are: by a heading, by a mark after the vertex, or
because the lists agree with each other.
"""

from collections.abc import Iterable, Iterator
from itertools import islice, permutations

import numpy as np

from bnp.formats.labels import graph_of, is_missing
from bnp.formats.source import Source, quote
from bnp.formats.table import ARROW, BLANKS, MARKED, is_fraction
from bnp.formats.tables.cells import cell_at, splitter
from bnp.formats.tables.layout import Evidence, Layout, Proposal
from bnp.graph import headings
from bnp.graph.numbering import number_ends
from bnp.graph.sparse import Graph
from bnp.graph.spelling import are_one_series, loose

Lists = list[tuple[str, list[str]]]
FIRST_VERTEX = {"neighbors0": 0, "neighbors1": 1}
MAY_BE_NUMBERED = "each row may list the neighbours of the vertex with the row's number"
_MOST_KEYS = 5000  # of a long table, so many rows are searched for evidence
_MOST_SKIPPED = 3  # a degree, or coordinates, may come before the neighbours


def proposals(layout: Layout) -> Iterator[Proposal]:
    first, *rest = layout.sample
    is_count = len(first.fields) <= 2 and first.fields[0].isdecimal() and len(first.fields[0]) < 10
    if rest and is_count and not layout.header and layout.table.source.reading.header is None:
        rows = layout.table.count_rows(rest[0])
        if rows <= int(first.fields[0]) <= 2 * rows:  # blank lines may be vertices too
            counted = list(_proposals(Layout(layout.table, first, rest)))
            yield from (each for each in counted if each.evidence or rows == int(first.fields[0]))
    yield from _proposals(layout)


def _proposals(layout: Layout) -> Iterator[Proposal]:
    columns = layout.chosen_columns() or _list_columns(layout)
    yield (plain := _with_vertices(layout, columns))
    if not (columns or (plain.evidence and not layout.is_whole)) and all(
        loose(row.fields[-1]).isdecimal() for row in layout.sample
    ):
        for name, first in FIRST_VERTEX.items():
            if (layout.table.source.reading.format == name or _may_be_numbered(layout, first)) and (
                lists := _numbered_lists(layout, first)
            ):
                yield _without_vertices(layout, name, _loosely(lists))


def _with_vertices(layout: Layout, columns: tuple[int, int] | None) -> Proposal:
    is_listing = columns is not None or len({len(row.fields) for row in layout.sample}) > 1
    is_marked = layout.table.separator == MARKED
    is_announced = is_marked or (is_listing and bool(headings.NEIGHBORS.columns(layout.headings[1:])))
    is_long_list_of_edges = not (is_listing or layout.is_whole) and layout.width < 4
    if is_long_list_of_edges or not _has_keys(layout, columns[0] if columns else 0):
        return layout.propose("adjlist", Evidence.POSSIBLE, columns)
    lists = _loosely(layout.lists.setdefault(columns, _lists(layout, columns)))
    listed, evidence, objection = [other for others in lists.values() for other in others], Evidence.POSSIBLE, ""
    strangers = [other for other in listed if other not in lists]
    # Among numbers this says little: where students and exams are both numbered, each exam has a row too.
    is_closed = len(lists) > 4 and not strangers and not all(map(str.isdecimal, lists))
    if max(map(len, lists.values())) < 2:
        pass  # which is an edge list
    elif _is_mutual(lists) or _has_each_edge_once(lists):
        evidence = Evidence.SHOWN
    elif strangers and _is_mutual({key: [other for other in lists[key] if other in lists] for key in lists}):
        objection = f"the neighbour {quote(strangers[0])} has no row, so the file may be cut short"
    elif any(key in lists[key] for key in lists) or any(map(is_fraction, listed)) or ">" in "".join(layout.column(1)):
        objection = "the lists may hold other things than neighbours" * is_announced
    elif is_closed or (is_announced and (2 * len(strangers) <= len(listed) or are_one_series({*lists, *listed}))):
        evidence = Evidence.SHOWN
    return layout.propose("adjlist", evidence, columns, objection)


def _has_keys(layout: Layout, column: int) -> bool:
    """Whether hardly any label is in this column twice."""
    keys = [loose(cell_at(row, column)) for row in islice(layout.rows(), _MOST_KEYS)]
    return len(set(keys)) >= len(keys) - min(len(keys) / 10, 5)


def _without_vertices(layout: Layout, name: str, lists: dict[str, list[str]]) -> Proposal:
    numbers, rows = [int(other) for others in lists.values() for other in others], len(lists)
    if _is_mutual(lists) and layout.width > 1 and (rows > 3 or layout.header):
        return layout.propose(name, Evidence.SHOWN if layout.width > 2 or layout.header else Evidence.USUAL)
    is_one_way = len({int(other) > int(key) for key in lists for other in lists[key]}) == 1
    is_likely = 2 * min(numbers) <= rows + 2 and rows <= 2 * max(numbers) and (is_one_way or max(numbers) <= rows)
    return layout.propose(name, Evidence.POSSIBLE, but=MAY_BE_NUMBERED * (is_likely and layout.width > 2))


def _may_be_numbered(layout: Layout, first: int) -> bool:
    """Spares a long edge list from being read in this way too: one neighbour must list its vertex in turn."""
    arcs = [
        (int(cell), at)
        for at, row in enumerate(layout.sample, first)
        for cell in row.fields[-1:]
        if cell.isdecimal() and len(cell) < 10
    ]
    if layout.is_whole or len({len(row.fields) for row in layout.sample}) > 2:
        return min(arcs, default=(0, 0))[0] <= 2 * layout.table.count_rows(layout.sample[0])
    neighbor, vertex = min(arcs, default=(-1, 0))
    rows = islice(layout.rows(), max(0, min(neighbor - first, _MOST_KEYS)), None)
    return neighbor - first > _MOST_KEYS or str(vertex) in next(rows, layout.sample[0]).fields


def _list_columns(layout: Layout) -> tuple[int, int] | None:
    """A column of vertices, and one whose cells list several of them."""
    if layout.table.separator == MARKED:
        return 0, 1
    best, most = None, 0
    for own, listed in permutations(range(min(layout.width, 12)), 2):
        if all(map(str.isalnum, cells := layout.column(listed))) or len(layout.labels(own)) < 0.9 * len(layout.sample):
            continue
        keys = islice(layout.rows(), _MOST_KEYS)
        split = splitter(cells, known := {loose(cell_at(row, own)) for row in keys})
        parts = [loose(part) for cell in cells if len(several := split(cell)) > 1 for part in several]
        count = sum(part in known for part in parts)
        if count > most and (2 * count > len(parts) or len(known) == _MOST_KEYS):
            best, most = (own, listed), count
    return best


def _lists(layout: Layout, columns: tuple[int, int] | None) -> Lists:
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
        if (
            arcs
            and len(set(arcs)) == len(arcs)
            and all(other.isdecimal() and len(other) < 10 and first <= int(other) != int(key) for key, other in arcs)
        ):
            fitting.append(lists)
    return max(fitting, key=lambda lists: _is_mutual(_loosely(lists)), default=[])


def _after_skipped(keys: list[str], rows: list[list[str]]) -> Lists:
    """Without a degree or coordinates before the neighbours, if only that makes the lists agree."""
    are_degrees = all(row[:1] == [str(len(row) - 1)] for row in rows)
    most = 1 if [row[:1] for row in rows] == [[key] for key in keys] else min(_MOST_SKIPPED, *map(len, rows))
    are_fractions = all(any(map(is_fraction, row[:_MOST_SKIPPED])) for row in rows[:10])
    for skipped in range(2, most + 1) if len(rows) < _MOST_KEYS or are_fractions else ():
        if _is_mutual(_loosely(lists := _listed(keys, (row[skipped:] for row in rows)))):
            return lists
    lists = _listed(keys, rows)
    has_degrees = are_degrees and not _is_mutual(_loosely(lists))
    return _listed(keys, (row[1:] for row in rows)) if has_degrees else lists


def _listed(keys: list[str], rows: Iterable[list[str]]) -> Lists:
    """Without what ends a list, pads it, or stands for an empty one."""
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
    return any(sets.values()) and all(
        key != other and key in sets.get(other, ()) for key in sets for other in sets[key]
    )


def _has_each_edge_once(lists: dict[str, list[str]]) -> bool:
    """As networkx writes them: only neighbours whose rows come later, so the last row has none."""
    places = {key: place for place, key in enumerate(lists)}
    return all(places.get(other, -1) > places[key] for key in lists for other in lists[key])


def read(source: Source, layout: Layout, columns: tuple[int, int] | None) -> Graph:
    if (first := FIRST_VERTEX.get(source.reading.format or "")) is None:
        columns = columns or _list_columns(layout)
        lists = layout.lists.get(columns) or _lists(layout, columns)
        if not all(key for key, _ in lists):
            raise source.error("a row has neighbours but no vertex", layout.sample[0].line)
        texts, edges = number_ends(((key, other) for key, others in lists for other in others), dict(lists))
        return graph_of(source, list(map(str, texts)), edges, "pairs")
    if not (lists := _numbered_lists(layout, first)):
        raise source.error(f"the rows must list other vertices, by their numbers from {first}", layout.sample[0].line)
    edges = np.array([(int(key), int(loose(other))) for key, others in lists for other in others], np.int64)
    stated = int(layout.headings[0]) if layout.headings and layout.headings[0].isdecimal() else 0
    source.check("vertices", size := max(int(edges.max()) + 1 - first, stated))
    return source.graph(range(first, first + size), edges - first, repeats="pairs")
