"""Edge lists and CSV: an edge a row. The labels are integers if all are written as such, and else text."""

import re
from array import array
from collections import defaultdict
from collections.abc import Iterator
from itertools import count

import numpy as np

from bnp.formats import doubts
from bnp.formats.headers import Layout, find_layout
from bnp.formats.labels import INTEGER, check_labels, is_integer, merge_spellings
from bnp.formats.numbered import check_last_line
from bnp.formats.source import Source, blocks, quote
from bnp.formats.table import BLANKS, COMMENT, Row, Table
from bnp.graph.conversion import number_integers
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
    if doubts.is_guessing(source):
        doubts.check_other_kinds(source, layout)
        doubts.check_further_columns(source, layout)
    reader = _Reader(table, layout)
    if (edges := reader.read_integers()) is not None:
        yield _integer_graph(source, layout, edges)
        return
    labels, edges = reader.read_text()
    if not labels:
        raise source.error("the file has nothing but headers", layout.body[0].line)
    if all(map(is_integer, labels)):
        yield _integer_graph(source, layout, np.array(list(map(int, labels)), np.int64)[edges])
    else:
        yield _text_graph(table, layout, labels, edges)


def _integer_graph(source: Source, layout: Layout, edges: Indices) -> Graph:
    doubts.check_count(source, layout.body[0], edges)
    if layout.header:
        doubts.check_size_row(source, layout.header, edges, header=True)
    elif not layout.settled:
        doubts.check_size_row(source, layout.body[0], edges[1:], header=False)
    check_last_line(source, edges, int(edges.max()))
    return source.graph(*number_integers(edges))


def _text_graph(table: Table, layout: Layout, labels: list[str], edges: Indices) -> Graph:
    source, first = table.source, layout.body[0]
    labels, edges = merge_spellings(labels, edges)
    doubts.check_count(source, first, edges)
    if not layout.settled:
        doubts.check_first_row(source, first, labels, edges)
    if doubts.is_guessing(source):
        doubts.check_last_row(source, labels, edges)
        doubts.check_lists_in_labels(source, labels)
    check_labels(source, labels)
    doubts.check_last_label(source, labels, edges)
    doubts.check_comments(table, first, labels)
    return source.graph(labels, edges)


class _Reader:
    """This reader takes the edges from the rows of a table."""

    def __init__(self, table: Table, layout: Layout) -> None:
        self.table, self.source, self.layout = table, table.source, layout
        self.first = layout.body[0]
        self.width = len(self.first.fields)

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
        ends = [row.fields[at] for at in self.layout.columns if at < len(row.fields)]
        if len(ends) < 2 or not all(ends):
            found = quote(self.table.separator.join(row.fields))
            raise self.source.error(
                f"an edge needs two vertices, found {found}; if the file is not cut short, see --format and --columns",
                row.line,
            )
        if len(row.fields) != self.width and doubts.is_guessing(self.source):
            doubts.check_other_width(self.table, self.layout, row)
        return ends
