"""Almost any text splits into pairs of words. So a table is an edge list only if nothing here speaks against that.

A message names a flag only where the table could be what that flag reads.
"""

import re

import numpy as np

from bnp.errors import InputError
from bnp.formats.headers import Layout, counts_rows, likely_ends, share_labels
from bnp.formats.labels import is_integer
from bnp.formats.source import Source, quote
from bnp.formats.table import BLANKS, Row, Table, is_number
from bnp.graph.sparse import Indices

_SYNTAX = re.compile(
    r"[^()]*+(?:\([^)]*+|\).*)|[^\[\]]*+(?:\[[^\]]*+|\].*)|[^{}]*+(?:\{[^}]*+|\}.*)|.*\w=.*|[|=].*|.*:"
)
_FOREIGN_TITLE = re.compile(r"\[.*\]|.*[=(\[{].*[;(\[{]|.*\)\.")
_FRACTION = re.compile(r"[-+]?[0-9]*[.,][0-9]*[1-9][0-9]*(?:[eE][-+]?[0-9]+)?")
_SERIES = re.compile(r"^(.*)[1a]\n\1[2b]\n\1[3c]$", re.IGNORECASE | re.MULTILINE)
_IN_A_LIST = re.compile(r"\s*[,;]\s*")
_SYMBOL = re.compile(r"[^\W\d_]?[0-9]*")
_MUCH = 0.25  # of the ends


def check_columns(table: Table, layout: Layout) -> None:
    """The two columns must hold labels of one kind, and the others must not."""
    source, body, (tail, head), line = table.source, layout.body, layout.columns, layout.body[0].line
    rows = [row.fields for row in body if len(row.fields) > max(tail, head)]
    tails, heads = ([fields[at] for fields in rows if fields[at]] for at in layout.columns)
    if len(foreign := list(filter(_SYNTAX.fullmatch, tails + heads))) > _MUCH * len(tails + heads):
        cause = f"{quote(foreign[0])} is another language's syntax, or part of a label that needs quotes"
        raise source.error(f"{cause}; write one edge a row", line)
    _check_no_lists(source, tails, heads, line)
    if not (layout.settled or layout.header):
        _check_first_is_like_the_rest(source, body)
    if source.text.startswith("% bip "):
        cause = "KONECT numbers each side of a bipartite graph from 1; give --format edgelist if the sides differ here"
        raise source.error(cause, 1)
    further = [fields[max(tail, head) + 1 :] for fields in rows]
    if len(rows) > 2 and any(further) and {*tails, *heads} <= {"0", "1"}:
        raise source.error("the rows may be a matrix or edges; give --format matrix or --format edgelist", line)
    fractions = [sum(map(bool, map(_FRACTION.fullmatch, ends))) > len(ends) / 2 for ends in (tails, heads)]
    if any(fractions) and (not all(fractions) or len({*tails} & {*heads}) < _MUCH * len({*tails})):
        raise source.error("the columns hold coordinates or measurements, not the ends of edges", line)
    if layout.header and (series := _SERIES.search("\n".join(layout.header.fields[:100]))):
        names = quote(", ".join(series[0].split("\n")))
        raise source.error(f"{names} may all be vertices; give --format cliques, or --columns A,B", layout.header.line)
    if any(further) and not layout.header:
        _check_further_columns(
            table, layout, {*tails, *heads}, {field for fields in further for field in fields} - {""}
        )


def _check_no_lists(source: Source, tails: list[str], heads: list[str], line: int) -> None:
    """These cells name other vertices, but no reader of lists could make sense of them."""
    known = set(tails)
    listing = [head for head in heads if head not in known and not known.isdisjoint(_IN_A_LIST.split(head))]
    if len(listing) > _MUCH * len(heads):
        cause = (
            f"{quote(listing[0])} seems to hold several things; write one edge a row, or a vertex and its neighbours"
        )
        raise source.error(cause, line)


def _check_first_is_like_the_rest(source: Source, body: list[Row]) -> None:
    """A column of numbers under a word, or of words under a number, has a header."""
    first, rest = body[0], body[1:]
    for at, field in enumerate(first.fields[:3] if len(rest) > 1 else []):
        kinds = {is_number(row.fields[at]) is not None for row in rest if at < len(row.fields)}
        is_number_above_words = (
            at < 2 and kinds == {False} and is_number(field) and not any(field in row.fields for row in rest)
        )
        if is_number_above_words or (at == 2 and kinds == {True} and field[:1].isalpha()):
            found = quote(" ".join(first.fields))
            raise source.error(f"{found} may be a header or an edge; give --header or --no-header", first.line)


def _check_further_columns(table: Table, layout: Layout, ends: set[str], further: set[str]) -> None:
    source, body, line = table.source, layout.body, layout.body[0].line
    rows = [row.fields[min(layout.columns) :] for row in body]
    is_path = [row[1:2] for row in rows[:-1]] == [row[:1] for row in rows[1:]]
    is_even = len({*map(len, rows)}) == 1
    if len(body) > 3 and counts_rows(body, 0) and share_labels(body, 1, 2) and is_even and not is_path:
        raise source.error("the first column may number the rows; give --columns 2,3 or --columns 1,2", line)
    _refuse_foreign_titles(table)
    are_integers = all(map(is_integer, ends | further))
    variety = min(len({"".join(row[at : at + 1]) for row in rows}) for at in (0, 1))
    if len(rows) > 2 and len({tuple(row[:2]) for row in rows}) == 1 and not all(map(is_number, further)):
        raise source.error("every row begins with the same two words; write one edge a row", line)
    # Otherwise the further columns may be weights, or the rest of labels with blanks.
    for word, (one, other) in ((0, (1, 2)), (1, (0, 2))) if is_even and len(rows[0]) > 2 and len(rows) > 1 else ():
        is_constant = len({row[word] for row in rows}) == 1 and not is_number(rows[0][word])
        if (
            is_constant
            and word in layout.columns
            and all(is_integer(row[one]) and is_integer(row[other]) for row in rows)
        ):
            cause = f"{quote(rows[0][word])} is in every row; if it is no vertex, give --columns {one + 1},{other + 1}"
            raise source.error(cause, line)
    if layout.columns == (0, 2) and any(len(row) > 4 and row[3] == row[1] for row in rows):
        raise source.error("a row has several arrows; write one edge a row, or a vertex and its neighbours", line)
    is_keyword = not are_integers and (table.separator != BLANKS or 3 * variety <= len(rows))
    pair = likely_ends(body) if len(body) > 1 and is_keyword and not share_labels(body, *layout.columns) else None
    if pair and pair[0] in layout.columns:
        raise source.error(f"the first two columns share no label; give --columns {pair[0] + 1},{pair[1] + 1}", line)
    if not is_even and any(map(str.isdecimal, further)) and not any(map(_FRACTION.fullmatch, further)):
        raise _other_readings(table, layout, "the rows differ in length, so you may need to quote labels", line)
    # Rows of three exams look just like edges with weights.
    if are_integers and all(is_integer(field) for row in rows for field in row):
        alike = len(further) > 1 and all(len(set(row)) == len(row) for row in rows)
        doubtful = alike and not ends.isdisjoint(further) and all(row == sorted(row, key=int) for row in rows)
    else:
        alike = len(further) > 1 and not any(is_number(field) or field.startswith("{") for field in ends | further)
        doubtful = any(not is_number(field) or re.fullmatch("0[0-9]+", field) for field in ends & further)
    if doubtful:
        cause = "the further columns may be vertices too, or parts of labels that need quotes"
        raise _other_readings(table, layout, cause, line)
    if alike:
        source.warn("took the first two columns for edges; give --format cliques if all the fields of a row conflict")


def check_width(table: Table, layout: Layout, row: Row) -> None:
    """A row may be longer or shorter than the first only by fields that are surely not vertices."""
    first, third = layout.body[0], max(layout.columns) + 1
    numeric = all(row.fields[at].isdecimal() for at in layout.columns)
    further = row.fields[third:] + first.fields[third:]
    if layout.header and len(row.fields) <= max(len(layout.header.fields), len(first.fields)):
        harmless = table.separator != BLANKS or numeric or all(map(is_number, further))
    elif numeric:
        harmless = not any(map(str.isdecimal, further))
    else:  # in "Room 1 Room 2" or "Ann Room 2", a whole number is part of a label
        in_label = table.separator == BLANKS and any(map(str.isdecimal, further))
        harmless = not in_label and all(field.startswith("{") or is_number(field) for field in further)
    if not harmless:
        cause = f"the row has {len(row.fields)} fields, and line {first.line} has {len(first.fields)}"
        raise _other_readings(
            table, layout, cause + ", so the file is cut short, or you must quote labels with blanks", row.line
        )


def _refuse_foreign_titles(table: Table) -> None:
    for row in table.sample:
        if _FOREIGN_TITLE.fullmatch(text := " ".join(row.fields)):
            cause = f"{quote(text)} belongs to a format that bnp does not read; write one edge a row"
            raise table.source.error(cause, row.line)


def _other_readings(table: Table, layout: Layout, cause: str, line: int) -> InputError:
    _refuse_foreign_titles(table)
    rows = [row.fields for row in layout.body]
    is_plain = all(len(set(row)) == len(row) and not any(map(_FRACTION.fullmatch, row)) for row in rows)
    readings = {
        "--format cliques if all the fields of a row conflict": is_plain,
        "--format adjlist if a row has a vertex and its neighbours": is_plain
        and len({row[0] for row in rows}) == len(rows),
        "--format edgelist if only the first two count": len(set(map(len, rows))) == 1,
    }
    advice = ", or ".join(flag for flag, is_possible in readings.items() if is_possible)
    return table.source.error(f"{cause}; or give {advice}" if advice else cause, line)


def check_first_row(source: Source, first: Row, labels: list[str], edges: Indices) -> None:
    """Words that occur nowhere else may be a header, unless they are built like the other labels, as "v1" is."""
    others = [labels[end] for end in edges[1:100].flat]
    lone = [labels[end] for end in edges[0] if not is_number(labels[end]) and end not in edges[1:]]
    if others and all(is_integer(labels[end]) for end in edges[0]) and not any(map(is_number, others)):
        lone = [labels[end] for end in edges[0] if end not in edges[1:]]  # as in "N M"
    if len(lone) < (1 if others and all(map(is_number, others)) else 2):
        return
    shapes = set(map(_shape, others)) or ({"a"} if first.fields != ["u", "v"] and len(first.fields) == 2 else set())
    if not all((_SYMBOL.fullmatch(label) or label[-1].isdigit()) and _shape(label) in shapes for label in lone):
        found = quote(" ".join(first.fields))
        raise source.error(f"{found} may be a header or an edge; give --header or --no-header", first.line)


def check_last_row(source: Source, labels: list[str], edges: Indices) -> None:
    tail, head = (labels[end] for end in edges[-1])
    if source.is_guessing and tail.lower().strip(":") in ("total", "sum") and edges[-1, 0] not in edges[:-1]:
        last = source.line_at(len(source.text.rstrip()) - 1)
        raise source.error("the last row may be a total; remove it, or give --format edgelist if it is an edge", last)
    is_new = source.text.endswith(head) and edges[-1, 1] not in edges[:-1]
    if is_new and any(label != head and label.startswith(head) for label in labels):
        source.warn(f"the last line has no line end, so {quote(head)} may be cut short")


def check_comments(table: Table, first: Row, labels: list[str]) -> None:
    """Hashtags are labels that look like comments."""
    source, marks = table.source, {label[0] for label in labels} & {"#", "%"}
    if marks and (skipped := re.search(rf"^[{''.join(marks)}]\w", source.text, re.MULTILINE)):
        cause = "the line may be a comment or an edge, since labels begin with its mark; put the label in double quotes"
        raise source.error(cause, source.line_at(skipped.start()))
    like_an_edge = re.compile(rf"\n[#%]\w.*{re.escape(table.separator)}")
    if table.separator != BLANKS and (skipped := like_an_edge.search(source.text, first.start)):
        source.warn(f"took line {source.line_at(skipped.end() - 1)} for a comment; a label like that needs quotes")


def check_sides(source: Source, size: int, edges: Indices) -> None:
    """Two columns with no label in common make any table a bipartite graph."""
    is_tail = np.zeros(size, bool)
    is_tail[edges[:, 0]] = True
    if len(edges) > 1 and source.reading.format != "edgelist" and not is_tail[edges[:, 1]].any():
        source.warn(
            "the two columns share no label, so the graph is bipartite; if each row is a student and an exam, "
            "or any group and one of its members, give --format enrolments"
        )


def _shape(label: str) -> str:
    return re.sub("[0-9]+", "0", label) if label[-1].isdigit() else re.sub(r"\w", "a", label)
