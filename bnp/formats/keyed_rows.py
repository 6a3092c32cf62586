"""Rows that each have a key, such as a vertex, and its values. A header, if there is one, says which columns count."""

import re
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

from bnp.errors import InputError
from bnp.formats.side_tables import INDEX_HEADING, Labels, without_total, written_text
from bnp.formats.source import Source, quote
from bnp.formats.table import BLANKS, Row, Table, is_number
from bnp.graph.headings import TICKS, Meaning

_ARROWS = (":", "=", "=>", "->", "-", "→")
_NEGATION = Meaning(r".*\b(?:unavail|forbid|exclu|except|block|banned|avoid|disallow|cannot|not\b).*")
_MOST_TITLE_ROWS = 20


class Headings(NamedTuple):
    """The headings are what a header calls the key's column and the values', in lower case."""

    key: re.Pattern[str]
    value: re.Pattern[str]
    value_name: str
    are_several: bool
    """Whether a key has any number of values."""


def keyed_rows(source: Source, labels: Labels, headings: Headings) -> tuple[list[Row], str]:
    """Each row as its key and then its values, without titles and other columns. Also returns the separator."""
    written_text(source)
    table = _table(source, labels)
    rows = without_total([_without_arrow(row, labels) for row in table.rows()], labels)
    start = _count_titles(rows, labels, headings)
    if start and (len(rows[start - 1].fields) > 1) and rows[start:]:
        return _by_header(source, rows[start - 1], rows[start:], labels, headings), table.separator
    return rows[start:], table.separator


def _table(source: Source, labels: Labels) -> Table:
    def count_keys(table: Table) -> int:
        return sum(labels.has(_without_arrow(row, labels).fields[0]) for row in table.sample)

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
    """With the header. A row that may be data with a fault is data, so that the fault is named."""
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
        """Those whose cells all pass."""
        return [at for at in among if all(test(row.cell(at)) for row in rows)]

    named_keys = [at for at, name in enumerate(names) if headings.key.fullmatch(name)]
    values = [at for at, name in enumerate(names) if headings.value.fullmatch(name) and at not in named_keys]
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
    if len(values) != 1 and not (values and headings.are_several):
        advice = "; a table of ticks must become lists of names" * headings.are_several
        raise source.error(f"call the column that counts {headings.value_name!r}{advice}", header.line)
    if headings.are_several:
        _check_lists(source, header, rows, values)
    is_open_ended = headings.are_several and values[-1] == len(names) - 1
    for row in () if is_open_ended else (row for row in rows if len(row.fields) > len(names)):
        raise source.error(f"the row has {len(row.fields)} fields, and the header {len(names)}", row.line)
    return [row._replace(fields=_picked(row.fields, key, values, len(names))) for row in rows]


def _check_lists(source: Source, header: Row, rows: list[Row], values: list[int]) -> None:
    for at in _NEGATION.columns(header.fields):
        raise source.error(f"the column {quote(header.fields[at])} rules colours out; list those allowed", header.line)
    cells = {row.cell(at).casefold() for row in rows for at in values} - {""}
    if len(values) > 1 and cells <= TICKS and not header.fields[values[0]].casefold().startswith("colo"):
        raise source.error("this looks like a table of ticks; list each vertex's colours by name", header.line)


def _picked(fields: list[str], key: int, values: list[int], width: int) -> list[str]:
    return ["".join(fields[key : key + 1]), *(fields[at] for at in values if at < len(fields)), *fields[width:]]
