"""Edge lists and CSV: an edge a row. The labels are integers if all are written as such, and else text."""

import re
from array import array
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from itertools import count

import numpy as np

from bnp.errors import InputError
from bnp.formats import counts, evidence
from bnp.formats.headers import Layout, find_layout
from bnp.formats.labels import INTEGER, check_labels, is_integer, merge_spellings
from bnp.formats.numbered import check_last_line
from bnp.formats.source import Source, blocks, quote
from bnp.formats.table import BLANKS, COMMENT, Row, Table
from bnp.graph.numbering import number_integers
from bnp.graph.sparse import Graph, Indices

_MOST_BULK_COLUMNS = 50


def read(source: Source) -> Iterator[Graph]:
    table = Table(source)
    if not table.sample:
        raise source.error("the file has no edges", source.line_at(len(source.text)))
    layout = find_layout(table)
    if layout.columns[0] == layout.columns[1]:
        raise source.error("--columns gives one column twice")
    if not layout.body:
        raise source.error("the file has no edges after its header; if that is an edge, give --no-header", 1)
    if source.is_guessing:
        evidence.check_columns(table, layout)
    ends = f"with the ends in columns {layout.columns[0] + 1} and {layout.columns[1] + 1}"
    source.account += [ends, *([f"under the header of line {layout.header.line}"] if layout.header else [])]
    reader = _Reader(table, layout)
    if (edges := reader.read_integers()) is not None:
        yield _integer_graph(table, layout, edges, [])
        return
    labels, edges = reader.read_text()
    if not len(edges):
        raise source.error("the file has no row with two vertices", layout.body[0].line)
    islands = reader.islands(labels)
    if all(map(is_integer, [*labels, *islands])):
        yield _integer_graph(table, layout, np.array(list(map(int, labels)), np.int64)[edges], list(map(int, islands)))
    else:
        yield _text_graph(table, layout, labels, edges, islands)


def _integer_graph(table: Table, layout: Layout, edges: Indices, islands: list[int]) -> Graph:
    source, first, size = table.source, layout.body[0], None
    if len(edges) > 1 and (edges[-1] == -1).all() and edges[:-1].min() >= 0:  # which marks the end
        edges = edges[:-1]
    counts.check_comment(source, first, len(edges))
    if layout.header:
        size = counts.counts_in(source, layout.header, edges)
    elif not layout.settled and (size := counts.counts_in(source, first, edges[1:])) is not None:
        if edges[0, 0] in edges[1:] and edges[0, 1] in edges[1:]:
            source.warn(f"took {quote(' '.join(first.fields))} for the counts; give --no-header if it is an edge")
        edges = edges[1:]
    check_last_line(source, edges, int(edges.max()))
    labels, ends = number_integers(edges)
    size = counts.counts_above(table, layout, labels, len(edges)) if size is None else size
    least = min(int(edges.min()), 1)
    if size is not None and least >= 0 and edges.max() < least + size:
        source.check("vertices", size)
        source.account.append("after its counts")
        labels, ends = range(least, least + size), edges - least
    return _graph(source, labels, ends, [island for island in islands if island not in labels])


def _text_graph(table: Table, layout: Layout, labels: list[str], edges: Indices, islands: list[str]) -> Graph:
    source, first = table.source, layout.body[0]
    labels, edges = merge_spellings(labels, edges)
    counts.check_comment(source, first, len(edges))
    if not layout.settled:
        evidence.check_first_row(source, first, labels, edges)
    evidence.check_last_row(source, labels, edges)
    check_labels(source, labels)
    evidence.check_comments(table, first, labels)
    if (unnamed := (counts.counts_above(table, layout, labels + islands, len(edges)) or 0) - len(labels + islands)) > 0:
        source.warn(f"{unnamed} of the counted vertices have no edge and no name, and are left out")
    return _graph(source, labels, edges, islands)


def _graph(source: Source, labels: Sequence[Hashable], edges: Indices, islands: Sequence[Hashable]) -> Graph:
    evidence.check_sides(source, len(labels), edges)
    return source.graph([*labels, *islands] if islands else labels, edges)


class _Reader:
    """This reader takes the edges from the rows of a table."""

    def __init__(self, table: Table, layout: Layout) -> None:
        self.table, self.source, self.layout = table, table.source, layout
        self.first = layout.body[0]
        self.width = len(self.first.fields)
        self._lone: dict[str, Row] = {}
        """The rows that name one vertex."""
        self._tails: dict[str, None] = {}
        """The first ends in order, as long as each is written only once."""
        self._blank: Row | None = None
        """The first row that leaves its first end to the row above."""
        self._is_grouped = True

    def read_integers(self) -> Indices | None:
        """All the edges in bulk, unless some row needs care."""
        separator = None if self.table.separator == BLANKS else self.table.separator
        plain, parts = self._plain_rows(INTEGER, padding=" *+", other_rows=rf"|(?:{COMMENT}.*+)?+"), []
        for block in blocks(self.source.text, self.first.start):
            if not (plain and plain.fullmatch(block.removesuffix("\n") + "\n")):
                return None
            rows = block.split("\n")
            if any(mark in block for mark in "#%/`"):
                rows = [row for row in rows if not re.match(COMMENT, row)]
            if any(rows):
                parts.append(np.loadtxt(rows, np.int64, None, separator, usecols=self.layout.columns, ndmin=2))
        return np.concatenate(parts)

    def read_text(self) -> tuple[list[str], Indices]:
        number: dict[str, int] = defaultdict(count().__next__)
        ends = array("q")
        for labels in self._labels():
            ends.extend(map(number.__getitem__, labels))
            self.source.check("edges", len(ends) // 2)
        return list(number), np.frombuffer(ends, np.int64).reshape(-1, 2)

    def islands(self, labels: list[str]) -> list[str]:
        """After reading: the vertices with a row of their own. If one has an edge too, that row lacks its other end."""
        if self._blank:
            if not self._is_grouped:
                raise self._lacking_end(self._blank)
            self.source.warn(f"took the blank cell on line {self._blank.line}, and any others, for the vertex above it")
        known = set(labels) if self._lone else set()
        for label, row in self._lone.items():
            if label in known:
                raise self._lacking_end(row)
        if self._lone:
            self.source.account.append(f"and {len(self._lone)} of its rows as vertices with no edge")
        return list(self._lone)

    def _labels(self) -> Iterator[list[str]]:
        """The ends of the edges in turn: in bulk while the rows are plain, and then a row at a time."""
        separator, (tail, head) = self.table.separator, self.layout.columns
        word = rf'[^\s"({{#%/{re.escape(separator)}][^\s"{re.escape(separator)}]*+'
        label = word if separator == BLANKS else rf'(?:{word}(?: {word})*+|"{word}(?: {word})*+")'
        plain, start, line = self._plain_rows(label), self.first.start, self.first.line
        # Exports that were joined repeat their header. One that a flag imposes may be an edge as well.
        imposed = self.source.reading.header or self.source.reading.columns
        header = self.layout.header.fields if self.layout.header and not imposed else []
        for block in blocks(self.source.text, start):
            if not (plain and plain.fullmatch(block)):
                break
            fields = (
                block.split()
                if separator == BLANKS
                else block.replace('"', "").replace("\n", separator).split(separator)[:-1]
            )
            labels = [""] * (2 * len(fields) // self.width)
            labels[::2], labels[1::2] = fields[tail :: self.width], fields[head :: self.width]
            if tail < len(header) and header[tail] in labels:
                break
            yield labels
            self._is_grouped = False  # a whole block without a blank cell
            start, line = start + len(block), line + len(labels) // 2
        for row in self.table.rows(Row(line, start, [])):
            if row.fields != header:
                yield self._ends(row)

    def _plain_rows(self, label: str, padding: str = "", other_rows: str = "") -> re.Pattern[str] | None:
        if not max(self.layout.columns) < self.width <= _MOST_BULK_COLUMNS:
            return None
        if self.table.separator == BLANKS:
            margin, between, other = r"[ \t]*+", r"[ \t]++", r'[^\s"{#%]++'
        else:
            margin, between, label = "", re.escape(self.table.separator), padding + label + padding
            other = rf'(?:"[^\n"{between}]*+"|[^\n"{between}]*+)'
        fields = between.join(label if at in self.layout.columns else other for at in range(self.width))
        return re.compile(rf"(?:(?:(?!{COMMENT}){margin}{fields}{margin}{other_rows})\n)*+")

    def _ends(self, row: Row) -> list[str]:
        tail, head = ("".join(row.fields[at : at + 1]) for at in self.layout.columns)
        if tail and head:
            if len(row.fields) != self.width and self.source.is_guessing:
                evidence.check_width(self.table, self.layout, row)
            if self._is_grouped:
                self._is_grouped = tail not in self._tails
                self._tails[tail] = None
            return [tail, head]
        if head and self._tails and self._is_grouped and not any(row.fields[: self.layout.columns[0] + 1]):
            self._blank = self._blank or row
            return [next(reversed(self._tails)), head]
        if not tail or not self._may_be_island(row, tail):
            raise self._lacking_end(row)
        self._lone.setdefault(tail, row)
        return []

    def _may_be_island(self, row: Row, label: str) -> bool:
        """Unlike a row that is cut short, it has its line end. Unlike a footer, it has a separator or is a number."""
        text, separator = self.source.text, self.table.separator
        end = text.find("\n", row.start)
        return end >= 0 and (
            is_integer(label) is not None if separator == BLANKS else separator in text[row.start : end]
        )

    def _lacking_end(self, row: Row) -> InputError:
        found = quote(self.table.separator.join(row.fields))
        return self.source.error(f"an edge needs two vertices, found {found}; is the file cut short?", row.line)
