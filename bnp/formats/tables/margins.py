"""Prepares a text as the table of a graph: finds how its rows are built, and what below or among them is no data."""

import re
from itertools import islice

from bnp.formats.reading import TABLES
from bnp.formats.source import Source, quote
from bnp.formats.table import ARROW, BLANKS, FEW_TITLES, MARKED, SAMPLE, TOTAL, Table, is_number, marks_of
from bnp.graph.spelling import loose, visible

_NOTE = re.compile(
    r"(?i)\(?[0-9]+ (?:rows?|records?)(?: \w+)?\)?|end|eof|(?:source|notes?): .*|page [0-9]+ of [0-9]+"
    r"|(?:generated|exported|printed|created|last updated):? (?:on|by|at|from|with|[0-9]).*"
)
_SYNTAX = re.compile(
    r"[^()]*+(?:\([^)]*+|\).*)|[^\[\]]*+(?:\[[^\]]*+|\].*)|[^{}]*+(?:\{[^}]*+|\}.*)|.*\w=.*|[|=].*|.*:"
)
_FOREIGN_TITLE = re.compile(r"\[\w+:.*\]|.*[=(\[{].*[;(\[{]|.*\)\.")
_TIGHT_COMMENT = re.compile(r"\n([#%](?!N/A|\w+[!?]|DIV/0)[^\s#%].*)")


def graph_tables(source: Source) -> list[Table]:
    """The table, or two of them if some comments may be data: one that skips those, and one that reads them."""
    source.text, reading = visible(source.text), source.reading
    if not (table := Table(source)).sample:
        raise source.error("the file has no edges", source.last_line)
    if marks_of(source.text) and not _are_arrows(table):
        table = Table(source, MARKED)
    if table.sample[0].start < (end := _end_of_data(table)) < len(source.text):
        source.text = source.text[:end]
        source.account.append(f"down to line {source.line_at(end)}")
        table = Table(source, table.separator)
    if reading.format not in TABLES and not reading.columns:
        _refuse_other_syntax(table)
    ways = [way for way in (True, False) if reading.comments in (None, way)]
    return [Table(source, table.separator, way) for way in ways] if _may_hide_data(table) else [table]


def _refuse_other_syntax(table: Table) -> None:
    """Almost any text splits into rows of words, a program's too."""
    cells = [cell for row in table.sample for cell in row.fields[:2] if cell]
    foreign = [cell for cell in cells if _SYNTAX.fullmatch(cell)]
    titles = [text for row in table.sample[:3] if _FOREIGN_TITLE.fullmatch(text := " ".join(row.fields))]
    for found in titles or (foreign if len(foreign) > max(1, len(cells) / 4) else []):
        cause = f"{quote(found)} is another language's syntax, or part of a label that needs quotes"
        raise table.source.error(f"{cause}; write one edge a row", found)


def _are_arrows(table: Table) -> bool:
    """Whether the rows are such as "a -> b", all with the same further fields. Those are quicker to read as words."""
    rows = [row.fields for row in table.sample if len(row.fields) > 1 and ARROW.fullmatch(row.fields[1])]
    is_even = table.separator == BLANKS and len(set(map(len, rows))) == 1 and len(rows) >= len(table.sample) - 2
    return is_even and all(len(row) > 2 and not re.search("[,;]", row[2]) and row[1] not in row[2:] for row in rows)


def _end_of_data(table: Table) -> int:
    """The position before any totals and notes at the bottom. A row whose first word is a label above is data."""
    text = table.source.text
    end = len(text)
    for _ in range(FEW_TITLES):
        last = max(0, end - 1000) + len(text[max(0, end - 1000) : end].rstrip(" \t\n,;|"))
        start = text.rfind("\n", 0, last) + 1
        first, *others = _cells(table, text[start:last]) or [""]
        is_total = TOTAL(first) and all(is_number(cell.split()[0]) or cell in ("rows", "edges") for cell in others)
        if not (start and (is_total or _NOTE.fullmatch(" ".join([first, *others])))):
            break
        if (is_total or not others) and _is_label_above(table, first, start):
            break
        end = start
    return end


def _is_label_above(table: Table, label: str, end: int) -> bool:
    """Whether an earlier row uses the label. The heading above a matrix's totals does not count."""
    text = table.source.text
    for place in table.source.places_of(label, 0, end):
        cells = _cells(table, text[text.rfind("\n", 0, place) + 1 : text.find("\n", place)])
        if label in cells[:-1] or (label in cells and (len(cells) < 4 or text.count("\n", 0, place) > FEW_TITLES)):
            return True
    return False


def _may_hide_data(table: Table) -> bool:
    """Whether a comment such as "#7,a" fits the rows, and is not one of them crossed out."""
    labels = {loose(cell) for row in table.sample for cell in row.fields}
    width = max((len(row.fields) for row in table.sample), default=0)
    for comment in islice(_TIGHT_COMMENT.finditer("\n" + table.source.text), SAMPLE):
        first, *others = _cells(table, comment[1]) or [""]
        is_crossed_out = loose(first[1:]) in labels or all(map(is_number, labels))
        if loose(first) in labels or (0 < len(others) < width and loose(others[0]) in labels and not is_crossed_out):
            return True
    return False


def _cells(table: Table, line: str) -> list[str]:
    cells = line.split(None if table.separator in (BLANKS, MARKED) else table.separator)
    return list(filter(None, (cell.strip('" \t\xa0') for cell in cells)))
