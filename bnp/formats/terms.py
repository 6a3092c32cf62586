"""Files of weights, demands, sizes and colours' costs, whose rows have a key and a whole number, and files of lists."""

import re
from collections.abc import Callable, Hashable, Iterable, Iterator
from itertools import dropwhile, pairwise

from bnp.formats.reading import IN_MINUTES
from bnp.formats.side_tables import (
    HEADINGS,
    MISSING,
    VERTEX_HEADING,
    EdgeLabels,
    Headings,
    Labels,
    check_spellings,
    color_of,
    keyed_rows,
    whole_number,
    written_text,
)
from bnp.formats.source import Source, lines, quote
from bnp.formats.table import BLANKS, Row, Table, is_number
from bnp.graph.posing import LARGEST_NUMBER, minutes
from bnp.graph.sparse import Graph

_DIMACS = re.compile(r"^[ \t]*+p[ \t]++[a-z]++[ \t]++[0-9]++[ \t]++[0-9]|^[ \t]*+n(?:[ \t]++[0-9]++){2}", re.I | re.M)
_COST_HEADINGS = Headings(re.compile("colou?rs?"), HEADINGS["cost"], "cost")
_LIST_HEADINGS = Headings(VERTEX_HEADING, HEADINGS["colors"], "colors", are_several=True)
_PRINTED = re.compile(r"(?:frozenset|set|array|c)?(?:\(?[\[{](.*)[\]}]\)?|\((.*)\))", re.DOTALL)
_SCALAR = re.compile(r"np\.\w+\(([^()]*)\)")
_ITEM = re.compile(r"""'([^']*)'|"([^"]*)"|([^,;|]+)""")
_RANGE = re.compile(r"([0-9]{1,9}) ?(?:-|–|\.\.) ?([0-9]{1,9})")
_HEX = re.compile(r"\S[ \t]+\S+[ \t]+#[0-9a-fA-F]{3,8}(?!\S)")


def read_numbers(source: Source, graph: Graph, noun: str, edges: bool) -> dict[Hashable, int]:
    """Each item's "weight", "demand" or "size". A DIMACS file has the vertices' on lines `n VERTEX NUMBER`."""
    labels = EdgeLabels(source, graph) if edges else Labels(source, graph.labels)
    items, owners = (labels.edges, "edges") if isinstance(labels, EdgeLabels) else (graph.labels, "vertices")
    written_text(source, HEADINGS[noun])
    if is_dimacs := not edges and bool(_DIMACS.search(source.text)) and not {"n", "p"} & labels.by_text.keys():
        rows = list(_dimacs_rows(source))
    elif edges or not (rows := _one_a_line(source, graph, noun)):
        rows, _ = keyed_rows(source, labels, Headings(VERTEX_HEADING, HEADINGS[noun], noun))
        labels.check_comments()
    if len(items) and not rows:
        raise source.error(f"the file has no {noun}s" + " on lines `n VERTEX NUMBER`" * is_dimacs)
    numbers = _numbers(
        source,
        rows if noun == "demand" else _in_minutes(source, rows, noun),
        labels.find,
        "an edge" if edges else "a vertex",
        noun,
    )
    if is_dimacs:  # whose specification gives the other vertices 1
        return dict.fromkeys(graph.labels, 1) | numbers
    for label in (label for label in items if label not in numbers):
        cause = f"the file has {len(numbers):,} {noun}s for {len(items):,} {owners}, and none for {quote(str(label))}"
        raise source.error(cause, source.last_line)
    return numbers


def _in_minutes(source: Source, rows: list[Row], noun: str) -> list[Row]:
    """If one is a duration, all must be, since a bare 2 could be hours or minutes."""
    if not any(":" in row.cell(1) for row in rows):
        return rows
    for row in (row for row in rows if minutes(row.cell(1)) is None and row.cell(1) not in ("", "0")):
        raise source.error(
            f"expected a duration in hours and minutes, such as 1:30, not {quote(row.cell(1))}", row.line
        )
    source.account.append(IN_MINUTES.format(noun))

    def converted(cell: str) -> str:
        return cell if (duration := minutes(cell)) is None else str(duration)

    return [row._replace(fields=[row.fields[0], converted(row.cell(1)), *row.fields[2:]]) for row in rows]


def _one_a_line(source: Source, graph: Graph, noun: str) -> list[Row]:
    """If no row names a vertex, the rows are for the vertices in the order of their numbers."""
    table = Table(source)
    rows = list(dropwhile(lambda row: not is_number(row.fields[0]) and minutes(row.fields[0]) is None, table.rows()))
    if not rows or any(len(row.fields) > 1 for row in rows):
        return []
    if not isinstance(graph.labels, range):
        raise source.error(f"the vertices are not numbered in order, so each row needs a vertex and its {noun}", 1)
    if len(rows) != len(graph):
        raise source.error(f"the file has {len(rows):,} {noun}s for {len(graph):,} vertices", rows[-1].line)
    return [row._replace(fields=[str(label), *row.fields]) for label, row in zip(graph.labels, rows, strict=True)]


def read_color_costs(source: Source, colors: set[Hashable]) -> dict[Hashable, int]:
    """`colors` are those that other files name."""
    labels = Labels(source, colors)
    rows, _ = keyed_rows(source, labels, _COST_HEADINGS)
    labels.check_comments()
    if not rows:
        raise source.error("the file has no costs")

    def color(text: str, line: int) -> Hashable:
        return labels.find(text, line) if labels.has(text) else color_of(text)

    costs = _numbers(source, _in_minutes(source, rows, "cost"), color, "a colour", "cost")
    check_spellings(source, set(costs) - colors)
    return costs


def _dimacs_rows(source: Source) -> Iterator[Row]:
    for line, text in enumerate(lines(source.text), 1):
        if text.lstrip()[:2].lower() in ("n ", "n\t"):
            yield Row(line, 0, text.split()[1:])


def _numbers(
    source: Source, rows: Iterable[Row], find: Callable[[str, int], Hashable], owner: str, noun: str
) -> dict[Hashable, int]:
    numbers: dict[Hashable, int] = {}
    for line, _, fields, _ in rows:
        if len(fields) < 2:
            raise source.error(f"expected {owner} and its {noun}, found {quote(' '.join(fields))}", line)
        if any(map(is_number, fields[2:])):
            raise source.error(f"the row has several numbers; add a header that names the column {noun!r}", line)
        key, text = find(fields[0], line), fields[1]
        if (number := whole_number(text)) is None or not 0 <= number <= LARGEST_NUMBER:
            cause = f"a {noun} is a whole number from 0 to 10^9, not {quote(text)}"
            raise source.error(cause + _remedy(text, noun), line)
        if numbers.setdefault(key, number) != number:
            raise source.error(f"{quote(fields[0])} gets the {noun} {number}, but already has {numbers[key]}", line)
    return numbers


def _remedy(text: str, noun: str) -> str:
    if re.fullmatch(r"[0-9]{1,3}(?:[., ][0-9]{3})+", text):
        return "; leave out any mark between the thousands"
    return "; multiply them all by 10, 100 or so" * bool(noun != "demand" and re.fullmatch(r"[0-9]*[.,][0-9]+", text))


def read_lists(source: Source, graph: Graph, edges: bool) -> dict[Hashable, list[Hashable]]:
    """From rows `VERTEX COLOUR COLOUR …`, lists in one cell, or a row for each colour of a vertex."""
    labels = EdgeLabels(source, graph) if edges else Labels(source, graph.labels)
    lists: dict[Hashable, list[Hashable]] = {}
    rows, separator = keyed_rows(source, labels, _LIST_HEADINGS)
    if separator == BLANKS and (doubtful := _HEX.search(source.text)):
        line = source.line_at(doubtful.start())
        raise source.error("a # may begin a colour or a comment; put colours in quotes", line)
    has_one_cell = all(len(row.fields) <= 2 for row in rows)
    is_long = has_one_cell and len({row.fields[0] for row in rows}) < len(rows)
    listed = {name for row in rows for cell in row.fields[1:] if len(names := _split(cell)) > 1 for name in names}
    for row in rows:
        vertex = labels.find(row.fields[0], row.line)
        colors = list(map(color_of, _names(source, row, has_one_cell and not is_long, separator, listed)))
        if is_long and len(colors) == 1:
            lists.setdefault(vertex, []).extend(colors)
        elif set(lists.setdefault(vertex, colors)) != set(colors):
            raise source.error(
                f"{'the edge' if edges else 'vertex'} {quote(row.fields[0])} already has another list", row.line
            )
    if len(graph) and len(lists) != 1 and not any(lists.values()):  # a column is missing, or the whole table
        raise source.error("the file has no lists")
    check_spellings(source, used := {color for colors in lists.values() for color in colors})
    _check_shorthands(source, used)
    if len(used) <= 2 and not is_long and any(len(set(colors)) < len(colors) for colors in lists.values()):
        raise source.error("this looks like a table of ticks; list each vertex's colours by name", rows[0].line)
    labels.check_comments()
    return lists


def _names(source: Source, row: Row, has_one_cell: bool, separator: str, listed: set[str]) -> list[str]:
    """The colours of a row. A list as a program prints it may have been cut into several cells."""
    cells = [cell for cell in row.fields[1:] if cell]
    if printed := _PRINTED.fullmatch(_SCALAR.sub(r"\1", ",".join(cells))):
        items = re.sub(r"""\s+(?=['"])|(?<=\d)\s+(?=\d+\b(?![:.]))""", ",", printed[1] or printed[2] or "")
        names = [quoted or other or bare.strip() for quoted, other, bare in _ITEM.findall(items)]
    elif has_one_cell or separator == BLANKS:
        names = [part for cell in cells for part in _parts(source, cell, row, listed)]
    else:
        names = cells
    for name in filter(MISSING.fullmatch, names):
        raise source.error(f"{quote(name)} may be a colour or a missing value; leave the cell empty", row.line)
    for name in (name for name in names if sum(map(name.count, "([{")) != sum(map(name.count, ")]}"))):
        raise source.error(f"the brackets of the colour {quote(name)} do not match", row.line)
    return list(filter(None, names))


def _split(cell: str) -> list[str]:
    return [part.strip() for part in re.split("[,;|\n]", cell)]


def _parts(source: Source, cell: str, row: Row, listed: set[str]) -> list[str]:
    """A cell such as "Mon am" is one colour if other cells have separators, and have not `listed` its words."""
    parts = _split(cell)
    if "," in cell and re.search("[;|\n]", cell):
        raise source.error(
            f"a comma in {quote(cell)} may be part of a name; give each colour a row of its own", row.line
        )
    if len(parts) == 1 and cell not in listed and len(words := cell.split()) > 1:
        if all(map(is_number, words)):
            return words
        if f'"{cell}"' not in source.text and not (listed and listed.isdisjoint(words)):
            advice = "put ; between several, and after a single one"
            raise source.error(f"{quote(cell)} may be one colour or several; {advice}", row.line)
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
