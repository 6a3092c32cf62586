"""Takes the edges from two columns of a table: in bulk while the rows are plain, and else a row at a time."""

import re
from array import array
from collections import defaultdict
from collections.abc import Iterator
from itertools import count

import numpy as np

from bnp.formats.labels import INTEGER, is_integer
from bnp.formats.source import Source, blocks, quote
from bnp.formats.table import BLANKS, COMMENT, MARKED, Row, is_number
from bnp.formats.tables.cells import cell_at, incomplete, keyed_cells
from bnp.formats.tables.layout import Layout
from bnp.graph import headings
from bnp.graph.sparse import Indices

_ZERO = r"[-+]?+0++(?:[.,]0++)?(?:[eE][-+]?+[0-9]++)?+|(?i:false|no)"
_is_zero = re.compile(_ZERO).fullmatch


def integer_edges(source: Source, layout: Layout, ends: tuple[int, int]) -> Indices | None:
    """All the edges by their labels, unless some row needs care."""
    separator = None if layout.table.separator == BLANKS else layout.table.separator
    plain, parts = _plain_rows(source, layout, ends, rf" *+{INTEGER} *+" if separator else INTEGER, skips=True), []
    for block in blocks(source.text, layout.sample[0].start):
        if not (plain and plain.fullmatch(block.removesuffix("\n") + "\n")):
            return None
        rows = block.split("\n")
        if any(mark in block for mark in "#%/`"):
            rows = [row for row in rows if not re.match(COMMENT, row)]
        if any(rows):
            parts.append(np.loadtxt(rows, np.int64, None, separator, usecols=ends, ndmin=2))
    return np.concatenate(parts)


def text_edges(source: Source, layout: Layout, ends: tuple[int, int]) -> tuple[list[str], Indices]:
    """The distinct labels, and the edges as positions among them."""
    number: dict[str, int] = defaultdict(count().__next__)
    positions, rest = array("q"), None
    for labels, rest in _in_bulk(source, layout, ends):  # noqa: B007
        positions.extend(map(number.__getitem__, labels))
        source.check("edges", len(positions) // 2)
    weights, islands, others = _weight_columns(source, layout, ends), dict[str, Row](), list[str]()
    width = max(layout.width, len(layout.headings))
    for row, tail, head in keyed_cells(source, layout, ends, rest):
        if not head:
            islands.setdefault(tail, row)
        elif any(_is_zero(cell_at(row, at)) for at in weights):
            if source.reading.skip_zeros is None:
                cause = f"the row {quote(' '.join(row.fields))} may be an edge or say that there is none"
                raise source.doubt(cause, "skip_zeros", row.line)
            others += tail, head
        else:
            positions.extend((number[tail], number[head]))
            source.check("edges", len(positions) // 2)
        if len(row.fields) > width and width < headings.MOST_COLUMNS and not source.objections:
            source.object("the row is longer than those above it", row.line)
    if not positions:
        raise source.error("the file has no row with two vertices", layout.sample[0].line)
    for row in (row for label, row in islands.items() if label in number or not _may_be_island(source, layout, row)):
        raise incomplete(source, row)
    source.account += [f"and {len(islands)} of its rows as vertices with no edge"] * bool(islands)
    return list(dict.fromkeys([*number, *islands, *others])), np.frombuffer(positions, np.int64).reshape(-1, 2)


def _may_be_island(source: Source, layout: Layout, row: Row) -> bool:
    """Unlike a row that is cut short, it has its line end. Unlike a footer, it has a separator or is a number."""
    is_ended = source.text.find("\n", row.start) >= 0
    return row.width > 1 or (is_ended and layout.table.separator == BLANKS and is_integer(row.fields[0]) is not None)


def _weight_columns(source: Source, layout: Layout, ends: tuple[int, int]) -> list[int]:
    """Those in which a zero may say that the row is no edge, as it does in a matrix."""
    if source.reading.skip_zeros is False:
        return []
    others = [at for at in range(layout.width) if at not in ends and not all(map(_is_zero, layout.column(at)))]
    named = [
        at
        for at in others
        if at in headings.AMOUNT.columns(layout.headings) + headings.NEIGHBORS.columns(layout.headings)
    ]
    unknown = [at for at in others if at > max(ends) and at not in headings.REMARK.columns(layout.headings)]
    return named or [at for at in unknown if all(map(is_number, layout.column(at)))][:1]


def _in_bulk(source: Source, layout: Layout, ends: tuple[int, int]) -> Iterator[tuple[list[str], Row]]:
    """The ends in each block of plain rows, and the place after that block."""
    separator, (line, start, *_) = layout.table.separator, layout.sample[0]
    word = rf'[^\s"({{#%/{re.escape(separator)}][^\s"{re.escape(separator)}]*+'
    plain = _plain_rows(
        source, layout, ends, word if separator == BLANKS else rf'(?:{word}(?: {word})*+|"{word}(?: {word})*+")'
    )
    heading = "".join(layout.headings[ends[0] : ends[0] + 1])
    for block in blocks(source.text, start, 1 << 18):
        if layout.is_whole or not (plain and plain.fullmatch(block)):
            break
        fields = (
            block.split()
            if separator == BLANKS
            else block.replace('"', "").replace("\n", separator).split(separator)[:-1]
        )
        labels = [""] * (2 * len(fields) // layout.width)
        labels[::2], labels[1::2] = (fields[at :: layout.width] for at in ends)
        if heading in labels:
            break
        start, line = start + len(block), line + len(labels) // 2
        yield labels, Row(line, start, [])


def _plain_rows(
    source: Source, layout: Layout, ends: tuple[int, int], label: str, skips: bool = False
) -> re.Pattern[str] | None:
    """Matches rows that need no care. If it `skips`, there may be comments and blank lines between them."""
    separator = layout.table.separator
    if separator == MARKED or not max(ends) < layout.width < headings.MOST_COLUMNS or not layout.table.has_comments:
        return None
    if separator == BLANKS:
        margin, between, other = r"[ \t]*+", r"[ \t]++", r'[^\s"{#%]++'
    else:
        margin, between = "", re.escape(separator)
        other = rf'(?:"[^\n"{between}]*+"|[^\n"{between}]*+)'
    weights, weight = (
        _weight_columns(source, layout, ends),
        rf'(?![ "]*+(?:{_ZERO})(?![^\s"{re.escape(separator)}])){other}',
    )
    fields = between.join(label if at in ends else weight if at in weights else other for at in range(layout.width))
    return re.compile(rf"(?:(?:(?!{COMMENT}){margin}{fields}{margin}{f'|(?:{COMMENT}.*+)?+' * skips})\n)*+")
