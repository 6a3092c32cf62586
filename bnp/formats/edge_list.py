"""Edge lists and CSV: an edge a row. The labels are integers if all are written as such, and else text."""

import re
import unicodedata
from array import array
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from itertools import count

import numpy as np

from bnp.formats.headers import Layout, find_layout, may_be_header
from bnp.formats.numbered import check_last_line
from bnp.formats.source import Source, blocks, quote
from bnp.formats.table import BLANKS, COMMENT, Row, Table, is_number
from bnp.graph.conversion import number_integers
from bnp.graph.sparse import Graph, Indices

_INTEGER = r"(?:0|-?+[1-9][0-9]{0,17}+)"
_SNAP_COUNT = re.compile(r"#.*\bEdges:[ \t]*([0-9]{1,18})", re.IGNORECASE)
_SPELLING = re.compile(r"^0+(?=[0-9]+$)|(?<=[0-9])\.0+$")
_MOST_BULK_COLUMNS = 50
_CLIQUES_OR_EDGES = "give --format cliques if all the fields of a row conflict, or --format edgelist for the first two"

_is_integer = re.compile(_INTEGER).fullmatch


def read(source: Source) -> Iterator[Graph]:
    table = Table(source)
    if not table.sample:
        raise source.error("the file has no edges", source.line_at(len(source.text)))
    layout = find_layout(table)
    if layout.columns[0] == layout.columns[1]:
        raise source.error("--columns gives one column twice")
    if not layout.body:
        raise source.error("the file has no edges after its header; if that is an edge, give --no-header", 1)
    reader = _Reader(table, layout)
    reader.check_further_columns()
    edges = reader.read_integers()
    labels: Sequence[Hashable]
    if edges is None:
        labels, edges = reader.read_text()
        if all(map(_is_integer, labels)):
            edges = np.array(list(map(int, labels)), np.int64)[edges]
        else:
            reader.check_labels(labels, edges)
            reader.check_count(edges)
            yield source.graph(labels, edges)
            return
    reader.check_count(edges)
    reader.check_size_row(edges)
    check_last_line(source, edges, int(edges.max()))
    yield source.graph(*number_integers(edges))


def label_type(labels: list[str]) -> Sequence[Hashable]:
    """The labels as integers, if that loses nothing."""
    return list(map(int, labels)) if all(map(_is_integer, labels)) else labels


class _Reader:
    def __init__(self, table: Table, layout: Layout) -> None:
        self.table, self.source, self.layout = table, table.source, layout
        self.first = layout.body[0]
        self.width = len(self.first.fields)
        # Without a header or a flag, only rows of one length are surely edges.
        self.guessing = self.source.reading.format is None and self.source.reading.columns is None

    def read_integers(self) -> Indices | None:
        """All the edges in bulk, unless some row needs care."""
        separator = None if self.table.separator == BLANKS else self.table.separator
        plain, parts = self._plain_rows(_INTEGER, padding=" *+", other_rows=rf"|(?:{COMMENT}.*+)?+"), []
        for block in blocks(self.source.text, self.first.start):
            if not (plain and plain.fullmatch(block.removesuffix("\n") + "\n")):
                return None
            rows = block.split("\n")
            if "#" in block or "%" in block or "//" in block:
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
        word = rf'[^\s"{{#%/{re.escape(separator)}][^\s"{re.escape(separator)}]*+'
        label = word if separator == BLANKS else rf'(?:{word}(?: {word})*+|"{word}(?: {word})*+")'
        plain, start, line = self._plain_rows(label), self.first.start, self.first.line
        header = self.layout.header.fields if self.layout.header else []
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
            if row.fields != header:  # exports that were joined repeat it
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
        if len(row.fields) != self.width and self.guessing and not self._are_attributes(row, ends):
            raise self.source.error(
                f"the row has {len(row.fields)} fields, and line {self.first.line} has {self.width}; unless the "
                f"file is cut short, quote labels that hold blanks, {_CLIQUES_OR_EDGES}",
                row.line,
            )
        return ends

    def _are_attributes(self, row: Row, ends: list[str]) -> bool:
        """Whether the further fields of a row, and of the first row, are surely not vertices."""
        if self.layout.header and len(row.fields) <= max(len(self.layout.header.fields), self.width):
            return self.table.separator != BLANKS or len(row.fields) < self.width or all(map(is_number, ends))
        further = row.fields[max(self.layout.columns) + 1 :] + self.first.fields[max(self.layout.columns) + 1 :]
        numeric = all(end.isdecimal() for end in ends)
        return all(
            not field.isdecimal() if numeric else field.startswith("{") or is_number(field) for field in further
        ) and (numeric or self.table.separator != BLANKS or not any(map(str.isdecimal, [*ends, *further])))

    def check_further_columns(self) -> None:
        """Rows of three exams, say, look just like edges with weights."""
        third = max(self.layout.columns) + 1
        rows = [row.fields[min(self.layout.columns) :] for row in self.layout.body if len(row.fields) > third]
        if not self.guessing or self.layout.header or not rows or any(len(set(row)) < len(row) for row in rows):
            return
        ends, further = {end for row in rows for end in row[:2]}, {field for row in rows for field in row[2:]}
        if not all(map(_is_integer, ends | further)):
            doubtful = not ends.isdisjoint(further - {""}) and not all(map(_is_integer, ends & further))
            alike = not any(map(is_number, further)) and not any(map(is_number, ends))
        else:
            ascending = all(row == sorted(row, key=int) for row in rows)
            doubtful, alike = ascending and len(further) > 1 and not ends.isdisjoint(further), len(further) > 1
        if doubtful:
            raise self.source.error(f"the further columns may be vertices too; {_CLIQUES_OR_EDGES}", self.first.line)
        if alike and not any(field.startswith("{") for field in further):
            self.source.warn(f"took the first two columns for edges; {_CLIQUES_OR_EDGES}")

    def check_labels(self, labels: list[str], edges: Indices) -> None:
        source = self.source
        if not self.layout.settled and len(edges) > 1:
            ends = [labels[end] for end in edges[0]]
            others = [labels[end] for end in edges[1:100].flat]
            lone = [end for end in edges[0] if end not in edges[1:] and not is_number(labels[end])]
            if (len(lone) == 2 or (lone and all(map(is_number, others)))) and may_be_header(ends, others):
                raise source.error(
                    f"{quote(' '.join(ends))} may be a header or an edge; give --header or --no-header", self.first.line
                )
        if (
            self.guessing
            and labels[edges[-1, 0]].casefold().strip(":") in ("total", "sum")
            and edges[-1, 0] not in edges[:-1]
        ):
            last = source.line_at(len(source.text.rstrip()) - 1)
            raise source.error(
                "the last row may be a total; remove it, or give --format edgelist if it is an edge", last
            )
        if marks := {label[0] for label in labels} & {"#", "%"}:
            skipped = re.compile(rf"^[{''.join(marks)}]\w", re.MULTILINE).search(source.text)
            if skipped:
                cause = "the line may be a comment or an edge, as labels begin with its mark; quote the label"
                raise source.error(cause, source.line_at(skipped.start()))
        spellings: dict[str, str] = {}
        for label in labels:
            key = _SPELLING.sub("", label) if label[0].isdigit() else unicodedata.normalize("NFKC", label).casefold()
            if spellings.setdefault(key, label) != label:
                source.warn(f"{quote(spellings[key])} and {quote(label)} are different vertices")
                break

    def check_count(self, edges: Indices) -> None:
        declared = _SNAP_COUNT.search(self.source.text, 0, min(self.first.start, 10_000))
        if declared and len(edges) < int(declared[1]):
            raise self.source.error(
                f"the file ends after {len(edges)} of its {declared[1]} edges; if it is not cut short, correct the "
                f"comment on line {self.source.line_at(declared.start())}",
                self.source.line_at(len(self.source.text)),
            )

    def check_size_row(self, edges: Indices) -> None:
        """Many programs begin with "VERTICES EDGES", or with "ROWS COLUMNS ENTRIES"."""
        fields = self.first.fields
        if self.layout.settled or len(edges) < 2 or not all(map(_is_integer, fields)):
            return
        vertices, declared = int(fields[0]), int(fields[2 if len(fields) == 3 and fields[0] == fields[1] else 1])
        if edges[1:].max() <= vertices and (declared == len(edges) - 1 or declared > max(vertices + 1, len(edges))):
            cut = "" if declared < len(edges) else "the file is cut short, or "
            raise self.source.error(
                f"{quote(' '.join(fields))} may count the vertices and edges; {cut}give --header to skip the row or "
                "--no-header if it is an edge",
                self.first.line,
            )
