"""Lists of colours: rows `VERTEX COLOUR COLOUR …`, lists in one cell, or a row for each colour of a vertex."""

import re
from collections.abc import Hashable
from itertools import pairwise

from bnp.formats.keyed_rows import Headings, keyed_rows
from bnp.formats.side_tables import VERTEX_HEADING, Labels, check_comments, unguarded, whole_number
from bnp.formats.source import Source, quote
from bnp.formats.table import BLANKS, SPREADSHEET_ERROR, Row, is_number
from bnp.graph.sparse import Graph
from bnp.graph.spelling import two_spellings

_LIST_HEADING = re.compile(
    r"(?!.*(?:cost|count|number|price))(?:.*[ _])?(?:colou?r|list|allowed|available|slot)s?[ _\d]*"
)
_HEADINGS = Headings(VERTEX_HEADING, _LIST_HEADING, "colors", are_several=True)
_PRINTED = re.compile(r"(?:frozenset|set|array|c)?(?:\(?[\[{](.*)[\]}]\)?|\((.*)\))", re.DOTALL)
_SCALAR = re.compile(r"np\.\w+\(([^()]*)\)")
_ITEM = re.compile(r"""'([^']*)'|"([^"]*)"|([^,;|]+)""")
_MISSING = re.compile(rf"NA|NaN|nan|[Nn]/[Aa]|None|null|NULL|[-*?]|{SPREADSHEET_ERROR}")
_RANGE = re.compile(r"([0-9]{1,9}) ?(?:-|–|\.\.) ?([0-9]{1,9})")
_HEX = re.compile(r"\S[ \t]+\S+[ \t]+#[0-9a-fA-F]{3,8}(?!\S)")


def read_lists(source: Source, graph: Graph) -> dict[Hashable, list[Hashable]]:
    labels, lists = Labels(source, graph.labels), dict[Hashable, list[Hashable]]()
    rows, separator = keyed_rows(source, labels, _HEADINGS)
    if separator == BLANKS and (doubtful := _HEX.search(source.text)):
        raise source.error(
            "a # may begin a colour or a comment; put colours in quotes", source.line_at(doubtful.start())
        )
    has_one_cell = all(len(row.fields) <= 2 for row in rows)
    is_long = has_one_cell and len({row.fields[0] for row in rows}) < len(rows)
    listed = {name for row in rows for cell in row.fields[1:] if len(names := _split(cell)) > 1 for name in names}
    for row in rows:
        vertex = labels.find(row.fields[0], row.line)
        colors = list(map(color_of, _names(source, row, has_one_cell and not is_long, separator, listed)))
        if is_long and len(colors) == 1:
            lists.setdefault(vertex, []).extend(colors)
        elif set(lists.setdefault(vertex, colors)) != set(colors):
            raise source.error(f"vertex {quote(row.fields[0])} already has another list", row.line)
    if len(graph) and len(lists) != 1 and not any(lists.values()):  # a column is missing, or the whole table
        raise source.error("the file has no lists")
    _check_spellings(source, used := {color for colors in lists.values() for color in colors})
    _check_shorthands(source, used)
    if len(used) <= 2 and not is_long and any(len(set(colors)) < len(colors) for colors in lists.values()):
        raise source.error("this looks like a table of ticks; list each vertex's colours by name", rows[0].line)
    check_comments(source, labels)
    return lists


def color_of(text: str) -> Hashable:
    """A leading zero, as in a time of day, makes it a name."""
    return unguarded(text) if re.match(r"0\d", text) or (number := whole_number(text)) is None else number


def _names(source: Source, row: Row, has_one_cell: bool, separator: str, listed: set[str]) -> list[str]:
    """The colours of a row. A list as a program prints it may have been cut into several cells."""
    cells = [cell for cell in row.fields[1:] if cell]
    if printed := _PRINTED.fullmatch(_SCALAR.sub(r"\1", ",".join(cells))):
        items = _ITEM.findall(
            re.sub(r"""\s+(?=['"])|(?<=\d)\s+(?=\d+\b(?![:.]))""", ",", printed[1] or printed[2] or "")
        )
        names = [quoted or other or bare.strip() for quoted, other, bare in items]
    elif has_one_cell or separator == BLANKS:
        names = [part for cell in cells for part in _parts(source, cell, row, listed)]
    else:
        names = cells
    for name in filter(_MISSING.fullmatch, names):
        raise source.error(f"{quote(name)} may be a colour or a missing value; leave the cell empty", row.line)
    for name in (name for name in names if sum(map(name.count, "([{")) != sum(map(name.count, ")]}"))):
        raise source.error(f"the brackets of the colour {quote(name)} do not match", row.line)
    return list(filter(None, names))


def _split(cell: str) -> list[str]:
    return [part.strip() for part in re.split("[,;|]", cell)]


def _parts(source: Source, cell: str, row: Row, listed: set[str]) -> list[str]:
    """A cell such as "Mon am" is one colour if it is `listed` between separators in another cell."""
    parts = _split(cell)
    if len(parts) == 1 and cell not in listed and len(words := cell.split()) > 1:
        if all(map(is_number, words)):
            return words
        if f'"{cell}"' not in source.text:
            raise source.error(f"{quote(cell)} may be one colour or several; quote it, or put ; between them", row.line)
    return parts


def _check_shorthands(source: Source, colors: set[Hashable]) -> None:
    """A name such as "any", "Mon/Tue" or "1-3" may stand for other colours. Hours such as "9-11" do not overlap."""
    names = sorted(color for color in colors if isinstance(color, str))
    ranges = sorted((int(found[1]), int(found[2]), name) for name in names if (found := _RANGE.fullmatch(name)))
    suspects = [name for *_, name in ranges if len(names) < len(colors)]
    suspects += [later[2] for earlier, later in pairwise(ranges) if later[0] < earlier[1]]
    suspects += [name for name in names if name.casefold() in ("any", "all")]
    suspects += [name for name in names if "/" in name and not colors.isdisjoint(map(color_of, name.split("/")))]
    for name in suspects:
        raise source.error(f"{quote(name)} may be one colour or stand for several; write each colour out", name)


def _check_spellings(source: Source, colors: set[Hashable]) -> None:
    """Two spellings of one colour would count as two."""
    names = sorted(color for color in colors if isinstance(color, str))
    for name in names:
        if (number := whole_number(name)) in colors:
            raise source.error(f"{quote(name)} and {number} may be one colour or two; spell each colour in one way")
    if spellings := two_spellings(names):
        one, other = map(str, spellings)
        cause = f"{quote(one)} and {quote(other)} may be one colour or two; spell each colour in one way"
        raise source.error(cause, other)
