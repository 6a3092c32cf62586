"""Weights, demands and colours' costs: rows of a vertex or a colour, and a whole number."""

import re
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from itertools import dropwhile

from bnp.formats.color_lists import color_of
from bnp.formats.keyed_rows import Headings, keyed_rows
from bnp.formats.side_tables import (
    VERTEX_HEADING,
    Labels,
    check_comments,
    whole_number,
    written_text,
)
from bnp.formats.source import Source, lines, quote
from bnp.formats.table import Row, Table, is_number
from bnp.graph.sparse import Graph
from bnp.graph.terms import LARGEST_NUMBER

_DIMACS = re.compile(r"^[ \t]*+p[ \t]++[a-z]++[ \t]++[0-9]++[ \t]++[0-9]|^[ \t]*+n(?:[ \t]++[0-9]++){2}", re.I | re.M)
_COLOR_HEADING = re.compile("colou?rs?")


def read_numbers(source: Source, graph: Graph, noun: str) -> dict[Hashable, int]:
    """Each vertex's "weight" or "demand". A DIMACS file has them on lines `n VERTEX NUMBER`."""
    labels = Labels(source, graph.labels)
    written_text(source)
    if is_dimacs := bool(_DIMACS.search(source.text)) and not {"n", "p"} & labels.by_text.keys():
        rows = list(_dimacs_rows(source))
    elif not (rows := _one_a_line(source, graph, noun)):
        rows, _ = keyed_rows(source, labels, _headings(VERTEX_HEADING, noun))
        check_comments(source, labels)
    if len(graph) and not rows:
        raise source.error(f"the file has no {noun}s" + " on lines `n VERTEX NUMBER`" * is_dimacs)
    numbers = _numbers(source, rows, labels.find, "vertex", noun)
    if is_dimacs:  # whose specification gives the other vertices 1
        return dict.fromkeys(graph.labels, 1) | numbers
    for label in (label for label in graph.labels if label not in numbers):
        cause = f"the file has {len(numbers):,} {noun}s for {len(graph):,} vertices, and none for {quote(str(label))}"
        raise source.error(cause, source.line_at(len(source.text)))
    return numbers


def _one_a_line(source: Source, graph: Graph, noun: str) -> list[Row]:
    """If no row names a vertex, the rows are for the vertices in the order of their numbers."""
    table = Table(source)
    rows = list(dropwhile(lambda row: not is_number(row.fields[0]), table.rows()))
    if not rows or any(len(row.fields) > 1 for row in rows):
        return []
    if not isinstance(graph.labels, range):
        raise source.error(f"the vertices are not numbered in order, so each row needs a vertex and its {noun}", 1)
    if len(rows) != len(graph):
        raise source.error(f"the file has {len(rows):,} {noun}s for {len(graph):,} vertices", rows[-1].line)
    return [row._replace(fields=[str(label), *row.fields]) for label, row in zip(graph.labels, rows, strict=True)]


def read_color_costs(source: Source, lists: Mapping[Hashable, list[Hashable]]) -> dict[Hashable, int]:
    labels = Labels(source, {color for colors in lists.values() for color in colors})
    rows, _ = keyed_rows(source, labels, _headings(_COLOR_HEADING, "cost"))
    check_comments(source, labels)
    if not rows:
        raise source.error("the file has no costs")
    return _numbers(
        source,
        rows,
        lambda text, line: labels.find(text, line) if labels.has(text) else color_of(text),
        "colour",
        "cost",
    )


def _headings(key: re.Pattern[str], noun: str) -> Headings:
    return Headings(key, re.compile(f"{noun}s?"), noun, are_several=False)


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
            raise source.error(f"expected a {owner} and its {noun}, found {quote(' '.join(fields))}", line)
        if any(map(is_number, fields[2:])):
            raise source.error(f"the row has several numbers; add a header that names the column {noun!r}", line)
        key, text = find(fields[0], line), fields[1]
        if (number := whole_number(text)) is None or not 0 <= number <= LARGEST_NUMBER:
            raise source.error(
                f"a {noun} is a whole number from 0 to 10^9, not {quote(text)}{_remedy(text, noun)}", line
            )
        if numbers.setdefault(key, number) != number:
            raise source.error(f"{quote(fields[0])} gets the {noun} {number}, but already has {numbers[key]}", line)
    return numbers


def _remedy(text: str, noun: str) -> str:
    if re.fullmatch(r"[0-9]{1,3}(?:[., ][0-9]{3})+", text):
        return "; leave out any mark between the thousands"
    return "; multiply them all by 10, 100 or so" * bool(noun != "demand" and re.fullmatch(r"[0-9]*[.,][0-9]+", text))
