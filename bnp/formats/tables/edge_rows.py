"""Takes the edges from two columns of a table: in bulk while the rows are plain, and else a row at a time."""

import re
from array import array
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import count

import numpy as np

from bnp.formats.labels import INTEGER, graph_of, is_integer
from bnp.formats.numbered import check_last_line
from bnp.formats.source import Source, blocks, quote
from bnp.formats.table import BLANKS, COMMENT, MARKED, Row, is_number
from bnp.formats.tables.cells import incomplete, keyed_cells
from bnp.formats.tables.edges import COUNT_IN_A_COMMENT, check_sides, check_texts, counts_in
from bnp.formats.tables.layout import Columns, Layout
from bnp.graph import headings
from bnp.graph.sparse import Graph, Indices, number_integers

_ZERO = r"[-+]?+0++(?:[.,]0++)?(?:[eE][-+]?+[0-9]++)?+|(?i:false|no)"
_QUOTED = re.compile(r'"([^"]*)"')
_is_zero = re.compile(_ZERO).fullmatch


def read(source: Source, layout: Layout, columns: Columns | None) -> Graph:
    ends, stated = columns or (0, 1), list[int]()
    source.account.append(f"with the ends in columns {ends[0] + 1} and {ends[1] + 1}")
    while len(layout.sample) > 1 and len(stated) < 2 and is_integer(" ".join(layout.sample[0].fields)):
        stated.append(int(layout.sample[0].fields[0]))
        layout = replace(layout, sample=layout.sample[1:])
    for at in (at for at in ends if at < len(layout.headings) and not layout.column(at) and layout.table.is_short):
        raise source.error(f"the column {quote(layout.headings[at])} is empty", layout.sample[0].line)
    if (edges := _integer_edges(source, layout, ends)) is not None:
        return _integer_graph(source, layout, ends, stated, edges, np.empty(0, np.int64))
    texts, edges = _text_edges(source, layout, ends)
    if all(map(is_integer, texts)):
        numbers = np.array(list(map(int, texts)), np.int64)
        return _integer_graph(source, layout, ends, stated, numbers[edges], np.delete(numbers, edges.ravel()))
    _stated_size(source, layout, stated, len(texts), len(edges))
    check_texts(source, layout, texts, edges)
    check_sides(source, layout, ends, texts, edges)
    return graph_of(source, texts, edges, "rows")


def _integer_graph(
    source: Source, layout: Layout, ends: Columns, stated: list[int], edges: Indices, islands: Indices
) -> Graph:
    """From the edges by their labels. Counts above them may reveal further vertices with no edge."""
    if len(edges) > 1 and (edges[-1] == -1).all() and edges[:-1].min() >= 0:  # which marks the end
        edges = edges[:-1]
    check_last_line(source, edges, int(edges.max()))
    pairs = np.concatenate([edges, np.column_stack([islands, islands])]) if len(islands) else edges
    (labels, positions), least, largest = number_integers(pairs), min(int(pairs.min()), 1), int(pairs.max())
    size = _stated_size(source, layout, stated, max(len(labels), largest), len(edges))
    if size is None or least < 0 or largest >= least + size:
        check_sides(source, layout, ends, labels, positions[: len(edges)])
        return source.graph(labels, positions[: len(edges)])
    source.check("vertices", size)
    source.account.append("after its counts")
    return source.graph(range(least, least + size), edges - least)


def _stated_size(source: Source, layout: Layout, stated: list[int], vertices: int, edges: int) -> int | None:
    """Checks the file's counts, and returns that of the vertices. `stated` has the rows of one number at the top."""
    comment = COUNT_IN_A_COMMENT.search(source.text, 0, min(layout.sample[0].start, 10_000))
    if comment and edges < int(comment[1]):
        cause = f"the file ends after {edges} of its {comment[1]} edges; if it is not cut short, correct the comment"
        raise source.error(cause, source.line_at(comment.start()))
    if layout.header and (counts := counts_in(layout.header)) and edges in (counts[1], 2 * counts[1]):
        return counts[0]
    others = [count for count in stated if count != edges] or stated[1:]
    # One number alone that is far above the labels counts something else, such as the edges before a cut.
    if len(others) > 1 or (others and not vertices <= others[0] <= (others[0] if len(stated) == 2 else vertices + 1)):
        found = f"{' and '.join(map(str, stated))} above the rows cannot count {vertices} vertices and {edges} edges"
        source.object(f"{found}, so the file may be cut short", layout.sample[0].line - 1)
        return None
    return others[0] if others else None


def _integer_edges(source: Source, layout: Layout, ends: Columns) -> Indices | None:
    """All the edges by their labels, unless some row needs care."""
    separator = None if layout.table.separator == BLANKS else layout.table.separator
    label = rf" *+{INTEGER} *+" if separator else INTEGER
    plain, parts = _plain_rows(source, layout, ends, label, skips=True), []
    for block in blocks(source.text, layout.sample[0].start):
        if not (plain and plain.fullmatch(block.removesuffix("\n") + "\n")):
            return None
        rows = block.split("\n")
        if any(mark in block for mark in "#%/`"):
            rows = [row for row in rows if not re.match(COMMENT, row)]
        if any(rows):
            parts.append(np.loadtxt(rows, np.int64, None, separator, usecols=ends, ndmin=2))
    return np.concatenate(parts)


def _text_edges(source: Source, layout: Layout, ends: Columns) -> tuple[list[str], Indices]:
    """The distinct labels, and the edges as positions among them."""
    number: dict[str, int] = defaultdict(count().__next__)
    positions, rest = array("q"), None
    for labels, after in _in_bulk(source, layout, ends):
        rest = after
        positions.extend(map(number.__getitem__, labels))
        source.check("edges", len(positions) // 2)
    weights, islands, others = _weight_columns(source, layout, ends), dict[str, Row](), list[str]()
    width = max(layout.width, len(layout.headings))
    for row, tail, head in keyed_cells(source, layout, ends, rest):
        if layout.table.separator == MARKED and (quoted := _QUOTED.fullmatch(head)):  # such a row keeps a list's quotes
            head = quoted[1]
        if not head:
            islands.setdefault(tail, row)
        elif any(_is_zero(row.cell(at)) for at in weights):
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


def _weight_columns(source: Source, layout: Layout, ends: Columns) -> list[int]:
    """The columns in which a zero may say that the row is no edge, as it does in a matrix."""
    if source.reading.skip_zeros is False:
        return []
    others = [at for at in range(layout.width) if at not in ends and not all(map(_is_zero, layout.column(at)))]
    amounts = (headings.AMOUNT | headings.NEIGHBORS).columns(layout.headings)
    named = [at for at in others if at in amounts]
    unknown = [at for at in others if at > max(ends) and at not in headings.REMARK.columns(layout.headings)]
    return named or [at for at in unknown if all(map(is_number, layout.column(at)))][:1]


def _in_bulk(source: Source, layout: Layout, ends: Columns) -> Iterator[tuple[list[str], Row]]:
    """The ends in each block of plain rows, and the place after that block."""
    separator, (line, start, *_) = layout.table.separator, layout.sample[0]
    word = rf'[^\s"({{#%/{re.escape(separator)}][^\s"{re.escape(separator)}]*+'
    label = word if separator == BLANKS else rf'(?:{word}(?: {word})*+|"{word}(?: {word})*+")'
    plain = _plain_rows(source, layout, ends, label)
    heading = "".join(layout.headings[ends[0] : ends[0] + 1])
    for block in blocks(source.text, start, 1 << 18):
        if layout.table.is_short or not (plain and plain.fullmatch(block)):
            break
        if separator == BLANKS:
            fields = block.split()
        else:
            fields = block.replace('"', "").replace("\n", separator).split(separator)[:-1]
        labels = [""] * (2 * len(fields) // layout.width)
        labels[::2], labels[1::2] = (fields[at :: layout.width] for at in ends)
        if heading in labels:
            break
        start, line = start + len(block), line + len(labels) // 2
        yield labels, Row(line, start, [])


def _plain_rows(
    source: Source, layout: Layout, ends: Columns, label: str, skips: bool = False
) -> re.Pattern[str] | None:
    """Matches rows that need no care. If it `skips`, there may be comments and blank lines between them."""
    separator = layout.table.separator
    if separator == MARKED or not max(ends) < layout.width < headings.MOST_COLUMNS or layout.table.comments is False:
        return None
    if separator == BLANKS:
        margin, between, other = r"[ \t]*+", r"[ \t]++", r'[^\s"{#%]++'
    else:
        margin, between = "", re.escape(separator)
        other = rf'(?:"[^\n"{between}]*+"|[^\n"{between}]*+)'
    weights = _weight_columns(source, layout, ends)
    weight = rf'(?![ "]*+(?:{_ZERO})(?![^\s"{re.escape(separator)}])){other}'
    fields = between.join(label if at in ends else weight if at in weights else other for at in range(layout.width))
    return re.compile(rf"(?:(?:(?!{COMMENT}){margin}{fields}{margin}{f'|(?:{COMMENT}.*+)?+' * skips})\n)*+")
