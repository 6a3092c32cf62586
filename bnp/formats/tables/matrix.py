"""The reading "matrix", with any labels above and beside it. Any entry but zero is an edge."""

from collections.abc import Hashable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bnp.formats.labels import typed
from bnp.formats.source import Source, quote
from bnp.formats.table import TOTAL, Row, Table, count_up, is_number
from bnp.formats.tables.layout import Columns, Evidence, Layout, Proposal
from bnp.graph.headings import OWNER, STUDENT
from bnp.graph.sparse import Graph
from bnp.graph.spelling import cleaned, loose

_MATRIX_OR_EDGES = "the rows may be a matrix or edges"
_CORNER = 12  # so many rows and columns are looked at
_MARKS = dict.fromkeys(["", "-", ".", "false", "no", "inf"], False) | dict.fromkeys(["true", "x", "yes", "✓"], True)
_MOST_TITLES = 10


class Frame(NamedTuple):
    """The first rows of entries, and the labels around them."""

    body: list[Row]
    names: list[str]
    """Of the columns, if there is a header."""
    beside: bool
    """Whether each row begins with its label."""
    size: int
    corner: str = ""
    """The cell above the rows' labels."""
    has_totals: bool = False

    def entries(self, row: Row) -> list[str]:
        return [row.cell(self.beside + at) for at in range(self.size)]


def proposals(table: Table) -> Iterator[Proposal]:
    """A matrix finds its own header, since the labels above it may look like any other row."""
    reading = table.source.reading
    is_rectangle = reading.conflicts in ("columns", "rows")
    is_long_and_narrow = not table.is_short and max(row.width for row in table.sample) < _CORNER
    if reading.columns or (is_long_and_narrow and not is_rectangle):
        return
    for header in (True, False) if reading.header is None else (reading.header,):
        if not (frame := _frame_of(table, header)) or frame.size < 2:
            continue
        layout = Layout(table, table.sample[table.sample.index(frame.body[0]) - 1] if header else None, frame.body)
        corner = [frame.entries(row)[:_CORNER] for row in frame.body[:_CORNER]]
        cells, rows = [cell for row in corner for cell in row], table.count_rows(frame.body[0])
        is_binary = all(not is_number(cell) or float(cell.replace(",", ".")) == 1 for cell in filter(_entry, cells))
        beside = {loose(row.fields[0]) for row in frame.body if frame.beside and row.fields[0]}
        is_labelled = len(beside) == len(frame.body) > 1 and beside <= set(map(loose, frame.names))
        # A symmetric matrix of weights repeats its first row down its first column, just as labels do.
        may_be_weights = is_labelled and all(cell and _entry(cell) is not None for cell in [frame.corner, *frame.names])
        if is_labelled and not may_be_weights and 2 * [*map(_entry, cells)].count(None) < len(cells):
            # pandas numbers both the rows and the columns of a short list of edges.
            may_be_edges = frame.size < 4 and count_up(frame.names) and not is_binary and _entry(corner[-1][-1])
            yield Proposal(layout, "matrix", Evidence.SHOWN, objection=_MATRIX_OR_EDGES if may_be_edges else "")
            return
        if None in map(_entry, cells) or (may_be_weights and not (is_binary or count_up(frame.names))):
            continue
        are_numbered = count_up(frame.names) if is_rectangle else rows == frame.size
        if header and all(map(is_number, frame.names)) and not are_numbered:
            continue
        if is_rectangle:
            yield Proposal(layout, "matrix", Evidence.SHOWN)
            continue
        yield _by_entries(layout, frame, corner, is_binary)
        has_two_kinds = rows != frame.size or bool(beside and frame.names)  # such as students and exams
        if is_binary and has_two_kinds and frame.size + frame.beside > 2:
            yield from (Proposal(layout, "matrix", Evidence.POSSIBLE, conflicts=side) for side in ("columns", "rows"))


def _by_entries(layout: Layout, frame: Frame, corner: list[list[str]], is_binary: bool) -> Proposal:
    """Judges by the entries. A matrix that is cut short is proposed too, so that it cannot pass for edges."""
    rows, is_cut = layout.table.count_rows(frame.body[0]), frame.body[-1].width < frame.body[0].width
    if len({row.width for row in frame.body[:-1]}) > 1 or rows > frame.size:
        return Proposal(layout, "matrix", Evidence.POSSIBLE)
    order = min(len(corner) - is_cut, frame.size)
    square = np.array([[cell if _entry(cell) else "" for cell in row[:order]] for row in corner[:order]])
    signs = int(not any(square.diagonal())) + int((square == square.T).all())
    is_shaped = (order > 3 and signs > 0) or (order > 1 and order + frame.size > 5 and signs > 1)
    if frame.size > 2 and (is_shaped or (is_binary and rows + frame.size > 4)):
        return Proposal(layout, "matrix", Evidence.SHOWN)
    if rows == frame.size and (is_binary if rows == 2 else signs):
        return Proposal(layout, "matrix", Evidence.USUAL, objection=_MATRIX_OR_EDGES if rows > 2 else "")
    return Proposal(layout, "matrix", Evidence.POSSIBLE)


def _frame_of(table: Table, header: bool) -> Frame | None:
    rows = table.sample
    width = max(row.width for row in rows[len(rows) // 2 :])
    start = next((at for at in range(min(len(rows), _MOST_TITLES)) if not _is_title(rows, at, width)), 0)
    first, body = rows[start], rows[start + header :]
    if not body:
        return None
    width = max(len(row.fields) for row in rows[start:])
    if len({row.width for row in body}) == 1 and not header:  # blank entries at the end of every row
        width = min(body[0].width, max(width, table.count_rows(body[0])))
    firsts = [row.fields[0] for row in body]
    beside = 2 * sum(_entry(cell) is None for cell in firsts) > len(firsts)
    are_distinct, is_square = len(set(firsts)) == len(firsts), table.source.reading.conflicts not in ("columns", "rows")
    beside |= is_square and are_distinct and len(firsts) > 2 and width == table.count_rows(body[0]) + 1
    if not header:
        return Frame(body, [], beside, width - beside)
    # The cell above the rows' labels may be filled, empty or missing.
    has_corner = len(first.fields) == width
    beside |= not has_corner or not first.fields[0] or (are_distinct and {*firsts} <= {*first.fields[1:]})
    beside |= (STUDENT | OWNER).fits(first.fields[0])
    names = first.fields[beside and has_corner :]
    has_totals = bool(names and TOTAL(names[-1])) and names[-1] not in firsts
    corner = first.fields[0] if beside and has_corner else ""
    return Frame(body, names[: len(names) - has_totals], beside, len(names) - has_totals, corner, has_totals)


def _is_title(rows: list[Row], at: int, width: int) -> bool:
    fields = rows[at].fields
    if fields == [str(width)] * 2 and width > 2:  # the numbers of rows and columns
        return True
    if len(fields) == 1:
        return width > 1 and (_entry(fields[0]) is None or rows[at].width == 1)
    is_above_words = at + 1 < len(rows) and all(_entry(cell) is None for cell in rows[at + 1].fields[1:] or [""])
    has_words = [_entry(cell) is None for cell in fields]
    return (any(has_words) and rows[at].width not in (width - 1, width)) or (any(has_words[1:]) and is_above_words)


def read(source: Source, layout: Layout, _columns: Columns | None) -> Graph:
    if not (frame := _frame_of(layout.table, bool(source.reading.header))):
        raise source.error("the file has no rows of a matrix", source.last_line)
    size, line = max(frame.size, 1), frame.body[0].line
    source.check("vertices", size, line)
    beside, neighbors, listed = [], [], 0
    for row in layout.table.rows(frame.body[0]):
        cells = row.fields[frame.beside : frame.beside + size if frame.has_totals else None]
        if len(cells) > size or row.width < size + frame.beside:
            raise source.error(f"the row has {len(cells)} entries, but the matrix has {size} columns", row.line)
        if None in (entries := list(map(_entry, cells))):
            raise source.error(f"expected a number in the matrix, found {quote(cells[entries.index(None)])}", row.line)
        beside.append(row.fields[0])
        neighbors.append(np.flatnonzero(np.array(entries, bool)))
        source.check("edges", listed := listed + len(neighbors[-1]), row.line)
    for names in (frame.names, beside if frame.beside else []):
        if len(set(map(cleaned, names))) < len(names):
            raise source.error("two of the matrix's rows or columns have the same label", line)
    tails: Sequence[int] = range(len(beside))
    if source.reading.conflicts in ("columns", "rows"):
        names = [name.lower() for name in frame.names]
        if len(names) in (2, 3) and names[0].startswith(("row", "i")) and names[1].startswith(("col", "j")):
            raise source.error("these rows seem to be the coordinates of entries; save them as MatrixMarket", line)
        rows = typed(beside) if frame.beside else tails
        columns = typed(frame.names) if frame.names else rows if len(rows) == size else range(size)
    elif len(beside) != size:
        cause = f"the matrix has {size} columns and {len(beside)} rows, so it is cut short or is no adjacency matrix"
        raise source.error(cause, source.last_line)
    else:
        rows, tails = _labels(source, frame, beside)
        columns = rows
    source.account += ["with labels"] * bool(frame.names or frame.beside)
    places = np.column_stack([np.repeat(tails, list(map(len, neighbors))), np.concatenate(neighbors)])
    return source.matrix(rows, columns, places)


def _labels(source: Source, frame: Frame, beside: list[str]) -> tuple[Sequence[Hashable], Sequence[int]]:
    """The labels, and the vertex of each row."""
    in_order, names = range(len(beside)), frame.names
    if not (names and frame.beside):
        return typed(names or beside) if names or frame.beside else in_order, in_order
    for spelt in (cleaned, loose):
        number = {spelt(name): vertex for vertex, name in enumerate(names)}
        if len(number) == len(names) and set(map(spelt, beside)) == number.keys():
            return typed(names), [number[spelt(name)] for name in beside]
    if not count_up(beside) or any(map(is_number, names)):  # pandas and R number the rows
        raise source.error("the matrix's rows and columns have different labels", frame.body[0].line)
    return typed(names), in_order


@lru_cache(maxsize=1024)
def _entry(cell: str) -> bool | None:
    """Whether the cell is an edge, or None if it is no entry at all."""
    return float(cell.replace(",", ".")) != 0 if is_number(cell) else _MARKS.get(cleaned(cell).lower())
