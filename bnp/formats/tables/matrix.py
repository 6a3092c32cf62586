"""What speaks for the reading "matrix". It also shows whether there is a header."""

from collections.abc import Iterator

import numpy as np

from bnp.formats.table import Table, count_up, is_number
from bnp.formats.tables.layout import Evidence, Layout, Proposal
from bnp.formats.tables.matrix_rows import Frame, entry, frame_of
from bnp.graph.spelling import loose

_MATRIX_OR_EDGES = "the rows may be a matrix or edges"
_CORNER = 12  # so many rows and columns are looked at


def proposals(table: Table) -> Iterator[Proposal]:
    reading = table.source.reading
    is_rectangle = reading.conflicts in ("columns", "rows")
    is_long_and_narrow = not table.is_short and max(row.width for row in table.sample) < _CORNER
    if reading.columns or (is_long_and_narrow and not is_rectangle):
        return
    for header in (True, False) if reading.header is None else (reading.header,):
        if not (frame := frame_of(table, header)) or frame.size < 2:
            continue
        layout = Layout(table, table.sample[table.sample.index(frame.body[0]) - 1] if header else None, frame.body)
        corner = [frame.entries(row)[:_CORNER] for row in frame.body[:_CORNER]]
        cells, rows = [cell for row in corner for cell in row], table.count_rows(frame.body[0])
        is_binary = all(not is_number(cell) or float(cell.replace(",", ".")) == 1 for cell in filter(entry, cells))
        beside = {loose(row.fields[0]) for row in frame.body if frame.beside and row.fields[0]}
        is_labelled = len(beside) == len(frame.body) > 1 and beside <= set(map(loose, frame.names))
        # A symmetric matrix of weights repeats its first row down its first column, just as labels do.
        may_be_weights = is_labelled and all(cell and entry(cell) is not None for cell in [frame.corner, *frame.names])
        if is_labelled and not may_be_weights and 2 * [*map(entry, cells)].count(None) < len(cells):
            # pandas numbers both the rows and the columns of a short list of edges.
            may_be_edges = frame.size < 4 and count_up(frame.names) and not is_binary and entry(corner[-1][-1])
            yield Proposal(layout, "matrix", Evidence.SHOWN, objection=_MATRIX_OR_EDGES if may_be_edges else "")
            return
        if None in map(entry, cells) or (may_be_weights and not (is_binary or count_up(frame.names))):
            continue
        are_headings = not all(map(is_number, frame.names)) or (
            count_up(frame.names) if is_rectangle else rows == frame.size
        )
        if header and not are_headings:
            continue
        yield (
            Proposal(layout, "matrix", Evidence.SHOWN)
            if is_rectangle
            else _by_entries(layout, frame, corner, is_binary)
        )
        has_two_kinds = rows != frame.size or bool(beside and frame.names)  # such as students and exams
        if is_binary and has_two_kinds and not is_rectangle and frame.size + frame.beside > 2:
            yield from (Proposal(layout, "matrix", Evidence.POSSIBLE, conflicts=side) for side in ("columns", "rows"))


def _by_entries(layout: Layout, frame: Frame, corner: list[list[str]], is_binary: bool) -> Proposal:
    """Also for a matrix that is cut short, so that it fails as one and does not pass for an edge list."""
    rows, is_cut = layout.table.count_rows(frame.body[0]), frame.body[-1].width < frame.body[0].width
    if len({row.width for row in frame.body[:-1]}) > 1 or rows > frame.size:
        return Proposal(layout, "matrix", Evidence.POSSIBLE)
    order = min(len(corner) - is_cut, frame.size)
    square = np.array([[cell if entry(cell) else "" for cell in row[:order]] for row in corner[:order]])
    signs = int(not any(square.diagonal())) + int((square == square.T).all())
    is_shaped = (order > 3 and signs > 0) or (order > 1 and order + frame.size > 5 and signs > 1)
    if frame.size > 2 and (is_shaped or (is_binary and rows + frame.size > 4)):
        return Proposal(layout, "matrix", Evidence.SHOWN)
    if rows == frame.size and (is_binary if rows == 2 else signs):
        return Proposal(layout, "matrix", Evidence.USUAL, objection=_MATRIX_OR_EDGES if rows > 2 else "")
    return Proposal(layout, "matrix", Evidence.POSSIBLE)
