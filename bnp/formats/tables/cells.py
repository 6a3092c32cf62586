"""Cells that list several labels, and rows that pair a key with such a cell."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator
from operator import itemgetter

from bnp.errors import InputError
from bnp.formats.source import Source, quote
from bnp.formats.table import Row
from bnp.formats.tables.layout import Layout
from bnp.graph.spelling import loose

SEPARATOR = re.compile(r"[,;|\n]|[-=]+>")
_WORD = re.compile(r""""([^"]*+)"|'([^']*+)'|(\S+)""")
_BRACKETS = re.compile(r"\s*+[\[{(](.*)[\]})][,;]?\s*+", re.DOTALL)
_JOINED = re.compile(r"\s*/\s*|\s+(?:and|&)\s+")


def splitter(cells: Iterable[str], known: Collection[str], at_blanks: bool = False) -> Callable[[str], list[str]]:
    """How to split the cells of one column into labels. A cell that is itself a `known` label stays whole.

    A comma is part of a name if any cell has another separator. Without any, blanks separate known labels and codes,
    or with `at_blanks` all words.
    """
    found = set(SEPARATOR.findall("".join(cells)))
    marks = ";|\n" if found & {";", "|", "\n"} else ","
    item = re.compile(rf"""\s*+(?:"([^"]*+)"|'([^']*+)'(?=\s*+(?:[{marks}]|$))|([^{marks}]+))""")

    def split(cell: str) -> list[str]:
        if cell.isalnum() or loose(cell) in known:
            return [cell]
        text = inner[1] if (inner := _BRACKETS.fullmatch(cell)) else cell
        if SEPARATOR.search(text):
            parts = ["".join(groups).strip() for groups in item.findall(re.sub("[-=]+>", marks[0], text))]
        else:
            parts = ["".join(groups) for groups in _WORD.findall(text)]
            are_known = all(loose(part) in known or re.search(r"\d", part) for part in parts)
            are_labels = are_known or (at_blanks and not found)
            parts = parts if len(parts) < 2 or (are_labels and not _JOINED.search(text)) else [text]
        return [label for part in parts for label in _unjoined(part, known) if label]

    return split


def _unjoined(part: str, known: Collection[str]) -> list[str]:
    """A part such as "B and C" is two labels, unless it is the name of one."""
    pieces = _JOINED.split(part)
    return pieces if loose(part) not in known and all(loose(piece) in known for piece in pieces) else [part]


def keyed_cells(
    source: Source, layout: Layout, columns: tuple[int, int], first: Row | None = None
) -> Iterator[tuple[Row, str, str]]:
    """Each row with its two cells. A blank key is the one above it, if no key is written twice, as in a report."""
    above, written, blank = "", set[str](), None
    is_grouped, both, last = first is None, itemgetter(*columns), max(columns)
    for row in layout.rows(first):
        key, cell = both(row.fields) if len(row.fields) > last else (row.cell(at) for at in columns)
        if key and is_grouped:
            is_grouped = key not in written
            written.add(key)
        blank = blank or (None if key else row)
        if blank and not (is_grouped and (key or (above and cell))):
            raise incomplete(source, blank)
        yield row, (above := key or above), cell
    source.account += ["and a blank cell as the one above it"] * (blank is not None)


def incomplete(source: Source, row: Row) -> InputError:
    found = quote(" ".join(row.fields))
    return source.error(f"the row needs two labels, found {found}; is the file cut short?", row.line)
