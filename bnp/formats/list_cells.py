"""Tables in which one column has a vertex, and another its neighbours in one cell."""

import re
from itertools import product

from bnp.formats.headers import find_layout
from bnp.formats.lists import SEPARATOR, Lists, gathered, is_mutual, split
from bnp.formats.table import BLANKS, FEW_TITLES, SAMPLE, Row, Table

_NEIGHBORS = re.compile(r"(?i).*(?:neighbo|adjacen|border|conflict|clash)")
_MOST_COLUMNS = 30


def lists_in_a_column(table: Table) -> Lists | None:
    """A cell such as "B, C" lists neighbours if the parts are vertices, and a heading or the other rows agree."""
    if table.separator == BLANKS and '"' not in table.source.text[: table.sample[-1].start + 1000]:
        return None
    width = min(max(len(row.fields) for row in table.sample), _MOST_COLUMNS)
    chosen = [find_layout(table).columns] if table.source.reading.columns else product(range(width), repeat=2)
    for own, listed in chosen:
        if own != listed and _may_hold_lists(table, own, listed) and (lists := _from_cells(table, own, listed)):
            phrase = f"with the vertices in column {own + 1} and their lists in column {listed + 1}"
            table.source.account += [phrase] * (phrase not in table.source.account)
            return lists
    return None


def _cell(row: Row, column: int) -> str:
    return "".join(row.fields[column : column + 1])


def _may_hold_lists(table: Table, own: int, listed: int) -> bool:
    """By the sample, which may not reach the rows of the neighbours."""
    vertices, cells = {_cell(row, own) for row in table.sample}, [_cell(row, listed) for row in table.sample]
    if len(vertices) == SAMPLE and SEPARATOR.search("".join(cells)):
        return True
    known = vertices | {cell for cell in cells if cell.isalnum()}
    return any(len(parts := split(cell, vertices)) > 1 and not known.isdisjoint(parts) for cell in cells)


def _from_cells(table: Table, own: int, listed: int) -> Lists | None:
    cells = [(_cell(row, own), _cell(row, listed)) for row in table.rows()]
    vertices = {vertex for vertex, _ in cells}
    rows = [(vertex, split(cell, vertices)) for vertex, cell in cells]
    heading = next((at for at, (_, cell) in enumerate(cells[:FEW_TITLES]) if _NEIGHBORS.match(cell)), None)
    titles = _count_titles(rows, vertices) if heading is None else heading + 1
    rows = [(vertex, others) for vertex, others in rows[titles:] if vertex or others]
    known = vertices | {others[0] for _, others in rows if len(others) == 1}
    several = [other for _, others in rows if len(others) > 1 for other in others]
    share = sum(map(known.__contains__, several)) / max(len(several), 1)
    if not all(vertex for vertex, _ in rows):
        return None
    lists = gathered(rows)
    if heading is not None:
        return lists if share >= 0.5 else None
    # Without a separator, "North York" may be one name beside "North" and "York".
    has_separators = any(SEPARATOR.search(cell) for _, cell in cells)
    return lists if share == 1 and (is_mutual(lists) or (titles and has_separators)) else None


def _count_titles(rows: list[tuple[str, list[str]]], vertices: set[str]) -> int:
    """They lie above the first row that names a vertex, and nothing names them."""
    first = next((at for at, (_, others) in enumerate(rows) if not vertices.isdisjoint(others)), 0)
    mentioned = {other for _, others in rows for other in others}
    return max((at + 1 for at in range(first) if rows[at][1] and rows[at][0] not in mentioned), default=0)
