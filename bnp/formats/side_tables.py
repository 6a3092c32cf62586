"""What the files beside a graph share: rows with a key, such as a vertex, and its values, perhaps under a header."""

import re
from collections.abc import Callable, Hashable, Iterable, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

from bnp.errors import InputError
from bnp.formats.source import Source, quote, with_line_feeds
from bnp.formats.table import BLANKS, SPREADSHEET_ERROR, TOTAL, Row, Table, is_number
from bnp.formats.workbook import ZIP, sheet_text
from bnp.graph.headings import TICKS, Meaning, end_columns
from bnp.graph.sparse import Graph
from bnp.graph.spelling import loose, two_spellings
from bnp.outputs.labels import without_controls

VERTEX_HEADING = re.compile("(?:vertex|vertices|nodes?)(?:[ _]?(?:id|name|label))?")
HEADINGS = {
    "weight": re.compile(r"weights?|durations?\b.*"),
    "demand": re.compile("demands?"),
    "size": re.compile("sizes?|seats|students|candidates"),
    "cost": re.compile("costs?"),
    "colors": re.compile(
        r"(?!.*(?:cost|count|number|price|fixed|preset))(?:.*[ _])?(?:colou?r|list|allowed|available|slot)s?[ _\d]*"
    ),
    "color": re.compile(
        r"(?:fixed|preset)|(?:fixed[ _]|preset[ _])?(?:colou?r|(?:time ?)?slot|period|time|day|session)"
    ),
}
"""Of each option's column, in lower case. The last two are those of lists and of presets."""
INDEX_HEADING = re.compile(r"|index|unnamed: 0")
MISSING = re.compile(rf"NA|NaN|nan|[Nn]/[Aa]|None|null|NULL|[-*?]|{SPREADSHEET_ERROR}")
# "1.000" is a thousand to some, and "2E1" may be a room.
_NUMBER = re.compile(r"[-+]?\d{1,18}(?:[.,](?!000$)\d{1,30})?(?:[eE][-+]\d\d)?")
_SPARE_ZEROS = re.compile(r" 00:00:00$|(?<=\d:\d\d):00$")
_ISO_DATE, _OTHER_DATE = re.compile(r"\d{4}-\d\d-\d\d"), re.compile(r"\d\d?[./]\d\d?[./]\d\d")
_ARROWS = (":", "=", "=>", "->", "-", "→")
_NEGATION = Meaning(r".*\b(?:unavail|forbid|exclu|except|block|banned|avoid|disallow|cannot|not\b).*")
_MOST_TITLE_ROWS = 20
_JOINT = "\u2009–\u2009"  # between the ends of an edge, with thin spaces that no label has


class Labels:
    """Finds the vertex that a piece of text names."""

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

    def _spelling(self, field: str) -> str | None:
        """The graph's spelling. Case, blanks and leading zeros may differ, if only one vertex fits."""
        if exact := [text for text in (field, unguarded(field), field.strip()) if text in self.by_text]:
            return exact[0]
        for text in () if self._similar else self.by_text:
            self._similar[loose(text)] = None if loose(text) in self._similar else text
        return self._similar.get(loose(field))

    def has(self, field: str) -> bool:
        return self._spelling(field) is not None

    def find(self, field: str, line: int) -> Hashable:
        if (text := self._spelling(field)) is None:
            raise self.source.error(f"the graph has no vertex {quote(field)}", line)
        if text in self.shared:
            raise self.source.error(f"the graph has several vertices that are written {quote(field)}", line)
        return self.by_text[text]

    def keyed(self, row: Row) -> Row:
        """With the whole key in its first field."""
        return row

    def without_total(self, rows: list[Row]) -> list[Row]:
        is_total = rows and TOTAL(rows[-1].fields[0]) and not self.has(rows[-1].fields[0])
        return rows[:-1] if is_total else rows

    def check_comments(self) -> None:
        for comment in re.finditer(r"^([#%]\S*?)[ \t,;].*[0-9]$", self.source.text, re.MULTILINE):
            if comment[1] in self.by_text:
                cause = f"the line may be a comment; put the vertex {quote(comment[1])} in double quotes"
                raise self.source.error(cause, self.source.line_at(comment.start()))


class EdgeLabels(Labels):
    """Finds the edge that two fields of a row name, as `Items` labels it."""

    def __init__(self, source: Source, graph: Graph) -> None:
        super().__init__(source, graph.labels)
        self.edges = [(graph.labels[tail], graph.labels[head]) for tail, head in graph.edges().tolist()]
        self._either_way = {edge[::step]: edge for edge in self.edges for step in (1, -1)}
        self._ends: Sequence[int] = (0, 1)

    def keyed(self, row: Row) -> Row:
        if not any(map(super().has, row.fields)):  # a header, or a total
            if TOTAL(row.fields[0]):
                return row
            self._ends = end_columns(row.fields) or self._ends
        values = [field for at, field in enumerate(row.fields) if at not in self._ends]
        return row._replace(fields=[_JOINT.join(map(row.cell, self._ends)), *values], width=row.width - 1)

    def has(self, field: str) -> bool:
        return _JOINT in field and all(map(super().has, field.split(_JOINT)))

    def find(self, field: str, line: int) -> Hashable:
        ends = tuple(Labels.find(self, end, line) for end in field.split(_JOINT))
        if ends not in self._either_way:
            raise self.source.error(f"the graph has no edge {quote(field)}", line)
        return self._either_way[ends]


def unguarded(field: str) -> str:
    """Without the ' that keeps a spreadsheet from taking the field for a formula."""
    return field[1:] if re.match(r"'(?:\s*+[-=+@']|[\t\r])", field) else field


def written_text(source: Source, heading: re.Pattern[str]) -> str:
    """The text of a file or a sheet, as written. This also sets `source.text`, with plain line ends."""
    written = vars(source).get("text")
    if written is None:
        written = sheet_text(source, heading) if source.peek().startswith(ZIP) else source.decoded()
    source.text = with_line_feeds(written)
    return written


def whole_number(text: str) -> int | None:
    if text.isdecimal() and len(text) < 19:
        return int(text)
    number = Fraction(text.replace(",", ".")) if _NUMBER.fullmatch(text) else None
    return int(number) if number is not None and number.denominator == 1 else None


def color_of(text: str) -> Hashable:
    """A leading zero, as in a time of day, makes it a name."""
    return unguarded(text) if re.match(r"0\d", text) or (number := whole_number(text)) is None else number


def check_spellings(source: Source, colors: set[Hashable]) -> None:
    """Two spellings of one colour would count as two."""
    names = sorted(color for color in colors if isinstance(color, str))
    for name in names:
        if (number := whole_number(name)) in colors:
            raise source.error(f"{quote(name)} and {number} may be one colour or two; spell each colour in one way")
    if spellings := two_spellings(names):
        one, other = map(str, spellings)
        cause = f"{quote(one)} and {quote(other)} may be one colour or two; spell each colour in one way"
        raise source.error(cause, other)
    shortened: dict[str, str] = {}
    for name in names:  # a spreadsheet saves a lone time or date in full, but a list of them as it was typed
        if (other := shortened.setdefault(loose(_SPARE_ZEROS.sub("", name)), name)) != name:
            raise source.error(f"{quote(other)} and {quote(name)} may be one colour or two; spell each in one way")
    for name, other in zip(filter(_ISO_DATE.match, names), filter(_OTHER_DATE.match, names), strict=False):
        raise source.error(f"the dates {quote(name)} and {quote(other)} have two forms; write all in one way")


class Headings(NamedTuple):
    """What a header calls the key's column and the values', in lower case."""

    key: re.Pattern[str]
    value: re.Pattern[str]
    value_name: str
    are_several: bool = False
    """Whether a key has any number of values."""


def keyed_rows(source: Source, labels: Labels, headings: Headings) -> tuple[list[Row], str]:
    """Each row as its key and then its values, without titles and other columns. Also returns the separator."""
    written_text(source, headings.value)
    table = _table(source, labels)
    rows = labels.without_total([_without_arrow(labels.keyed(row), labels) for row in table.rows()])
    start = _count_titles(rows, labels, headings)
    if start and (len(rows[start - 1].fields) > 1) and rows[start:]:
        return _by_header(source, rows[start - 1], rows[start:], labels, headings), table.separator
    return rows[start:], table.separator


def _table(source: Source, labels: Labels) -> Table:
    def count_keys(table: Table) -> int:
        return sum(labels.has(_without_arrow(labels.keyed(row), labels).fields[0]) for row in table.sample)

    table = Table(source)
    if count_keys(table) < len(table.sample):
        with suppress(InputError):  # the separator may be part of a label, or only lie between the values
            return max(table, Table(source, BLANKS), key=count_keys)
    return table


def _without_arrow(row: Row, labels: Labels) -> Row:
    """As in "a: 1, 2" and "a -> 1 2"."""
    key, colon, first = row.fields[0].partition(":")
    if colon and not labels.has(row.fields[0]) and labels.has(key):
        return row._replace(fields=[key.strip(), *[first.strip()] * bool(first), *row.fields[1:]])
    has_arrow = len(row.fields) > 1 and row.fields[1] in _ARROWS
    return row._replace(fields=[row.fields[0], *row.fields[2:]]) if has_arrow else row


def _count_titles(rows: list[Row], labels: Labels, headings: Headings) -> int:
    """The number of rows above the data. A row that may be data with a fault is data, so that the fault is named."""
    for at, row in enumerate(rows[:_MOST_TITLE_ROWS]):
        names, first = [field.casefold() for field in row.fields], row.fields[0]
        is_named = any(headings.key.fullmatch(name) or headings.value.fullmatch(name) for name in names)
        if not labels.has(first) and not is_number(first) and len(names) > 1 and (is_named or not first):
            return at + 1
        if labels.has(first) or (len(names) > 1 and _looks_like_data(row, rows[at + 1 :], labels)):
            return at
    return 0


def _looks_like_data(row: Row, later: list[Row], labels: Labels) -> bool:
    key, *values = row.fields
    if is_number(key) or key.casefold() in map(str.casefold, labels.by_text):
        return True
    return all(map(is_number, values)) or any(not set(values).isdisjoint(other.fields[1:]) for other in later)


def _by_header(source: Source, header: Row, rows: list[Row], labels: Labels, headings: Headings) -> list[Row]:
    names = [field.casefold() for field in header.fields]

    def columns(test: Callable[[str], object], among: list[int]) -> list[int]:
        """The columns whose cells all pass the test."""
        return [at for at in among if all(test(row.cell(at)) for row in rows)]

    named_keys = [at for at, name in enumerate(names) if headings.key.fullmatch(name)]
    values = [at for at, name in enumerate(names) if headings.value.fullmatch(name) and at not in named_keys]
    values = [at for at in values if names[at].removesuffix("s") == headings.value_name] or values
    keys = named_keys or columns(labels.has, [at for at in range(len(names)) if at not in values])
    if len(names) == 2 and not values:  # values that happen to be keys too
        keys = keys[:1]
    if len({tuple(row.fields[at] for row in rows if at < len(row.fields)) for at in keys}) > 1:
        first, second = (quote(header.fields[at]) for at in keys[:2])
        raise source.error(f"both {first} and {second} may be the column of the keys; drop or rename one", header.line)
    key = keys[0] if keys else 0
    others = [at for at, name in enumerate(names) if at not in (*keys, key) and not INDEX_HEADING.fullmatch(name)]
    if not values and (values := others if headings.are_several else columns(is_number, others) or others):
        stems = {names[at].rstrip("0123456789") for at in values}
        values = values if len(values) == 1 or (headings.are_several and len(stems) == 1) else []
        if len(others) > 1 and any(pattern.fullmatch(names[at]) for at in values for pattern in HEADINGS.values()):
            values = []  # it is another option's
    if len({re.sub(r"s?[ _\d]*$", "", names[at]) for at in values}) > 1:
        first, second = (quote(header.fields[at]) for at in (values[0], values[-1]))
        raise source.error(f"both {first} and {second} may be the column that counts; drop or rename one", header.line)
    if len(values) != 1 and not (values and headings.are_several):
        advice = "; a table of ticks must become lists of names" * headings.are_several
        raise source.error(f"call the column that counts {headings.value_name!r}{advice}", header.line)
    if headings.are_several:
        _check_lists(source, header, rows, values)
    is_open_ended = headings.are_several and values[-1] == len(names) - 1
    serves_other_options, picked = not set(others) <= set(values), []
    for row in rows:
        if (surplus := row.fields[len(names) :]) and not is_open_ended:
            raise source.error(f"the row has {len(row.fields)} fields, and the header {len(names)}", row.line)
        cells = [row.fields[at] for at in values if at < len(row.fields)]
        if any(cells) or surplus or not (headings.are_several and serves_other_options):
            picked.append(row._replace(fields=[row.cell(key), *cells, *surplus]))
    return picked


def _check_lists(source: Source, header: Row, rows: list[Row], values: list[int]) -> None:
    for at in _NEGATION.columns(header.fields):
        raise source.error(f"the column {quote(header.fields[at])} rules colours out; list those allowed", header.line)
    cells = {row.cell(at).casefold() for row in rows for at in values} - {""}
    if len(values) > 1 and cells <= TICKS and not header.fields[values[0]].casefold().startswith("colo"):
        raise source.error("this looks like a table of ticks; list each vertex's colours by name", header.line)
