"""The files of weights, demands, lists and colours' costs."""

import re
from collections.abc import Hashable, Iterator, Mapping
from contextlib import suppress
from fractions import Fraction

from bnp.errors import InputError
from bnp.formats.side_tables import Labels, check_comments, records, unguarded, written_text
from bnp.formats.source import Source, lines, quote
from bnp.formats.table import BLANKS, SPREADSHEET_ERROR, Row, Table, is_number
from bnp.graph.sparse import Graph
from bnp.graph.terms import LARGEST_NUMBER

_COLUMN_NAMES = {"weights": ("weight", "weights"), "demands": ("demand", "demands"), "costs": ("cost", "costs")}
_DIMACS = re.compile(r"^[ \t]*+p[ \t]++[a-z]++[ \t]++[0-9]++[ \t]++[0-9]|^[ \t]*+n(?:[ \t]++[0-9]++){2}", re.I | re.M)
# "1.000" is a thousand to some, and "2E1" may be a room.
_NUMBER = re.compile(r"[-+]?\d{1,18}(?:[.,](?!000$)\d{1,30})?(?:[eE][-+]\d\d)?")
_LIST_HEADING = re.compile(r"colou?r|list|allowed|available|option|choice|slot|channel", re.IGNORECASE)
_BRACKETS = re.compile(r"[\[{](.*)[\]}]|set\(\)", re.DOTALL)
_MARKS = {"0", "1", "x", "y", "n", "yes", "no", "true", "false"}
_MISSING = re.compile(rf"NA|NaN|nan|[Nn]/[Aa]|None|null|NULL|{SPREADSHEET_ERROR}")
_MOST_TITLE_ROWS = 20


def read_numbers(source: Source, graph: Graph, option: str) -> dict[Hashable, int]:
    """Rows `VERTEX NUMBER`, or the lines `n VERTEX NUMBER` of a DIMACS file."""
    labels, names, numbers = Labels(source, graph.labels), _COLUMN_NAMES[option], dict[Hashable, int]()
    written_text(source)
    is_dimacs = _DIMACS.search(source.text) and not {"n", "p"} & labels.by_text.keys()
    for line, fields in _dimacs_rows(source) if is_dimacs else records(source, labels, 1, names):
        if len(fields) != 2:
            raise source.error(f"expected a vertex and its {names[0]}, found {quote(' '.join(fields))}", line)
        _store(source, numbers, labels.find(fields[0], line), fields, names[0], line)
    if len(graph) and not numbers:
        raise source.error(f"the file has no {option}" + " on lines `n VERTEX NUMBER`" * bool(is_dimacs))
    _check_last_line(source)
    return numbers


def read_color_costs(source: Source, lists: Mapping[Hashable, list[Hashable]]) -> dict[Hashable, int]:
    """Rows `COLOUR COST`."""
    labels, costs = Labels(source, {color for colors in lists.values() for color in colors}), dict[Hashable, int]()
    for line, fields in records(source, labels, 1, _COLUMN_NAMES["costs"]):
        if len(fields) != 2:
            raise source.error(f"expected a colour and its cost, found {quote(' '.join(fields))}", line)
        _store(source, costs, _color(fields[0]), fields, "cost", line)
    if not costs:
        raise source.error("the file has no costs")
    _check_last_line(source)
    return costs


def read_lists(source: Source, graph: Graph) -> dict[Hashable, list[Hashable]]:
    """Rows `VERTEX COLOUR COLOUR …`. If no row has two colours, a vertex may have a row for each."""
    labels, lists = Labels(source, graph.labels), dict[Hashable, list[Hashable]]()
    rows = _list_rows(source, labels)
    has_one_cell = all(len(row.fields) <= 2 for row in rows)
    is_long = has_one_cell and len({row.fields[0] for row in rows}) < len(rows)
    cells = [
        [part for cell in row.fields[1:] for part in _parts(source, cell, row, has_one_cell and not is_long)]
        for row in rows
    ]
    is_long = is_long and all(len(parts) == 1 for parts in cells)
    for row, parts in zip(rows, cells, strict=True):
        vertex, colors = labels.find(row.fields[0], row.line), list(map(_color, parts))
        if is_long:
            lists.setdefault(vertex, []).extend(colors)
        elif set(lists.setdefault(vertex, colors)) != set(colors):
            raise source.error(f"vertex {quote(row.fields[0])} already has another list", row.line)
    if len(graph) and not lists:
        raise source.error("the file has no lists")
    _check_spellings(source, {color for colors in lists.values() for color in colors})
    check_comments(source, labels)
    _check_last_line(source)
    return lists


def _dimacs_rows(source: Source) -> Iterator[tuple[int, list[str]]]:
    for line, text in enumerate(lines(source.text), 1):
        if text.lstrip()[:2].lower() in ("n ", "n\t"):
            yield line, text.split()[1:]


def _store(
    source: Source, numbers: dict[Hashable, int], key: Hashable, fields: list[str], noun: str, line: int
) -> None:
    if (number := _whole(fields[1])) is None or not 0 <= number <= LARGEST_NUMBER:
        is_fraction = number is None and _NUMBER.fullmatch(fields[1]) and noun != "demand"
        remedy = "; multiply them all by 10, 100 or so" if is_fraction else ""
        raise source.error(f"a {noun} is a whole number from 0 to 10^9, not {quote(fields[1])}{remedy}", line)
    if numbers.setdefault(key, number) != number:
        raise source.error(f"{quote(fields[0])} gets the {noun} {number}, but already has {numbers[key]}", line)


def _whole(text: str) -> int | None:
    if text.isdecimal() and len(text) < 19:
        return int(text)
    number = Fraction(text.replace(",", ".")) if _NUMBER.fullmatch(text) else None
    return int(number) if number is not None and number.denominator == 1 else None


def _check_last_line(source: Source) -> None:
    if source.text[-1:].isdigit():
        source.warn("the last line has no line end, so its last number may be cut short")


def _color(text: str) -> Hashable:
    """A leading zero, as in a time of day, makes it a name."""
    return unguarded(text) if re.match(r"0\d", text) or (number := _whole(text)) is None else number


def _check_spellings(source: Source, colors: set[Hashable]) -> None:
    """Two spellings of one colour would count as two."""
    names, spellings = sorted(color for color in colors if isinstance(color, str)), dict[Hashable, Hashable]()
    for name in names:
        if (number := _whole(name)) in colors:
            raise source.error(f"{quote(name)} and {number} may be one colour or two; spell each colour in one way")
        if (other := spellings.setdefault(name.casefold(), name)) != name:
            source.warn(f"{quote(str(other))} and {quote(name)} count as different colours")
    if 0 < len(names) < len(colors) / 2:
        source.warn(f"most colours are numbers, but {quote(names[0])} counts as the name of one")


def _list_rows(source: Source, labels: Labels) -> list[Row]:
    """Without titles, and with a vertex first in each."""
    written_text(source)
    table = Table(source)
    if _known_rows(table, labels) < len(table.sample):
        with suppress(InputError):  # the separator may be part of a label, or only lie between the colours
            table = max(table, Table(source, BLANKS), key=lambda each: _known_rows(each, labels))
    rows = [_without_colon(row, labels) for row in table.rows()]
    start = next((at for at, row in enumerate(rows[:_MOST_TITLE_ROWS]) if _names_vertex(row, labels)), 0)
    heading = rows[start - 1].fields if start else []
    if start and (is_number(heading[0]) or not _LIST_HEADING.search(" ".join(heading))):
        known = {cell for row in rows[start:] for cell in row.fields[1:]}
        start -= bool(is_number(heading[0]) or known & set(heading[1:]))  # it is a list, of an unknown vertex
    rows = rows[start:]
    if rows and _are_ticks(heading, [[cell.casefold() for cell in row.fields[1:]] for row in rows]):
        raise source.error("this looks like a table of ticks; list each vertex's colours by name", rows[0].line)
    return rows


def _are_ticks(heading: list[str], cells: list[list[str]]) -> bool:
    """As in a table with a column for each colour."""
    has_repeats = any(len(set(each)) < len(each) for each in cells)
    return all(_MARKS.issuperset(filter(None, each)) for each in cells) and (has_repeats or len(heading) > 2)


def _known_rows(table: Table, labels: Labels) -> int:
    return sum(_names_vertex(_without_colon(row, labels), labels) for row in table.sample)


def _names_vertex(row: Row, labels: Labels) -> bool:
    return labels.spelling(row.fields[0]) is not None


def _without_colon(row: Row, labels: Labels) -> Row:
    """As in "a: 1, 2" and "a : 1 2"."""
    vertex, colon, first = row.fields[0].partition(":")
    if colon and not _names_vertex(row, labels):
        return row._replace(fields=[vertex.strip(), first.strip(), *row.fields[1:]])
    return row._replace(fields=[vertex + colon + first, *row.fields[2:]]) if row.fields[1:2] in ([":"], ["->"]) else row


def _parts(source: Source, cell: str, row: Row, is_whole_list: bool) -> list[str]:
    """The colours in one cell, which may hold a list as a program prints it."""
    bracketed = _BRACKETS.fullmatch(cell)
    cell = (bracketed[1] or "") if bracketed else cell.strip("[]{}")
    parts = [
        part.strip().strip("'\"") if bracketed or cell != cell.strip("'") else part.strip()
        for part in re.split("[,;|]", cell)
    ]
    parts = [part for part in parts if part]
    if len(parts) == 1 and len(words := parts[0].split()) > 1:
        if all(map(is_number, words)):
            return words
        if is_whole_list and not bracketed and parts[0] in source.text and f'"{parts[0]}"' not in source.text:
            raise source.error(
                f"{quote(cell)} may be one colour or several; put it in quotes, or ; between them", row.line
            )
    for missing in filter(_MISSING.fullmatch, parts):
        raise source.error(f"{quote(missing)} may be a colour or a missing value; leave the cell empty", row.line)
    return parts
