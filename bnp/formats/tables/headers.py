"""Where a table's data begins: after any titles, and perhaps after a header."""

import re
from collections import defaultdict
from itertools import islice

from bnp.formats.labels import is_missing
from bnp.formats.source import lines, quote
from bnp.formats.table import BLANKS, MARKED, Row, Table, count_up, is_number
from bnp.formats.tables.layout import Layout
from bnp.graph import headings
from bnp.graph.spelling import loose

_MOST_TITLES = 20
_TITLE = re.compile(
    r"(?i).*(?:\b(?:the|for|my|graph|lists?|edges|table|export(?:ed)?|conflicts|clashes|matrix|report)\b|\w: ).*|.*:"
)
_KNOWN = headings.STUDENT | headings.EXAM | headings.NEIGHBORS | headings.VERTEX | headings.PLACEHOLDER


def layouts(table: Table) -> list[Layout]:
    """The layouts with a header and without one, unless the user or the table rules one out."""
    start, found = _Top(table).first_row()
    (first, *rest), reading, doubt = table.sample[start:], table.source.reading, ""
    known = found if reading.header is None else reading.header
    if known is None or (table.comments is not None and reading.comments is None):
        comments = "a row that begins with # or % may be a comment or data"
        doubt = comments if known is not None else f"{quote(' '.join(first.fields))} may be a header or data"
    below = [row for row in rest if row.fields != first.fields or first.fields[-1].isdecimal()]
    if known and not below:
        raise table.source.error("the file has no edges after its header; if that is an edge, give --no-header", 1)
    with_header = [Layout(table, first, below, doubt)] if below and known is not False else []
    return with_header if known else [*with_header, Layout(table, None, [first, *rest], doubt)]


class _Top:
    """The top of a table, whose rows are judged by how much they are like those below."""

    def __init__(self, table: Table) -> None:
        self.table, self.rows = table, table.sample
        self._rows_with: dict[str, set[tuple[str, ...]]] = defaultdict(set)
        for row in self.rows[self._is_prose(0) :]:  # a title's words may be those of the header
            for cell in (fields := tuple(row.fields[: headings.MOST_COLUMNS])):
                for label in self._labels_in(cell):
                    self._rows_with[label].add(fields)

    def first_row(self) -> tuple[int, bool | None]:
        """The first row that is no title, and whether it is a header."""
        top = list(enumerate(self.rows[:_MOST_TITLES]))
        wanted = {loose(column) for column in self.table.source.reading.columns or () if isinstance(column, str)}
        for at, row in top if wanted else ():
            if wanted <= set(map(loose, row.fields)):
                return at, True
        for at, row in top:
            if (names := self._known_headings(at)) and not any(self._recurs(at, name) for name in names):
                stems = {_stem(cell) for other in self._lower(at) for cell in other.fields[:2]}
                if len(self.rows) == 1 or stems.isdisjoint(map(_stem, names)):  # unlike "node1 node2" or "a b"
                    return at, len(self.rows) > 1 or len(names[0]) > 2 or names == ["u", "v"]
            is_data = len(row.fields) > 1 and row.fields[0] and self._is_label(at, row.fields[0])
            if is_data and not self._is_prose(at):
                break
        start = next((at for at, _ in top[:-1] if not self._is_title(at)), len(top) - 1)
        return start, self._is_header(start)

    def _known_headings(self, at: int) -> list[str]:
        """The cells that make the row look like a header, if there are at least two."""
        names = self.rows[at].fields[: headings.MOST_COLUMNS]
        known = () if all(map(is_number, names)) else headings.end_columns(names) or headings.series_columns(names)
        if not known and not self._is_prose(at):
            known = [at for at, name in enumerate(names) if name[:1].isalpha() and _KNOWN.fits(name)]
        return [names[at] for at in known] if len(known) > 1 else []

    def _is_prose(self, at: int) -> bool:
        """Whether the row is a title that blanks have split into words."""
        return self.table.separator == BLANKS and _TITLE.fullmatch(" ".join(self.rows[at].fields)) is not None

    def _is_title(self, at: int) -> bool:
        row, below = self.rows[at], self.rows[at + 1 :]
        cells = list(filter(None, row.fields))
        if not below or all(map(is_number, cells)):
            return False
        if any(not is_number(cell) and self._rows_with[loose(cell)] - {tuple(row.fields)} for cell in cells):
            return False
        line, following = islice(lines(self.table.source.text, row.start), 2)
        is_sentence = ", " in line and (", " not in following or self._is_unlike(at))
        is_prose = len(cells) == 1 or is_sentence or (self.table.separator == BLANKS and '"' not in line)
        if is_prose and _TITLE.fullmatch(" ".join(cells)):
            return True
        if any(self._is_label(at, cell) for cell in cells):
            return False
        is_above_header = len(below) > 1 and self._is_header(at + 1) is not False
        if len(cells) > 1:
            return is_above_header and self._is_unlike(at) and self._is_unlike(at + 1)
        # Among rows of one length, a vertex with no edge would have a separator after it.
        is_bare = row.width == 1 and len({len(other.fields) for other in below} - {1}) == 1
        return is_bare or is_above_header or self._is_unlike(at)

    def _is_header(self, at: int) -> bool | None:
        fields, below = self.rows[at].fields, self.rows[at + 1 :]
        if not below:
            return False
        # pandas numbers the columns that have no names, after a blank for each level of the index.
        if fields == ["", "", "0"] or (fields[:3] == ["", "0", "1"] and count_up([row.fields[0] for row in below])):
            return True
        if fields in (["0", "1"], ["0", "1", "2"]) and self.table.separator == "," and not self._recurs(at, "0"):
            return False if self._recurs(at, "1") else None
        labels = [cell for cell in fields[: headings.MOST_COLUMNS] if cell and self._is_label(at, cell)]
        if self._is_unlike(at):
            return None if labels else True
        written = {cell for row in below if row.fields != fields for cell in row.fields}
        further = [name for name in fields[2:] if name[:1].isalpha() and headings.ATTRIBUTE.fits(name)]
        has_headings = any(names and written.isdisjoint(names) for names in (self._known_headings(at), further))
        return False if labels and not has_headings else None

    def _is_label(self, at: int, cell: str) -> bool:
        """Whether the cell of this row is found again, or is built like others below it, as "v1" is like "v20"."""
        shapes = (_shape(other) for row in self._lower(at)[:_MOST_TITLES] for other in row.fields[:10])
        return self._recurs(at, cell) or (_shape(cell) != "word" and _shape(cell) in shapes)

    def _recurs(self, at: int, cell: str) -> bool:
        """Whether another row has the cell, in any spelling or within a list. A copy of this row does not count."""
        row, source = self.rows[at], self.table.source
        rows = set[tuple[str, ...]]().union(*(self._rows_with[label] for label in self._labels_in(cell)))
        if rows - {tuple(row.fields[: headings.MOST_COLUMNS])}:
            return True
        own = next(lines(source.text, row.start))
        places = source.places_of(cell, self.rows[-1].start) if not self.table.is_short else ()
        return any(not source.text.startswith(own, source.text.rfind("\n", 0, place) + 1) for place in places)

    def _labels_in(self, cell: str) -> set[str]:
        parts = re.split(r"[,;|\s]" if self.table.separator == MARKED or cell[:1].isdigit() else "[,;|]", cell)
        return {loose(label) for label in (cell, *(part.strip("[]{}()'\" ") for part in parts)) if label}

    def _is_unlike(self, at: int) -> bool:
        """Whether the row has a word above a column of numbers or codes, or only numbers above words."""
        fields, lower = self.rows[at].fields, self._lower(at)
        for column, cell in enumerate(fields[: headings.MOST_COLUMNS]):
            shapes = {_shape(other) for row in lower for other in row.fields[column : column + 1] if other}
            is_above_numbers = shapes == {"number"} and not is_number(cell)
            is_above_codes = len(lower) > 2 and _shape(cell) == "word" and shapes and not shapes & {"word", "letter"}
            if cell and (is_above_numbers or is_above_codes) and not is_missing(cell) and not self._recurs(at, cell):
                return True
        cells = [cell for row in lower for cell in row.fields[:2]]
        return len(cells) > 2 and all(map(is_number, fields)) and not any(map(is_number, cells))

    def _lower(self, at: int) -> list[Row]:
        """Rows that are surely data, since a few more titles may follow this row."""
        first = max(at + 1, min(len(self.rows) // 2, at + 3))
        return [row for row in self.rows[first : first + 50] if row.fields != self.rows[at].fields]


def _shape(cell: str) -> str:
    if is_number(cell):
        return "number"
    if re.search(r"\d", cell := cell[:50]):
        return re.sub(r"\d+", "0", re.sub(r"[^\W\d]+", "a", cell))
    return "letter" if len(cell) == 1 else "word"


def _stem(cell: str) -> str:
    if len(cell) == 1 and cell.isalpha():
        return "A" if cell.isupper() else "a"
    return re.sub("[0-9]+$", "0", cell)
