"""What the files beside a graph share: rows that name its vertices, as people and programs write them."""

import csv
import io
import re
from collections.abc import Hashable, Iterable, Iterator, Sequence

from bnp.formats.source import Source, quote, with_line_feeds
from bnp.formats.table import BLANKS, Row, Table, is_number
from bnp.formats.workbook import ZIP, sheet_text
from bnp.outputs.labels import without_controls

COLOR_NAMES = ("color", "colour")
_OWN_HEADER = re.compile(r"(?:vertex|source,target),color\r?\n")
_MOST_TITLE_ROWS = 20


class Labels:
    """This index finds the vertex that a piece of text names."""

    def __init__(self, source: Source, labels: Iterable[Hashable]) -> None:
        self.source = source
        self.by_text: dict[str, Hashable] = {}
        self.shared: set[str] = set()
        for label in labels:
            if self.by_text.setdefault(str(label), label) is not label:
                self.shared.add(str(label))
        for text in [text for text in self.by_text if not text.isprintable()]:  # as a CSV colouring spells them
            if self.by_text.setdefault(without_controls(text), self.by_text[text]) is not self.by_text[text]:
                self.shared.add(without_controls(text))

    def spelling(self, field: str) -> str | None:
        return next((text for text in (field, unguarded(field), field.strip()) if text in self.by_text), None)

    def find(self, field: str, line: int) -> Hashable:
        if (text := self.spelling(field)) is None:
            raise self.source.error(f"the graph has no vertex {quote(field)}", line)
        if text in self.shared:
            raise self.source.error(f"the graph has several vertices that are written {quote(field)}", line)
        return self.by_text[text]


def unguarded(field: str) -> str:
    """Without the ' that keeps a spreadsheet from taking the field for a formula."""
    return field[1:] if re.match(r"'(?:\s*+[-=+@']|[\t\r])", field) else field


def records(source: Source, labels: Labels, ends: int, names: Sequence[str]) -> Iterator[tuple[int, list[str]]]:
    """Each row's line, and its fields: so many vertices, and then the value, whose column may have one of the names."""
    written = written_text(source)
    if names == COLOR_NAMES and (header := _OWN_HEADER.match(written)):
        if header[0].count(",") != ends:
            raise source.error("the file colours edges; give --edges" if ends == 1 else "the file colours vertices", 1)
        yield from _own_records(source, labels, written)
        return
    table = Table(source)
    if not _has_records(table, labels, ends) and _has_records(by_blanks := Table(source, BLANKS), labels, ends):
        table = by_blanks  # the separator was part of a label
    titles = _titles(table.sample, labels, ends, names)
    columns = _columns(titles, ends, names)
    for row in table.rows(table.sample[len(titles)]) if len(titles) < len(table.sample) else ():
        if names != COLOR_NAMES and columns is None and sum(bool(is_number(field)) for field in row.fields[1:]) > 1:
            raise source.error(
                f"the row has several numbers; add a header that names the column {names[0]!r}", row.line
            )
        if ends == 1 and not titles and len(row.fields) == 3 and all(map(is_number, row.fields[1:])):
            raise source.error("the row has three fields; give --edges for an edge's colour, or add a header", row.line)
        yield row.line, [row.fields[at] for at in columns or range(ends + 1) if at < len(row.fields)]
    check_comments(source, labels)


def written_text(source: Source) -> str:
    """Of a text file or a sheet. It can be taken once, and is then the source's text, with plain line ends."""
    written = vars(source).get("text") or (sheet_text(source) if source.peek().startswith(ZIP) else source.decoded())
    source.text = with_line_feeds(written)
    return written


def check_comments(source: Source, labels: Labels) -> None:
    for comment in re.finditer(r"^([#%]\S*?)[ \t,;].*[0-9]$", source.text, re.MULTILINE):
        if comment[1] in labels.by_text:
            cause = f"the line may be a comment; put the vertex {quote(comment[1])} in double quotes"
            raise source.error(cause, source.line_at(comment.start()))


def _own_records(source: Source, labels: Labels, written: str) -> Iterable[tuple[int, list[str]]]:
    """Here a label may begin with a comment's mark, and blanks and line ends are part of it."""
    reader = csv.reader(io.StringIO(written, newline=""))
    try:
        next(reader)
        for fields in reader:
            comment = "".join(fields).startswith(("#", "%")) and labels.spelling(fields[0]) is None
            if "".join(fields).strip() and not comment:
                yield reader.line_num, list(map(unguarded, fields))
    except csv.Error as error:
        raise source.error(f"the row cannot be read: {error}", reader.line_num) from None


def _has_records(table: Table, labels: Labels, ends: int) -> bool:
    return any(_is_record(row.fields, labels, ends) for row in table.sample)


def _is_record(fields: list[str], labels: Labels, ends: int) -> bool:
    return (
        len(fields) > ends
        and any(map(is_number, fields))
        and any(labels.spelling(field) is not None for field in fields)
    )


def _titles(rows: list[Row], labels: Labels, ends: int, names: Sequence[str]) -> list[Row]:
    """The rows before the data. One that may be data with a fault counts as data, so that the fault is named."""
    for at, row in enumerate(rows[:_MOST_TITLE_ROWS]):
        if any(field.casefold() in names for field in row.fields) and not any(map(is_number, row.fields)):
            return rows[: at + 1]
        numbered = len(row.fields) == ends + 1 and is_number(row.fields[ends])
        if numbered or labels.spelling(row.fields[0]) is not None:
            above = [title for title in rows[: max(at - 1, 0)] if len(title.fields) == ends + 1]
            return [] if above else rows[:at]
    return []


def _columns(titles: list[Row], ends: int, value_names: Sequence[str]) -> list[int] | None:
    """The columns of the vertices, then that of the value, if a header names it."""
    names = [field.casefold() for field in titles[-1].fields] if titles else []
    value = next((at for at, name in enumerate(names) if name in value_names), None)
    if value is None or len(names) <= ends:
        return None
    wanted = ["source", "target"] if ends == 2 else ["vertex"]
    if set(wanted) <= set(names):
        return [*map(names.index, wanted), value]
    return [*[at for at, name in enumerate(names) if name and at != value][:ends], value]
