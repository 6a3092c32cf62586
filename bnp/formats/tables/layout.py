"""Where a table's data begins: after any titles, and perhaps after a header. Also what a reading proposes."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import Any, NamedTuple

from bnp.formats.labels import is_missing
from bnp.formats.source import quote
from bnp.formats.table import BLANKS, SAMPLE, TOTAL, Row, Table, count_up, is_number
from bnp.graph import headings
from bnp.graph.spelling import loose

_MOST_TITLES = 20
_TITLE = re.compile(
    r"(?i).*(?:\b(?:the|for|graph|list|lists|edges|table|export(?:ed)?|conflicts|clashes|matrix|report)\b|\w: ).*|.*:"
)
_KNOWN = (headings.STUDENT, headings.EXAM, headings.NEIGHBORS, headings.VERTEX, headings.AMOUNT, headings.PLACEHOLDER)


class Evidence(IntEnum):
    """How much speaks for a reading."""

    POSSIBLE = 0
    """The table fits it, but it is taken only if the user asks for it."""
    USUAL = 1
    """Tables of this shape usually mean it."""
    SHOWN = 2
    """A header names it, or the rows have a structure that does not come about by chance."""


class Proposal(NamedTuple):
    """A proposal is one reading of a table: the keywords of `Reading` that pick it, and what speaks for it."""

    keywords: dict[str, Any]
    evidence: Evidence
    objection: str = ""
    """Why it has no more evidence than this, for the user."""


@dataclass(frozen=True)
class Layout:
    """A layout is a table's header, if it has one, and the first rows below it."""

    table: Table
    header: Row | None
    sample: list[Row]

    @cached_property
    def headings(self) -> list[str]:
        """R leaves the column of row numbers out of the header."""
        names = self.header.fields if self.header else []
        is_short = names and {len(row.fields) for row in self.sample} == {len(names) + 1} and self.counts_rows(0)
        return ["", *names] if is_short else names

    @cached_property
    def width(self) -> int:
        return min(max((len(row.fields) for row in self.sample), default=0), headings.MOST_COLUMNS)

    @property
    def is_whole(self) -> bool:
        """Whether the sample has all the rows."""
        return len(self.table.sample) < SAMPLE

    def rows(self, first: Row | None = None) -> Iterator[Row]:
        """Without subtotals, and without the header where joined files repeat it."""
        repeated = self.header.fields if self.header and not self.header.fields[-1].isdecimal() else None
        for row in self.table.rows(first or self.sample[0]) if self.sample else ():
            if row.fields != repeated and not (len(row.fields) > 2 and not row.fields[1] and TOTAL(row.fields[0])):
                yield row

    def column(self, at: int) -> list[str]:
        return [row.fields[at] for row in self.sample if at < len(row.fields) and row.fields[at]]

    def labels(self, *columns: int) -> set[str]:
        return {loose(cell) for at in columns for cell in self.column(at)}

    def counts_rows(self, at: int) -> bool:
        return count_up(self.column(at)) and len(self.column(at)) == len(self.sample)

    def chosen_columns(self) -> tuple[int, int] | None:
        """Those of --columns."""
        source, names = self.table.source, list(map(loose, self.headings))
        given = source.reading.columns or ()
        for name in (column for column in given if isinstance(column, str) and loose(column) not in names):
            raise source.error(f"no header row names {quote(name)}, as --columns says", 1)
        columns = [names.index(loose(column)) if isinstance(column, str) else column - 1 for column in given]
        if len(set(columns)) == 1:
            raise source.error("--columns gives one column twice")
        return (columns[0], columns[1]) if columns else None

    def propose(self, name: str, evidence: Evidence, columns: tuple[int, int] | None = None, but: str = "") -> Proposal:
        """An objection, `but`, cancels the evidence."""
        numbers = columns and (columns[0] + 1, columns[1] + 1)
        keywords = {"format": name, "header": self.header is not None, "columns": numbers}
        return Proposal(keywords, Evidence.POSSIBLE if but else evidence, but)


def layouts(table: Table, header: bool | None) -> list[Layout]:
    """The one that `header` asks for or that the table shows, or both if its first row may be a header or data."""
    start, found = _first_row(table)
    rows, known = table.sample[start:], found if header is None else header
    both = [Layout(table, rows[0], rows[1:]), Layout(table, None, rows)]
    return both if known is None else [both[not known]]


def _first_row(table: Table) -> tuple[int, bool | None]:
    """The first row that is no title, and whether it is a header."""
    rows = table.sample
    wanted = {loose(column) for column in table.source.reading.columns or () if isinstance(column, str)}
    for at, row in enumerate(rows[:_MOST_TITLES] if wanted else ()):
        if wanted <= set(map(loose, row.fields)):
            return at, True
    for at, row in enumerate(rows[:_MOST_TITLES]):
        if _has_headings(table, at):
            return at, True
        if len(row.fields) > 1 and row.fields[0] and _is_label(table, at, row.fields[0]):
            break
    start = 0
    while start < min(_MOST_TITLES, len(rows) - 1) and _is_title(table, start):
        start += 1
    return start, _is_header(table, start)


def _has_headings(table: Table, at: int) -> bool:
    """Whether the row has the usual words of a header, and is not an edge such as "start end" or "node1 node2"."""
    fields = table.sample[at].fields
    known = [name for name in fields if not is_number(name) and any(meaning.fits(name) for meaning in _KNOWN)]
    if ends := headings.end_columns(fields):
        known = [fields[column] for column in ends]
    shapes = {_stem(cell) for row in table.sample[at + 1 :] if row.fields != fields for cell in row.fields[:2]}
    is_alone = not shapes and all(len(name) == 1 for name in known)
    is_data = is_alone or any(_stem(name) in shapes or table.recurs(at, name) for name in known)
    return (
        len(known) > 1
        and not is_data
        and not (table.separator == BLANKS and not ends and _TITLE.fullmatch(" ".join(fields)))
    )


def _is_title(table: Table, at: int) -> bool:
    row, widths = table.sample[at], {len(other.fields) for other in _lower_rows(table, at)} - {1}
    cells = list(filter(None, row.fields))
    if all(map(is_number, cells)) or 2 * sum(_is_label(table, at, cell) for cell in cells) > len(cells):
        return False
    if (len(cells) == 1 or table.separator == BLANKS) and _TITLE.fullmatch(" ".join(cells)):
        return True
    if len(row.fields) not in widths and _is_unlike(table, at):
        return len(cells) == 1 or table.separator == BLANKS
    is_bare = row.width == 1 and len(widths) == 1  # a vertex with no edge would have a separator after it
    return is_bare or (_is_unlike(table, at) and _is_header(table, at + 1) is True)


def _is_header(table: Table, at: int) -> bool | None:
    fields, below = table.sample[at].fields, table.sample[at + 1 :]
    cells = list(filter(None, fields))
    if fields[:3] == ["", "0", "1"] and count_up([row.fields[0] for row in below]):
        return True  # as pandas writes a frame whose columns have no names
    labels = sum(_is_label(table, at, cell) for cell in cells)
    if not below or (fields == ["u", "v"] and not table.recurs(at, "u") and not table.recurs(at, "v")):
        return None if below else False
    if _is_unlike(table, at):
        return True if not labels else None
    return False if labels else None


def _is_label(table: Table, at: int, cell: str) -> bool:
    """Whether the cell of this row is found again, or is built like others below it, as "v1" is like "v20"."""
    shapes = {_shape(other) for row in _lower_rows(table, at)[:_MOST_TITLES] for other in row.fields[:10]}
    return (_shape(cell) != "word" and _shape(cell) in shapes) or table.recurs(at, cell)


def _is_unlike(table: Table, at: int) -> bool:
    """Whether the row has a word above a column of numbers or codes, or only numbers above words."""
    fields, lower = table.sample[at].fields, _lower_rows(table, at)
    for column, cell in enumerate(fields[: headings.MOST_COLUMNS]):
        shapes = {_shape(other) for row in lower for other in row.fields[column : column + 1] if other}
        shape = _shape(cell) if cell and not is_missing(cell) and not table.recurs(at, cell) else None
        if shapes == {"number"} and shape not in (None, "number"):
            return True
        if len(lower) > 1 and shapes and shape == "word" and shapes.isdisjoint({"word", "letter"}):
            return True
    return (
        len(lower) > 0
        and all(map(is_number, fields))
        and not any(is_number(cell) for row in lower for cell in row.fields[:2])
    )


def _lower_rows(table: Table, at: int) -> list[Row]:
    """Rows that are surely data, since a few more titles may follow this row."""
    rows = table.sample
    return [row for row in rows[max(at + 1, min(len(rows) // 2, at + 3)) :] if row.fields != rows[at].fields]


def _shape(cell: str) -> str:
    if is_number(cell):
        return "number"
    if re.search(r"\d", cell[:50]):
        return re.sub(r"\d+", "0", re.sub(r"[^\W\d]+", "a", cell[:50]))
    return "letter" if len(cell) == 1 else "word"


def _stem(cell: str) -> str:
    return "letter" if len(cell) == 1 and cell.isalpha() else re.sub("[0-9]+$", "0", loose(cell))
