"""Finds where an edge list's data begins, and which two columns hold the ends."""

import re
from dataclasses import dataclass
from itertools import combinations, pairwise
from statistics import mode

from bnp.formats.source import quote
from bnp.formats.table import FEW_TITLES, Row, Table, count_up, is_number

_MOST_TITLE_ROWS = 20
_NOUN = r"(?:node|vertex|id|name|label|index)"
_TAIL = re.compile(rf"{_NOUN}*(?:source|src|from|start|origin|tail|parent|sender){_NOUN}*")
_HEAD = re.compile(rf"{_NOUN}*(?:target|tgt|trg|dst|dest|destination|to|end|head|child|receiver){_NOUN}*")
_PAIRED = re.compile(r"(.*?[^\W\d_]{2}.*?)[ _.-]?[1a]\n\1[ _.-]?[2b]")
_ARROW = re.compile(r"<?[-=–—]+>?|[→↔~]|!=|<>")
_ROW_NUMBERS = ("", "id", "index", "row", "no", "nr", "edge", "edgeid")
_ATTRIBUTES = ("weight", "w", "value", "cost", "count", "distance", "length", "type", "label", "note", "comment")


@dataclass(frozen=True)
class Layout:
    """A layout says where a table's edges begin, and which columns hold their ends."""

    header: Row | None
    body: list[Row]
    """The rows of data in the table's sample."""
    columns: tuple[int, int]
    settled: bool
    """False if the first row of the body may yet be a header."""


def find_layout(table: Table) -> Layout:
    reading, rows = table.source.reading, table.sample
    names = [column for column in reading.columns or () if isinstance(column, str)]
    if names:
        return _named_layout(table, names)
    start, settled = _first_full_row(rows), reading.header is not None
    header = None
    if reading.header is not False:
        candidates = range(min(len(rows), _MOST_TITLE_ROWS))
        named = next((at for at in candidates if _names_ends(rows, at)), None)
        if named is not None or reading.header:
            start = start if named is None else named
            header, start, settled = rows[start], start + 1, True
        if (numbers := _first_numeric_row(rows, start)) > start and not (named is not None and numbers > start + 1):
            header, start, settled = header if named is not None else rows[numbers - 1], numbers, True
    body = rows[start:]
    if header is None and start > max(len(body), FEW_TITLES):
        body = rows  # so many rows of one field are faulty edges, not titles
    if reading.columns:
        first, second = (int(column) - 1 for column in reading.columns)
        return Layout(header, body, (first, second), settled)
    return Layout(header, body, _columns(table, header, body), settled)


def _named_layout(table: Table, names: list[str]) -> Layout:
    for at, row in enumerate(table.sample):
        fields = [field.casefold() for field in row.fields]
        if all(name.casefold() in fields for name in names):
            first, second = (
                fields.index(column.casefold()) if isinstance(column, str) else column - 1
                for column in table.source.reading.columns or ()
            )
            return Layout(row, table.sample[at + 1 :], (first, second), True)
    raise table.source.error(f"no header row names {' and '.join(map(quote, names))}, as --columns says", 1)


def _first_full_row(rows: list[Row]) -> int:
    """Rows of one field before it are titles."""
    return next((at for at, row in enumerate(rows) if sum(map(bool, row.fields)) > 1), 0)


def _first_numeric_row(rows: list[Row], start: int) -> int:
    """Where the rows of numbers begin, if all before them are words that label no vertex. Otherwise `start`."""
    ends = [[field for field in row.fields if field][:2] for row in rows[start:]]
    numeric = [all(map(is_number, pair)) and len(pair) == 2 for pair in ends]
    if not any(numeric[:_MOST_TITLE_ROWS]):
        return start
    first = numeric.index(True)
    width = mode(len(row.fields) for row in rows[start + first :])
    words = [pair for row, pair in zip(rows[start:], ends[:first], strict=False) if len(row.fields) == width]
    labels = {end for pair in words for end in pair}
    # Rows such as "a b", "b 1" are edges with labels of both kinds. A last row of words may be a total.
    mixed = any(map(is_number, labels)) or len(words) > 2 or len(labels) == 3 or not labels.isdisjoint(ends[-1])
    later_words = [pair for pair in ends[first:-1] if not all(map(is_number, pair)) and pair not in ends[:first]]
    return start if mixed or later_words else start + first


def _names_ends(rows: list[Row], at: int) -> bool:
    """Whether the row names the two ends, and is not an edge such as "start end" or "node1 node2"."""
    if rows[at].fields[:3] == ["", "0", "1"] and counts_rows(rows[at + 1 :], 0):
        return True  # as pandas writes a frame whose columns have no names
    if not (columns := _end_columns(rows[at].fields)):
        return False
    names = {rows[at].fields[column] for column in columns}
    others = [row.fields for row in rows if row.fields != rows[at].fields]
    if any(not names.isdisjoint(fields[min(columns) : max(columns) + 1]) for fields in others):
        return False
    if _end_columns(rows[at].fields, pairs=False):
        return True
    stem = min(names)[:-1]
    return at == _first_full_row(rows) and not any(field.startswith(stem) for fields in others for field in fields)


def _end_columns(fields: list[str], pairs: bool = True) -> tuple[int, int] | None:
    keys = [_key(field) for field in fields[:100]]
    # A timetable has "start" and "end" beside "source" and "target", and "from" and "to" beside either.
    for wanted in (("source", "target"), ("from", "to")):
        if set(wanted) <= set(keys):
            return keys.index(wanted[0]), keys.index(wanted[1])
    if pairs:
        for at, field in enumerate(fields[:100]):
            if len(field) < 100 and _PAIRED.fullmatch("\n".join(fields[at : at + 2]).casefold()):
                return at, at + 1
    tails, heads = ([at for at, key in enumerate(keys) if end.fullmatch(key)] for end in (_TAIL, _HEAD))
    return (tails[0], heads[0]) if tails and heads else None


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", name[:100].casefold())


def _columns(table: Table, header: Row | None, body: list[Row]) -> tuple[int, int]:
    width = min(max((len(row.fields) for row in body), default=0), 100)
    filled = [at for at in range(width) if any(row.fields[at : at + 1] not in ([], [""]) for row in body)]
    if len(filled) > 2 and all(_ARROW.fullmatch("".join(row.fields[filled[1] :][:1])) for row in body):
        return filled[0], filled[2]
    named = _end_columns(header.fields, pairs=False) if header else None
    if header and body and named and len(header.fields) >= width and (empty := set(named) - set(filled)):
        raise table.source.error(f"the column {quote(header.fields[min(empty)])} is empty", header.line)
    if header is None or len(filled) <= 2:
        return (filled[0], filled[1]) if len(filled) > 1 else (0, 1)
    named = _end_columns(header.fields)
    if named and len(header.fields) == width - 1 and counts_rows(body, 0) and len(body[0].fields) == width:
        return named[0] + 1, named[1] + 1  # R leaves the column of row numbers out of the header
    keys = [_key(name) for name in header.fields] + [""] * width
    if keys[filled[0]] in _ROW_NUMBERS and (not keys[filled[0]] or counts_rows(body, filled[0])):
        filled = filled[1:]
    # Names such as "start" and "end", or "score1" and "score2", further right may be attributes.
    plain = named and (_TAIL.fullmatch(keys[named[0]]) and keys[named[0]] != "start")
    if named and (plain or sorted(named) == filled[:2]):
        return named
    if len(filled) == 2 or (not named and all(keys[at] in _ATTRIBUTES for at in filled[2:])):
        return filled[0], filled[1]
    if not named and share_labels(body, filled[0], filled[1]) and not counts_rows(body, filled[0]):
        return filled[0], filled[1]
    pair = likely_ends(body)
    advice = f"give --columns {pair[0] + 1},{pair[1] + 1} if those two do" if pair else "name them with --columns A,B"
    if len(filled) > 2 and all(share_labels(body, *each) for each in pairwise(filled[1:])):
        advice += ", or --format cliques if all the fields of a row conflict"
    cause = f"cannot tell which columns of {quote(', '.join(header.fields))} hold an edge's ends; {advice}"
    raise table.source.error(cause, header.line)


def likely_ends(body: list[Row]) -> tuple[int, int] | None:
    """The two columns with the most labels in common."""
    width = min(max(len(row.fields) for row in body), 100)
    labels = [{"".join(row.fields[at : at + 1]) for row in body} - {""} for at in range(width)]
    shared = {(first, second): len(labels[first] & labels[second]) for first, second in combinations(range(width), 2)}
    return max(shared, key=shared.__getitem__) if any(shared.values()) else None


def share_labels(body: list[Row], first: int, second: int) -> bool:
    tails, heads = ({row.fields[at] for row in body if at < len(row.fields)} for at in (first, second))
    return bool(tails & heads - {""})


def counts_rows(body: list[Row], column: int) -> bool:
    return count_up(["".join(row.fields[column : column + 1]) for row in body])
