"""The counts that an edge list may state above its edges. They must match, and may reveal vertices with no edge."""

import re
from collections.abc import Hashable, Sequence

from bnp.formats.headers import Layout
from bnp.formats.labels import is_integer
from bnp.formats.source import Source, quote
from bnp.formats.table import Row, Table
from bnp.graph.sparse import Indices, is_two_way

_IN_A_COMMENT = re.compile(r"(?:#.*\bEdges:|\A% (?:a?sym|bip) .*\n%)[ \t]*([0-9]{1,18})", re.IGNORECASE)


def check_comment(source: Source, first: Row, edges: int) -> None:
    """SNAP and KONECT count the edges in a comment."""
    declared = _IN_A_COMMENT.search(source.text, 0, min(first.start, 10_000))
    if declared and edges < int(declared[1]):
        raise source.error(
            f"the file ends after {edges} of its {declared[1]} edges; if it is not cut short, correct the "
            f"comment on line {source.line_at(declared.start())}",
            source.line_at(len(source.text)),
        )


def counts_in(source: Source, row: Row, edges: Indices) -> int | None:
    """The number of vertices, if the row is "VERTICES EDGES" or "ROWS COLUMNS ENTRIES" for the edges after it."""
    fields = row.fields
    if not 2 <= len(fields) <= 4 or not len(edges) or not all(map(is_integer, fields[:2])):
        return None
    of_matrix = len(fields) == 3 and fields[0] == fields[1] and is_integer(fields[2])
    vertices, declared = int(fields[0]), int(fields[2 if of_matrix else 1])
    if edges.max() > vertices or edges.min() < 0:
        return None
    if len(edges) == declared or (len(edges) == 2 * declared and is_two_way(edges, vertices + 1)):
        return vertices
    if declared > vertices + 1:  # so it is hardly a vertex
        raise source.error(
            f"{quote(' '.join(fields))} seems to count the vertices and edges, but {len(edges)} edges follow; "
            "the file is cut short, or the count is wrong; give --no-header if the row is an edge",
            row.line,
        )
    return None


def counts_above(table: Table, layout: Layout, labels: Sequence[Hashable], edges: int) -> int | None:
    """The number of vertices, if rows of one number give it. They count the vertices, the edges or both."""
    rows = [row for row in table.sample if row.line < layout.body[0].line and len(row.fields) == 1]
    stated = [int(row.fields[0]) for row in rows if is_integer(row.fields[0])]
    if not stated or not table.source.is_guessing:
        return None
    others = [count for count in stated if count != edges] or stated[1:]
    largest = max(len(labels), labels[-1]) if isinstance(labels[-1], int) else len(labels)
    # One number alone that is far above the labels counts something else, such as the edges before a cut.
    most = others[0] if len(stated) == 2 and others else largest + 1
    if len(others) > 1 or (others and not largest <= others[0] <= most):
        found = " and ".join(map(str, stated))
        cause = f"{found} above the rows cannot count the {len(labels)} vertices and {edges} edges that follow"
        raise table.source.error(f"{cause}; the file is cut short, or is no edge list", rows[0].line)
    return others[0] if others else None
