"""Adjacency matrices as tables, with or without labels above and beside them. Any entry but zero is an edge."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice

import numpy as np

from bnp.errors import InputError
from bnp.formats.labels import typed
from bnp.formats.source import Source, quote
from bnp.formats.table import BLANKS, Row, Table, count_up, is_number
from bnp.graph.sparse import Graph, Indices

_MARKS = {"": False, "-": False, ".": False, "false": False, "true": True, "x": True}
_MOST_TITLE_ROWS = 10
_CORNER = 12


@dataclass(frozen=True)
class _Frame:
    """The rows of entries in the table's sample, and the labels around them."""

    body: list[Row]
    names: list[str] | None
    row_labels: bool

    @property
    def size(self) -> int:
        return len(self.names) if self.names else max(len(row.fields) for row in self.body) - self.row_labels


def read(source: Source) -> Iterator[Graph]:
    table = Table(source)
    if not (frame := _frame(table)):
        raise source.error("the file has no rows of a matrix", source.line_at(len(source.text)))
    size = frame.size
    source.check("vertices", size, frame.body[0].line)
    row_names, neighbors, listed = [], [], 0
    # Empty cells at the end of a row cannot be told from missing ones, except by the separators that remain.
    for row in table.rows(frame.body[0]):
        cells = row.fields[frame.row_labels :]
        if len(cells) > size or (len(cells) < size and _width(table, row) < size + frame.row_labels):
            raise source.error(f"the row has {len(cells)} entries, but the matrix has {size} columns", row.line)
        if None in (entries := list(map(_entry, cells))):
            raise source.error(f"expected a number in the matrix, found {quote(cells[entries.index(None)])}", row.line)
        row_names.append(row.fields[0])
        neighbors.append(np.flatnonzero(np.array(entries, bool)))
        source.check("edges", listed := listed + len(neighbors[-1]), row.line)
    if source.reading.conflicts in ("columns", "rows"):
        _check_rectangle(table, frame)
        rows = typed(row_names) if frame.row_labels else range(len(neighbors))
        columns = typed(frame.names) if frame.names else rows if len(rows) == size else range(size)
        if len(set(rows)) < len(rows) or len(set(columns)) < size:
            raise source.error("two of the matrix's rows or columns have the same label", frame.body[0].line)
        yield source.matrix(rows, columns, _entries(range(len(rows)), neighbors))
        return
    if len(neighbors) != size:
        raise source.error(
            f"the matrix has {size} columns and {len(neighbors)} rows; it is cut short, or see --format and --header",
            source.line_at(len(source.text)),
        )
    labels, tails = _labels(source, frame, row_names)
    source.account += ["with labels"] * bool(frame.names or frame.row_labels)
    yield source.matrix(labels, labels, _entries(tails, neighbors))


def _check_rectangle(table: Table, frame: _Frame) -> None:
    """Any table is a rectangular matrix, so its shape is no evidence."""
    source, first, names = table.source, frame.body[0], [name.lower() for name in frame.names or ()]
    if len(names) in (2, 3) and names[0].startswith(("row", "i")) and names[1].startswith(("col", "j")):
        raise source.error("these rows seem to be the coordinates of entries; save them as MatrixMarket", first.line)
    if not frame.names and source.reading.header is None and len(first.fields) > 2 and count_up(first.fields):
        raise source.error("the first row may number the columns; give --header or --no-header", first.line)


def _entries(rows: Sequence[int], columns: list[Indices]) -> Indices:
    return np.column_stack([np.repeat(rows, list(map(len, columns))), np.concatenate(columns)])


def _labels(source: Source, frame: _Frame, row_names: list[str]) -> tuple[Sequence[Hashable], Sequence[int]]:
    """The labels, and the vertex of each row."""
    in_order, line = range(len(row_names)), frame.body[0].line
    names = frame.names or (row_names if frame.row_labels else None)
    if names is None:
        return in_order, in_order
    number = {name: vertex for vertex, name in enumerate(names)}
    if len(number) < len(names):
        raise source.error("two of the matrix's vertices have the same label", line)
    if frame.row_labels and set(row_names) == set(names):
        return typed(names), [number[name] for name in row_names]
    if frame.row_labels and list(map(str.lower, row_names)) == list(map(str.lower, names)):
        return typed(row_names), in_order
    if frame.row_labels and (not count_up(row_names) or any(map(is_number, names))):  # pandas and R number the rows
        raise source.error("the matrix's rows and columns have different labels", line)
    return typed(names), in_order


def looks_like_matrix(table: Table) -> bool:
    """Also for a matrix that is cut short, so that it fails as one and does not pass for an edge list."""
    if not (frame := _frame(table)):
        return False
    if table.source.reading.conflicts in ("columns", "rows"):
        return True
    beside = {row.fields[0] for row in frame.body[:2]}
    if frame.row_labels and len(beside) == 2 and beside <= set(frame.names or ()):
        return any(_entry(cell) is not None for cell in frame.body[0].fields[1:2] or [""])
    rows = [row.fields[frame.row_labels :][:_CORNER] for row in frame.body[:_CORNER]]
    cells = {cell for row in rows for cell in row}
    if None in map(_entry, cells):
        return False
    binary = all(_is_one(cell) for cell in cells if _entry(cell))
    if frame.size < 3:
        bare = frame.size == len(frame.body) == 2 and not (frame.row_labels or frame.names)
        if bare and binary and rows != [["0", "1"], ["1", "0"]]:  # which is one edge either way
            raise _doubt(table, frame)
        return False
    if binary and (len(rows) > 1 or frame.size > 3):
        return True
    widths = [_width(table, row) for row in frame.body[:_CORNER]]
    order = min(len(rows) - (widths[-1] < widths[0]), frame.size)  # without a row that is cut
    corner = np.array([(row + [""] * order)[:order] for row in rows[:order]])
    hollow = not any(map(_entry, corner.diagonal()))
    symmetric = bool((corner == corner.T).all())
    if len(set(widths[:-1])) > 1:
        return False
    if (order > 3 and (hollow or symmetric)) or (hollow and symmetric and (order == 3 or frame.size > 3)):
        return True
    square = len(frame.body) == frame.size and len(set(widths)) == 1
    if square and (hollow or symmetric or (frame.size > 3 and not frame.names)):
        raise _doubt(table, frame)
    return False


def _doubt(table: Table, frame: _Frame) -> InputError:
    cause = "the rows may be a matrix or edges; give --format matrix or --format edgelist"
    return table.source.error(cause, frame.body[0].line)


def _frame(table: Table) -> _Frame | None:
    rows, header = table.sample, table.source.reading.header
    if not rows:
        return None
    width = max(len(row.fields) for row in rows[-(len(rows) + 1) // 2 :])
    start = next((at for at, row in enumerate(rows[:_MOST_TITLE_ROWS]) if not _is_title(table, rows, at, width)), 0)
    first, rest = rows[start], rows[start + 1 :]
    if header is None:
        header = bool(rest) and _is_header(first.fields, rest) and not _begins_with_weights(table, first, rest)
    body = rest if header else rows[start:]
    if not body:
        return None
    beside = [row.fields[0] for row in body]
    distinct = len(set(beside)) == len(beside)
    row_labels = 2 * sum(_entry(label) is None for label in beside) > len(beside)
    if not header:
        # One column more than there are rows holds ids, if it does not look like the others.
        size = sum(1 for _ in islice(table.rows(body[0]), width))
        are_ids = distinct and len(body) > 2 and width == size + 1 and (count_up(beside) or _is_hollow(body))
        return _Frame(body, None, row_labels or are_ids)
    # The cell above the rows' labels may be filled, empty or missing.
    corner = len(first.fields) >= max(len(row.fields) for row in body)
    row_labels = row_labels or not corner or not first.fields[0] or (distinct and {*beside} <= {*first.fields[1:]})
    return _Frame(body, first.fields[row_labels and corner :], row_labels)


def _is_hollow(body: list[Row]) -> bool:
    """Whether the diagonal after a first column is all zeros, or all ones."""
    return len({"".join(row.fields[at + 1 : at + 2]) or "0" for at, row in enumerate(body)}) == 1


def _is_title(table: Table, rows: list[Row], at: int, width: int) -> bool:
    fields = rows[at].fields
    if len(fields) == 1:
        return width > 1 and (_entry(fields[0]) is None or _width(table, rows[at]) == 1)
    if width > 2 and fields == [str(width)] * 2:  # the numbers of rows and columns
        return True
    words = any(_entry(field) is None for field in fields[1:])
    before_words = at + 1 < len(rows) and all(_entry(field) is None for field in rows[at + 1].fields[1:] or [""])
    return words and (len(fields) not in (width - 1, width) or before_words) and table.separator == BLANKS


def _is_header(fields: list[str], rest: list[Row]) -> bool:
    if any(_entry(field) is None for field in fields[1:]):
        return True
    names = fields[1:] if not fields[0] or _entry(fields[0]) is None else fields
    beside = [row.fields[0] for row in rest]
    if len(set(names)) < len(names) or len(names) < 2:
        return False
    if len(beside) > 1 and beside in (names[: len(beside)], fields[1 : len(beside) + 1]):
        return len(rest[0].fields) > 3 or not fields[0]
    return (
        len(names) > 2
        and count_up(names)
        and all(_entry(row.fields[0]) is not None for row in rest)
        and len(rest) >= min(len(names), _CORNER)
    )


def _begins_with_weights(table: Table, first: Row, rest: list[Row]) -> bool:
    """A symmetric matrix repeats its first row down its first column, just as labels do."""
    corner, *names = first.fields
    if not all(map(is_number, first.fields)) or [row.fields[0] for row in rest] != names[: len(rest)]:
        return False
    if count_up(names) or all(_is_one(cell) for row in rest for cell in row.fields[1:] if _entry(cell)):
        cause = f"the row that begins with {quote(corner)} may hold labels or weights; give --header or --no-header"
        raise table.source.error(cause, first.line)
    return True


def _width(table: Table, row: Row) -> int:
    if table.separator == BLANKS:
        return len(row.fields)
    text = table.source.text
    end = text.find("\n", row.start)
    return text.count(table.separator, row.start, end) + 1 if end >= 0 else text.count(table.separator, row.start) + 1


@lru_cache(maxsize=1024)
def _entry(cell: str) -> bool | None:
    """Whether the cell is an edge, or None if it is no entry at all."""
    if not is_number(cell):
        return _MARKS.get(cell.lower())
    return float(cell.replace(",", ".")) != 0


def _is_one(cell: str) -> bool:
    return not is_number(cell) or float(cell.replace(",", ".")) == 1
