"""The readings "adjlist", "neighbors0" and "neighbors1": each row has one vertex's neighbours.

Such rows look like many other tables, so they must show what they are: by a heading, by a mark after the vertex, or
because the lists agree with each other.
"""

from collections.abc import Iterable, Iterator
from itertools import permutations

import numpy as np

from bnp.formats.labels import graph_of, is_missing
from bnp.formats.source import Source, quote
from bnp.formats.table import ARROW, BLANKS, MARKED, Row, is_fraction
from bnp.formats.tables.cells import SEPARATOR, cell_at, split
from bnp.formats.tables.layout import Evidence, Layout, Proposal
from bnp.graph import headings
from bnp.graph.numbering import number_ends
from bnp.graph.sparse import Graph
from bnp.graph.spelling import are_one_series, loose

Lists = list[tuple[str, list[str]]]
FIRST_VERTEX = {"neighbors0": 0, "neighbors1": 1}
_MOST_SKIPPED = 3  # a degree, or coordinates, may come before the neighbours


def proposals(layout: Layout) -> Iterator[Proposal]:
    first, *rest = layout.sample
    is_count = len(first.fields) <= 2 and first.fields[0].isdecimal() and len(first.fields[0]) < 10
    if rest and is_count and not layout.header and layout.table.source.reading.header is None:
        rows = layout.table.count_rows(rest[0])
        if rows <= int(first.fields[0]) <= 2 * rows and max(len(row.fields) for row in rest) > 1:
            yield from _proposals(Layout(layout.table, first, rest))
    yield from _proposals(layout)


def _proposals(layout: Layout) -> Iterator[Proposal]:
    if columns := layout.chosen_columns() or _list_columns(layout):
        yield _judged(layout, columns)
    elif layout.width > 2 or layout.table.source.reading.format or any(row.width == 1 for row in layout.sample[2:]):
        yield _judged(layout, None)
        for name, first in FIRST_VERTEX.items():
            if all(loose(row.fields[-1]).isdecimal() for row in layout.sample):
                yield from _judged_by_number(layout, name, first)


def _judged(layout: Layout, columns: tuple[int, int] | None) -> Proposal:
    is_announced = layout.table.separator == MARKED or bool(headings.NEIGHBORS.columns(layout.headings[1:]))
    is_announced &= (
        columns is not None
        or len(layout.headings) < layout.width
        or len({len(row.fields) for row in layout.sample}) > 1
    )
    if not is_announced and len(layout.labels(columns[0] if columns else 0)) < 0.9 * len(layout.sample):
        return layout.propose("adjlist", Evidence.POSSIBLE, columns)
    lists = _loosely(_lists(layout, columns))
    listed, evidence, objection = [other for others in lists.values() for other in others], Evidence.POSSIBLE, ""
    strangers = [other for other in listed if other not in lists]
    # Numbered students with numbered exams have a row for each exam too.
    is_closed = len(lists) > 4 and not strangers and not all(map(str.isdecimal, lists))
    if max(map(len, lists.values())) < 2:
        pass  # which is an edge list
    elif _is_mutual(lists) or _has_each_edge_once(lists):
        evidence = Evidence.SHOWN
    elif strangers and _is_mutual({key: [other for other in lists[key] if other in lists] for key in lists}):
        objection = f"the neighbour {quote(strangers[0])} has no row, so the file may be cut short"
    elif any(key in lists[key] for key in lists) or any(map(is_fraction, listed)):
        objection = "the lists may hold other things than neighbours" * is_announced
    elif any(len(ARROW.findall(cell)) > 0 and ">" in cell for cell in layout.column(1)):
        objection = "a row has several arrows"
    elif is_closed or (is_announced and (2 * len(strangers) <= len(listed) or are_one_series({*lists, *listed}))):
        evidence = Evidence.SHOWN
    return layout.propose("adjlist", evidence, columns, objection)


def _judged_by_number(layout: Layout, name: str, first: int) -> Iterator[Proposal]:
    if (lists := _numbered_lists(layout, first)) is None:
        return
    known, rows = _loosely(lists), len(lists)
    numbers = [int(other) for others in known.values() for other in others]
    is_one_way = any(
        all(sign * (int(other) - int(key)) > 0 for key in known for other in known[key]) for sign in (1, -1)
    )
    if _is_mutual(known) and max(map(len, known.values())) > 1 and (rows > 3 or layout.header):
        yield layout.propose(name, Evidence.SHOWN)
    elif 2 * min(numbers) <= rows + 2 and rows <= 2 * max(numbers) and (is_one_way or max(numbers) <= rows):
        yield layout.propose(name, Evidence.POSSIBLE, but=MAY_BE_NUMBERED)
    elif layout.table.source.reading.format == name or max(numbers) <= 2 * rows:
        yield layout.propose(name, Evidence.POSSIBLE)


MAY_BE_NUMBERED = "each row may list the neighbours of the vertex with the row's number"


def _list_columns(layout: Layout) -> tuple[int, int] | None:
    """A column of vertices, and one whose cells list several of them."""
    if layout.table.separator == MARKED:
        return 0, 1
    best, most = None, 0.0
    for own, listed in permutations(range(min(layout.width, 12)), 2):
        if all(map(str.isalnum, cells := layout.column(listed))) or all(map(is_fraction, cells)) and layout.width > 2:
            continue
        known = layout.labels(own)
        parts = [loose(part) for cell in cells if len(several := split(cell, known)) > 1 for part in several]
        score = sum(part in known for part in parts) + 0.5 * bool(
            parts and not layout.is_whole and len(known) == len(layout.sample)
        )
        best, most = ((own, listed), score) if score > most else (best, most)
    return best


def _lists(layout: Layout, columns: tuple[int, int] | None) -> Lists:
    rows = list(layout.rows())
    keys = [cell_at(row, columns[0] if columns else 0) for row in rows]
    known = set(map(loose, keys))
    if columns:
        # A cell that is not quoted runs on into the next ones.
        end = None if columns[1] == len(layout.headings) - 1 else columns[1] + 1
        cells = [row.fields[columns[1] : end] for row in rows]
        at_blanks = not any(BLANKS in key for key in keys) and not any(
            SEPARATOR.search("".join(each)) for each in cells
        )
        at_blanks &= layout.table.separator == MARKED
        return _listed(keys, ([part for cell in each for part in split(cell, known, at_blanks)] for each in cells))
    return _after_skipped(
        keys, [[cell for cell in row.fields[1:] if not ARROW.fullmatch(cell) or cell == "-"] for row in rows]
    )


def _numbered_lists(layout: Layout, first: int) -> Lists | None:
    """A blank line may be a vertex with no neighbours, or mean nothing. None if no way of counting the rows fits."""
    rows: list[Row] = list(layout.rows()) if layout.is_whole or _may_be_numbered(layout, first) else []
    top = layout.header.line + 1 if layout.header else 1
    fitting = []
    for places in (
        ([row.line - rows[0].line for row in rows], range(len(rows)), [row.line - top for row in rows]) if rows else ()
    ):
        lists = _after_skipped([str(first + place) for place in places], [row.fields for row in rows])
        if all(
            other.isdecimal() and len(other) < 10 and first <= int(other) != int(key)
            for key, others in lists
            for other in map(loose, others)
        ):
            fitting.append(lists)
    fitting = [lists for lists in fitting if any(others for _, others in lists)]
    return max(fitting, key=lambda lists: _is_mutual(_loosely(lists)), default=None)


def _may_be_numbered(layout: Layout, first: int) -> bool:
    """Spares a long edge list from being read in this way too."""
    is_ragged = len({len(row.fields) for row in layout.sample}) > 1
    return is_ragged or len({tuple(row.fields[:1]) for row in layout.sample}) > len(layout.sample) / 3


def _after_skipped(keys: list[str], rows: list[list[str]]) -> Lists:
    """Without the fields before the neighbours, if only that makes the lists agree."""
    choices = (
        _listed(keys, (row[skipped:] for row in rows)) for skipped in range(min(_MOST_SKIPPED, *map(len, rows)) + 1)
    )
    return next((lists for lists in choices if _is_mutual(_loosely(lists))), None) or _listed(keys, rows)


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
    sets = {key: set(others) for key, others in lists.items()}
    return any(sets.values()) and all(
        key in sets.get(other, ()) and key != other for key in sets for other in sets[key]
    )


def _has_each_edge_once(lists: dict[str, list[str]]) -> bool:
    """As networkx writes them: only neighbours whose rows come later, so the last row has none."""
    places = {key: place for place, key in enumerate(lists)}
    return all(places.get(other, -1) > places[key] for key in lists for other in lists[key])


def read(source: Source, layout: Layout, columns: tuple[int, int] | None) -> Graph:
    if (first := FIRST_VERTEX.get(source.reading.format or "")) is None:
        lists = _lists(layout, columns)
        if not all(key for key, _ in lists):
            raise source.error("a row has neighbours but no vertex", layout.sample[0].line)
        texts, edges = number_ends(((key, other) for key, others in lists for other in others), dict(lists))
        return graph_of(source, list(map(str, texts)), edges, "pairs")
    lists = _numbered_lists(layout, first) or []
    edges = np.array([(int(key), int(loose(other))) for key, others in lists for other in others], np.int64)
    stated = int(layout.headings[0]) if layout.headings and layout.headings[0].isdecimal() else 0
    source.check("vertices", size := max(int(edges.max()) + 1 - first, stated))
    return source.graph(range(first, first + size), edges - first, repeats="pairs")
