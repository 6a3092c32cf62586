"""Preset colours: rows of `VERTEX COLOUR`, or of `U V COLOUR` for edges. A colouring that bnp wrote is such a file."""

import csv
import io
import re
from collections.abc import Hashable, Iterator, Sequence
from contextlib import suppress
from typing import Any

from bnp.errors import InputError
from bnp.formats.side_tables import (
    HEADINGS,
    INDEX_HEADING,
    MISSING,
    VERTEX_HEADING,
    Labels,
    check_spellings,
    unguarded,
    whole_number,
    written_text,
)
from bnp.formats.source import Source, quote
from bnp.formats.table import BLANKS, Row, Table, is_number
from bnp.graph.headings import end_columns
from bnp.graph.sparse import Graph
from bnp.graph.spelling import cleaned

_OWN_HEADER = re.compile(r"(vertex|source,target),color(?:,class_load)?\r?\n")
_HEADING = HEADINGS["color"]
_NO_COLOR = re.compile("(?i)tb[acd]|yes|no|true|false")
_MOST_TITLE_ROWS = 20


def read_presets(
    source: Source, graph: Graph, edges: bool, listed: set[Hashable], has_demands: bool
) -> dict[Hashable, Any]:
    """A colour may be spelt loosely like one that is `listed`. With demands, each item has a list of presets."""
    labels, palette = Labels(source, graph.labels), Labels(source, listed)
    ends = 2 if edges else 1
    presets: dict[Hashable, list[Hashable]] = {}
    for line, _, fields, _ in _records(source, labels, ends, has_demands):
        if len(fields) < ends + (not has_demands):
            expected = "two vertices and a colour" if edges else "a vertex and a colour"
            raise source.error(f"expected {expected}, found {quote(' '.join(fields))}", line)
        vertices = tuple(labels.find(field, line) for field in fields[:ends])
        own = presets.setdefault(
            (vertices[::-1] if vertices[::-1] in presets else vertices) if edges else vertices[0], []
        )
        texts = (
            fields[ends:]
            if _OWN_HEADER.match(source.text)
            else _parts(source, palette, fields[ends:], has_demands, line)
        )
        own += [
            color
            for color in dict.fromkeys(_color(source, palette, text.strip(), line) for text in texts)
            if color not in own
        ]
        if len(own) > 1 and not has_demands:
            what = f"{'the edge' if edges else 'vertex'} {' '.join(map(quote, fields[:ends]))}"
            raise source.error(f"{what} gets the colour {own[1]!r}, but already has {own[0]!r}", line)
    check_spellings(source, (used := {color for colors in presets.values() for color in colors}) | listed)
    for color in sorted(map(str, used - listed)):
        if "," in color and not {*map(str, used | listed)}.isdisjoint(map(str.strip, color.split(","))):
            raise source.error(f"{quote(color)} may be one colour or several; give each preset a row", color)
        if listed:
            source.warn(f"the preset {quote(color)} is on no list")
    return {item: colors if has_demands else colors[0] for item, colors in presets.items()}


def _parts(source: Source, palette: Labels, cells: list[str], has_demands: bool, line: int) -> Iterator[str]:
    """The presets in some cells. With demands, a comma may part them too."""
    for cell in cells:
        parts = [cell] if palette.has(cell) else re.split("[,;|\n]" if has_demands else "[;|\n]", cell)
        if "," in cell and len(parts) > 1 and not all(map(palette.has, parts)):
            raise source.error(f"a comma in {quote(cell)} may be part of a name; put ; between the presets", line)
        yield from parts


def _color(source: Source, palette: Labels, text: str, line: int) -> Hashable:
    if palette.has(text):
        return palette.find(text, line)
    if (number := whole_number(text)) is not None and number >= 0:
        return number
    if not text or is_number(text) or MISSING.fullmatch(text) or _NO_COLOR.fullmatch(text):
        raise source.error(f"a colour is a name or a whole number from 0, not {quote(text)}", line)
    return cleaned(unguarded(text))


def _records(source: Source, labels: Labels, ends: int, has_demands: bool) -> Iterator[Row]:
    written = written_text(source, _HEADING)
    if header := _OWN_HEADER.match(written):
        if header[1].count(",") + 1 != ends:
            raise source.error("the file colours edges; give --edges" if ends == 1 else "the file colours vertices", 1)
        rows = labels.without_total(list(_own_records(source, labels, written)))
        yield from (row._replace(fields=row.fields[: ends + 1]) for row in rows if row.fields[ends : ends + 1] != [""])
        return
    table = Table(source)
    with suppress(InputError):  # the separator may be part of a label
        if not _has_records(table, labels, ends) and _has_records(by_blanks := Table(source, BLANKS), labels, ends):
            table = by_blanks
    titles = _titles(source, table.sample, labels, ends)
    columns = _columns(source, titles[-1], table.sample[len(titles) :], labels, ends) if titles else range(ends + 1)
    width = max(len(titles[-1].fields) if titles else 0, ends + 1)
    for row in labels.without_total(list(table.rows())[len(titles) :]):
        if has_demands and not titles:
            yield row
        elif ends == 1 and not titles and len(row.fields) == 3 and all(map(is_number, row.fields[1:])):
            raise source.error("the row has three fields; give --edges for an edge's colour, or add a header", row.line)
        elif len(row.fields) > width and (table.separator == BLANKS or not is_number(row.cell(columns[-1]))):
            cause = f"{quote(' '.join(row.fields[width - 1 :]))} may be one colour or more; quote it, or add a header"
            raise source.error(cause, row.line)
        elif row.cell(columns[-1]) or row.width <= columns[-1]:  # an empty cell sets nothing
            yield row._replace(fields=[row.fields[at] for at in columns if at < len(row.fields)])
    labels.check_comments()


def _own_records(source: Source, labels: Labels, written: str) -> Iterator[Row]:
    """Here a label may begin with a comment's mark, and blanks and line ends are part of it."""
    reader = csv.reader(io.StringIO(written, newline=""))
    try:
        next(reader)
        for fields in reader:
            comment = "".join(fields).startswith(("#", "%")) and not labels.has(fields[0])
            if "".join(fields).strip() and not comment:
                yield Row(reader.line_num, 0, list(map(unguarded, fields)))
    except csv.Error as error:
        raise source.error(f"the row cannot be read: {error}", reader.line_num) from None


def _has_records(table: Table, labels: Labels, ends: int) -> bool:
    rows = (row.fields for row in table.sample if len(row.fields) > ends)
    return any(any(map(is_number, fields[1:])) and any(map(labels.has, fields[:-1])) for fields in rows)


def _is_heading(field: str) -> bool:
    return bool(_HEADING.fullmatch(field.casefold()))


def _titles(source: Source, rows: list[Row], labels: Labels, ends: int) -> list[Row]:
    """The rows before the data. One that may be a preset with a fault is data, so that the fault is named."""
    for at, row in enumerate(rows[:_MOST_TITLE_ROWS]):
        numbers = [any(map(is_number, each.fields)) for each in rows[at : at + 2]]
        is_header = numbers in ([False], [False, True]) or not (numbers[0] or labels.has(row.fields[0]))
        if is_header and len(row.fields) > 1 and any(map(_is_heading, row.fields)):
            return rows[: at + 1]
        numbered = len(row.fields) == ends + 1 and is_number(row.fields[ends])
        if numbered or labels.has(row.fields[0]):
            above = [title for title in rows[: max(at - 1, 0)] if len(title.fields) == ends + 1]
            if at and not above and len(rows[at - 1].fields) == ends + 1 and not any(map(is_number, row.fields[ends:])):
                (line, _, fields, _), advice = rows[at - 1], "if this is a header, call its last column 'color'"
                raise source.error(f"the graph has no vertex {quote(fields[0])}; {advice}", line)
            return [] if above else rows[:at]
    return []


def _columns(source: Source, header: Row, rows: list[Row], labels: Labels, ends: int) -> Sequence[int]:
    """The columns of the vertices, then that of the colour."""
    names = [field.casefold() for field in header.fields]
    fits = any(len(names) in (len(row.fields), row.width) for row in rows) or any(map(_is_heading, names[ends + 1 :]))
    if len(names) <= ends or not fits:  # a title
        return range(ends + 1)
    columns = [at for at, name in enumerate(names) if not INDEX_HEADING.fullmatch(name)]
    columns = columns if len(columns) > ends else list(range(len(names)))
    colors = [at for at in columns if _is_heading(names[at])]
    if len(colors) > 1 and not any(names[at].startswith(("fixed", "preset")) for at in colors):
        colors = [at for at in colors if names[at] in ("color", "colour")] or colors
    if len(colors) > 1:
        first, second = (quote(header.fields[at]) for at in colors[:2])
        raise source.error(f"both {first} and {second} may hold the presets; join them, or rename one", header.line)
    if not colors and len(columns) == ends + 1:
        return columns
    others = [at for at in columns if at not in colors[:1]]
    named = end_columns(header.fields) if ends == 2 else [at for at in others if VERTEX_HEADING.fullmatch(names[at])]
    fitting = [at for at in others if 2 * sum(labels.has(row.cell(at)) for row in rows) >= len(rows)]
    for vertices in (named or (), others, fitting):
        if colors and len(vertices) == ends:
            return [*vertices, colors[0]]
    wanted = "'source', 'target'" if ends == 2 else "'vertex'"
    raise source.error(f"call the columns that count {wanted} and 'color'", header.line)
