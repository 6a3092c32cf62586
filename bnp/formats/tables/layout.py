"""A table below its header, as each reading looks at it, and what a reading proposes."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property
from typing import Any, NamedTuple

from bnp.formats.source import quote
from bnp.formats.table import TOTAL, Row, Table, count_up
from bnp.graph.headings import MOST_COLUMNS
from bnp.graph.spelling import loose

Columns = tuple[int, int]


class Evidence(IntEnum):
    """How much speaks for a reading."""

    POSSIBLE = 0
    """The table may fit it, but it is taken only if the user asks for it."""
    USUAL = 1
    """Tables of this shape usually mean it."""
    SHOWN = 2
    """A header names it, or the rows have a structure that does not come about by chance."""


class Proposal(NamedTuple):
    """One reading of a table, with what speaks for it."""

    layout: "Layout"
    format: str
    evidence: Evidence
    columns: Columns | None = None
    objection: str = ""
    """What keeps it from being taken unasked."""
    conflicts: str | None = None

    @property
    def keywords(self) -> dict[str, Any]:
        """The keywords of `Reading` that pick it."""
        columns = self.columns and (self.columns[0] + 1, self.columns[1] + 1)
        keywords = {"format": self.format, "header": self.layout.header is not None, "columns": columns}
        keywords |= {"conflicts": self.conflicts, "comments": self.layout.table.comments}
        return {name: value for name, value in keywords.items() if value is not None}

    @property
    def complaint(self) -> str:
        return str(self.layout.table.source.error(self.objection, (self.layout.header or self.layout.sample[0]).line))


@dataclass(frozen=True, eq=False)
class Layout:
    """A table's header, if it has one, and the first rows below it."""

    table: Table
    header: Row | None
    sample: list[Row]
    doubt: str = ""
    """Why another layout may be the right one."""
    lists: dict[Columns | None, list[tuple[str, list[str]]]] = field(default_factory=dict)
    """The lists of neighbours by their columns, so that a long table is split only once."""

    @cached_property
    def headings(self) -> list[str]:
        """R leaves the column of row numbers out of the header."""
        names = self.header.fields if self.header else []
        return ["", *names] if names and self.widths == {len(names) + 1} and self.counts_rows(0) else names

    @cached_property
    def widths(self) -> set[int]:
        return {len(row.fields) for row in self.sample}

    @property
    def width(self) -> int:
        return min(max(self.widths), MOST_COLUMNS)

    def rows(self, first: Row | None = None) -> Iterator[Row]:
        """Skips subtotals, and the header where joined files repeat it. A header of counts may equal a row."""
        header = self.header.fields if self.header and not self.header.fields[-1].isdecimal() else None
        for row in self.table.rows(first or self.sample[0]):
            if (fields := row.fields) != header and not (len(fields) > 2 and not fields[1] and TOTAL(fields[0])):
                yield row

    def column(self, at: int) -> list[str]:
        return [row.fields[at] for row in self.sample if at < len(row.fields) and row.fields[at]]

    def labels(self, *columns: int) -> set[str]:
        return {loose(cell) for at in columns for cell in self.column(at)}

    def counts_rows(self, at: int) -> bool:
        return count_up(list(map(loose, self.column(at)))) and len(self.column(at)) == len(self.sample)

    def chosen_columns(self) -> Columns | None:
        """The positions of the columns that --columns names."""
        source, names = self.table.source, list(map(loose, self.headings))
        given = source.reading.columns or ()
        for name in (column for column in given if isinstance(column, str) and loose(column) not in names):
            raise source.error(f"no header row names {quote(name)}, as --columns says", 1)
        columns = [names.index(loose(column)) if isinstance(column, str) else column - 1 for column in given]
        if len(set(columns)) == 1:
            raise source.error("--columns gives one column twice")
        return (columns[0], columns[1]) if columns else None

    def propose(self, name: str, evidence: Evidence, columns: Columns | None = None, but: str = "") -> Proposal:
        """An objection, `but`, cancels the evidence. A doubt about the layout objects, but leaves it."""
        return Proposal(self, name, Evidence.POSSIBLE if but else evidence, columns, but or self.doubt)
