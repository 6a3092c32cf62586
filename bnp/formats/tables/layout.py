"""A table below its header, as each reading looks at it, and what a reading proposes."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property
from typing import Any, NamedTuple

from bnp.formats.source import quote
from bnp.formats.table import SAMPLE, TOTAL, Row, Table, count_up
from bnp.graph import headings
from bnp.graph.spelling import loose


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

    layout: "Layout"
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
    lists: dict[tuple[int, int] | None, list[tuple[str, list[str]]]] = field(default_factory=dict)
    """By their columns, the lists of neighbours that were judged, so that a long table is split only once."""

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
        repeated = repeatable(self.header)
        for row in self.table.rows(first or self.sample[0]):
            fields = row.fields
            if fields != repeated and not (len(fields) > 2 and not fields[1] and TOTAL(fields[0])):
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
        return Proposal(self, keywords, Evidence.POSSIBLE if but else evidence, but)


def repeatable(header: Row | None) -> list[str] | None:
    """The fields by which a repeat of the header is known. One of numbers, such as the counts, may equal a row."""
    return header.fields if header and not header.fields[-1].isdecimal() else None
