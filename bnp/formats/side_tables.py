"""What the files beside a graph share: text that names its vertices, and numbers as people and programs write them."""

import re
from collections.abc import Hashable, Iterable
from fractions import Fraction

from bnp.formats.source import Source, quote, with_line_feeds
from bnp.formats.table import TOTAL, Row
from bnp.formats.workbook import ZIP, sheet_text
from bnp.graph.spelling import loose
from bnp.outputs.labels import without_controls

VERTEX_HEADING = re.compile("(?:vertex|vertices|nodes?)(?:[ _]?(?:id|name|label))?")
INDEX_HEADING = re.compile(r"|index|unnamed: 0")
# "1.000" is a thousand to some, and "2E1" may be a room.
_NUMBER = re.compile(r"[-+]?\d{1,18}(?:[.,](?!000$)\d{1,30})?(?:[eE][-+]\d\d)?")


class Labels:
    """This index finds the vertex that a piece of text names."""

    def __init__(self, source: Source, labels: Iterable[Hashable]) -> None:
        self.source = source
        self.by_text: dict[str, Hashable] = {}
        self.shared: set[str] = set()
        for label in labels:
            if self.by_text.setdefault(str(label), label) is not label:
                self.shared.add(str(label))
        self._similar: dict[str, str | None] = {}
        """By their loose spelling: the texts, or None where two share it."""
        for text in [text for text in self.by_text if not text.isprintable()]:  # as a CSV colouring spells them
            if self.by_text.setdefault(without_controls(text), self.by_text[text]) is not self.by_text[text]:
                self.shared.add(without_controls(text))

    def spelling(self, field: str) -> str | None:
        """The graph's own. Unless two vertices differ just so, it may differ in case, blanks or leading zeros."""
        if exact := [text for text in (field, unguarded(field), field.strip()) if text in self.by_text]:
            return exact[0]
        for text in () if self._similar else self.by_text:
            self._similar[loose(text)] = None if loose(text) in self._similar else text
        return self._similar.get(loose(field))

    def has(self, field: str) -> bool:
        return self.spelling(field) is not None

    def find(self, field: str, line: int) -> Hashable:
        if (text := self.spelling(field)) is None:
            raise self.source.error(f"the graph has no vertex {quote(field)}", line)
        if text in self.shared:
            raise self.source.error(f"the graph has several vertices that are written {quote(field)}", line)
        return self.by_text[text]


def without_total(rows: list[Row], labels: Labels) -> list[Row]:
    is_total = rows and TOTAL(rows[-1].fields[0]) and not labels.has(rows[-1].fields[0])
    return rows[:-1] if is_total else rows


def unguarded(field: str) -> str:
    """Without the ' that keeps a spreadsheet from taking the field for a formula."""
    return field[1:] if re.match(r"'(?:\s*+[-=+@']|[\t\r])", field) else field


def written_text(source: Source) -> str:
    """Of a text file or a sheet. The source's own text is then the same, with plain line ends."""
    written = vars(source).get("text")
    if written is None:
        written = sheet_text(source) if source.peek().startswith(ZIP) else source.decoded()
    source.text = with_line_feeds(written)
    return written


def whole_number(text: str) -> int | None:
    if text.isdecimal() and len(text) < 19:
        return int(text)
    number = Fraction(text.replace(",", ".")) if _NUMBER.fullmatch(text) else None
    return int(number) if number is not None and number.denominator == 1 else None


def check_comments(source: Source, labels: Labels) -> None:
    for comment in re.finditer(r"^([#%]\S*?)[ \t,;].*[0-9]$", source.text, re.MULTILINE):
        if comment[1] in labels.by_text:
            cause = f"the line may be a comment; put the vertex {quote(comment[1])} in double quotes"
            raise source.error(cause, source.line_at(comment.start()))
