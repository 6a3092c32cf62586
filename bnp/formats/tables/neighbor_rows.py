"""Takes lists of neighbours from the rows of a table."""

from collections.abc import Iterable
from itertools import islice

import numpy as np

from bnp.formats.labels import graph_of, is_integer, is_missing
from bnp.formats.source import Source
from bnp.formats.table import ARROW, BLANKS, MARKED, is_fraction
from bnp.formats.tables.cells import splitter
from bnp.formats.tables.layout import Columns, Layout
from bnp.graph.numbering import number_ends
from bnp.graph.sparse import Graph
from bnp.graph.spelling import loose

Lists = list[tuple[str, list[str]]]
FIRST_VERTEX = {"neighbors0": 0, "neighbors1": 1}
MOST_KEYS = 5000
"""Of a long table, so many rows are searched for evidence."""
_MOST_SKIPPED = 3  # a degree, or coordinates, may come before the neighbours


def keyed_lists(layout: Layout, columns: Columns | None) -> Lists:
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


def numbered_lists(layout: Layout, first: int) -> Lists:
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
    return max(fitting, key=lambda lists: is_mutual(loosely(lists)), default=[])


def _after_skipped(keys: list[str], rows: list[list[str]]) -> Lists:
    """Without a degree or coordinates before the neighbours, if only that makes the lists agree."""
    are_degrees = all(row[:1] == [str(len(row) - 1)] for row in rows)
    most = 1 if [row[:1] for row in rows] == [[key] for key in keys] else min(_MOST_SKIPPED, *map(len, rows))
    are_fractions = all(any(map(is_fraction, row[:_MOST_SKIPPED])) for row in rows[:10])
    for skipped in range(2, most + 1) if len(rows) < MOST_KEYS or are_fractions else ():
        lists = _listed(keys, (row[skipped:] for row in rows))
        if is_mutual(loosely(lists)) and (are_fractions or _are_more_than_weights(lists)):
            return lists
    lists = _listed(keys, rows)
    has_degrees = are_degrees and not is_mutual(loosely(lists))
    return _listed(keys, (row[1:] for row in rows)) if has_degrees else lists


def _are_more_than_weights(lists: Lists) -> bool:
    """One weight after each edge may pair the rows by chance."""
    return all(others for _, others in lists) and any(len(others) > 1 for _, others in lists)


def _listed(keys: list[str], rows: Iterable[list[str]]) -> Lists:
    """Without what ends a list, pads it, or stands for an empty one."""
    known, lists = set(keys), []
    for key, row in zip(keys, rows, strict=True):
        others = list(filter(None, row))
        while others and others[-1] not in known and (is_missing(others[-1]) or others[-1] in ("0", "-1")):
            others.pop()
        lists.append((key, others))
    return lists


def loosely(lists: Lists) -> dict[str, list[str]]:
    gathered: dict[str, list[str]] = {}
    for key, others in lists:
        gathered.setdefault(loose(key), []).extend(map(loose, others))
    return gathered


def is_mutual(lists: dict[str, list[str]]) -> bool:
    """Whether each neighbour lists the vertex in turn."""
    for key, others in islice(lists.items(), 100):  # most tables fail at once
        if not all(key in lists.get(other, ()) for other in others):
            return False
    sets = {key: set(others) for key, others in lists.items()}
    return any(sets.values()) and all(
        key != other and key in sets.get(other, ()) for key in sets for other in sets[key]
    )


def read(source: Source, layout: Layout, columns: Columns | None) -> Graph:
    if (first := FIRST_VERTEX.get(source.reading.format or "")) is None:
        lists = keyed_lists(layout, columns)
        if not all(key for key, _ in lists):
            raise source.error("a row has neighbours but no vertex", layout.sample[0].line)
        texts, edges = number_ends(((key, other) for key, others in lists for other in others), dict(lists))
        return graph_of(source, list(map(str, texts)), edges, "lists")
    if not (lists := numbered_lists(layout, first)):
        raise source.error(f"the rows must list other vertices, by their numbers from {first}", layout.sample[0].line)
    edges = np.array([(int(key), int(loose(other))) for key, others in lists for other in others], np.int64)
    stated = int(layout.headings[0]) if layout.headings and layout.headings[0].isdecimal() else 0
    source.check("vertices", size := max(int(edges.max()) + 1 - first, stated))
    return source.graph(range(first, first + size), edges - first, repeats="lists")
