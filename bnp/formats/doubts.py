"""Refuses the tables that read as edge lists but may well be something else. Each error names the flag to give."""

import re

from bnp.errors import InputError
from bnp.formats.headers import Layout, counts_rows, share_labels
from bnp.formats.labels import is_integer
from bnp.formats.source import Source, quote
from bnp.formats.table import BLANKS, Row, Table, is_number
from bnp.graph.sparse import Indices

_COUNT = re.compile(r"(?:#.*\bEdges:|\A% (?:a?sym|bip) .*\n%)[ \t]*([0-9]{1,18})", re.IGNORECASE)
_LIST_HEAD = re.compile(r"([^:]+?)(?::(?:\s.*)?|\s*->.+)")
_ATTRIBUTES = re.compile(r"\{(?:\}|'.*':.*)")
_SERIES = re.compile(r"^(.*)[1a]\n\1[2b]\n\1[3c]$", re.IGNORECASE | re.MULTILINE)
_SYMBOL = re.compile(r"[^\W\d_]?[0-9]*")
_CLIQUES_OR_EDGES = "give --format cliques if all the fields of a row conflict, or --format edgelist for the first two"


def is_guessing(source: Source) -> bool:
    return source.reading.format is None and source.reading.columns is None


def check_other_kinds(source: Source, layout: Layout) -> None:
    """Tables whose rows have one length, though their first two columns are not the ends of edges."""
    body, line = layout.body, layout.body[0].line
    if source.text.startswith("% bip "):
        cause = "KONECT numbers each side of a bipartite graph from 1; give --format edgelist if the sides differ here"
        raise source.error(cause, 1)
    if _are_adjacency_lists([row.fields for row in body]):
        raise _adjacency_lists(source, line)
    if layout.header or layout.columns != (0, 1) or any(len(row.fields) < 3 for row in body):
        return
    first, second = ([row.fields[at] for row in body] for at in range(2))
    if len(body) > 3 and counts_rows(body, 0) and share_labels(body, 1, 2) and second[:-1] != first[1:]:
        raise source.error("the first column may number the rows; give --columns 2,3 or --columns 1,2", line)
    if all(label[:1].isalpha() for label in second) and not share_labels(body, 0, 1) and share_labels(body, 0, 2):
        raise source.error("the second column may name a relation; give --columns 1,3 or --columns 1,2", line)


def _are_adjacency_lists(rows: list[list[str]]) -> bool:
    """Each vertex begins one row, and either a mark follows it or its neighbours list it in turn."""
    marked = {head[1] for row in rows if (head := _LIST_HEAD.fullmatch(row[0][:200]))}
    if len(rows) < 2 or len(marked) == len(rows):
        return len(rows) > 1
    lists = {row[0]: set(row[1:]) - {row[0]} for row in rows}
    if len(lists) < len(rows) or not all(len(lists[row[0]]) == len(row) - 1 for row in rows):
        return False
    mutual = all(vertex in lists[other] for vertex, others in lists.items() for other in others & lists.keys())
    return mutual and any(other in lists for row in rows for other in row[2:])


def _adjacency_lists(source: Source, line: int) -> InputError:
    cause = "these look like adjacency lists, which bnp reads only as METIS; if they are edges, give --format edgelist"
    return source.error(cause, line)


def check_lists_in_labels(source: Source, labels: list[str]) -> None:
    """A cell may list several neighbours, and networkx's multiline lists put attributes where a second end belongs."""
    braced = [label for label in labels if label[0] == "{"]
    if braced and all(map(_ATTRIBUTES.fullmatch, braced)):
        raise _adjacency_lists(source, source.line_at(source.text.find(braced[0])))
    joined = [label for label in labels if "," in label or ";" in label]
    known = set(labels) if joined else set()
    for label in joined:
        if known.issuperset(map(str.strip, re.split("[,;]", label))):
            raise _adjacency_lists(source, source.line_at(source.text.find(label)))


def check_further_columns(source: Source, layout: Layout) -> None:
    """Rows of three exams, say, look just like edges with weights."""
    last = max(layout.columns)
    rows = [[row.fields[min(layout.columns)], *row.fields[last:]] for row in layout.body if len(row.fields) > last + 1]
    line = layout.body[0].line
    if len(rows) > 2 and all({*row.fields[min(layout.columns) :][:2]} <= {"0", "1"} for row in layout.body):
        raise source.error("the rows may be a matrix or edges; give --format matrix or --format edgelist", line)
    if layout.header and (series := _SERIES.search("\n".join(layout.header.fields[:100]))):
        names = quote(", ".join(series[0].split("\n")))
        raise source.error(f"{names} may all be vertices; give --format cliques, or --columns A,B", layout.header.line)
    if layout.header or not rows:
        return
    ends, further = {end for row in rows for end in row[:2]}, {field for row in rows for field in row[2:]} - {""}
    if all(map(is_integer, ends | further)) and all(map(all, rows)):
        alike = len(further) > 1 and all(len(set(row)) == len(row) for row in rows)
        doubtful = alike and not ends.isdisjoint(further) and all(row == sorted(row, key=int) for row in rows)
    else:
        alike = len(further) > 1 and not any(is_number(field) or field.startswith("{") for field in ends | further)
        doubtful = any(not is_number(field) or re.fullmatch("0[0-9]+", field) for field in ends & further)
    if doubtful:
        raise source.error(
            f"the further columns may be vertices too, or parts of labels that need quotes; {_CLIQUES_OR_EDGES}", line
        )
    if alike:
        source.warn(f"took the first two columns for edges; {_CLIQUES_OR_EDGES}")


def check_other_width(table: Table, layout: Layout, row: Row) -> None:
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
        raise table.source.error(
            f"the row has {len(row.fields)} fields, and line {first.line} has {len(first.fields)}; unless the file is "
            f"cut short, quote labels that hold blanks, {_CLIQUES_OR_EDGES}",
            row.line,
        )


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
    if labels[edges[-1, 0]].lower().strip(":") in ("total", "sum") and edges[-1, 0] not in edges[:-1]:
        last = source.line_at(len(source.text.rstrip()) - 1)
        raise source.error("the last row may be a total; remove it, or give --format edgelist if it is an edge", last)


def check_last_label(source: Source, labels: list[str], edges: Indices) -> None:
    last = labels[edges[-1, 1]]
    is_new = source.text.endswith(last) and edges[-1, 1] not in edges[:-1]
    if is_new and any(label != last and label.startswith(last) for label in labels):
        source.warn(f"the last line has no line end, so {quote(last)} may be cut short")


def check_comments(table: Table, first: Row, labels: list[str]) -> None:
    """Hashtags are labels that look like comments."""
    source, marks = table.source, {label[0] for label in labels} & {"#", "%"}
    if marks and (skipped := re.search(rf"^[{''.join(marks)}]\w", source.text, re.MULTILINE)):
        cause = "the line may be a comment or an edge, since labels begin with its mark; put the label in double quotes"
        raise source.error(cause, source.line_at(skipped.start()))
    like_an_edge = re.compile(rf"\n[#%]\w.*{re.escape(table.separator)}")
    if table.separator != BLANKS and (skipped := like_an_edge.search(source.text, first.start)):
        source.warn(f"took line {source.line_at(skipped.end() - 1)} for a comment; a label like that needs quotes")


def check_size_row(source: Source, first: Row, edges: Indices, header: bool) -> None:
    """Many programs begin with "VERTICES EDGES", or with "ROWS COLUMNS ENTRIES". `edges` are those after the row."""
    fields = first.fields
    if len(fields) < 2 or not len(edges) or not all(map(is_integer, fields[:2])):
        return
    of_matrix = len(fields) == 3 and fields[0] == fields[1] and is_integer(fields[2])
    vertices, declared = int(fields[0]), int(fields[2 if of_matrix else 1])
    cut = declared > max(vertices + 1, len(edges))
    if edges.max() > vertices:
        return
    if cut:
        raise source.error(
            f"the file is cut short if {quote(' '.join(fields))} counts its vertices and edges; "
            "give --no-header if that is an edge",
            first.line,
        )
    if declared == len(edges) and not header:
        raise source.error(
            f"{quote(' '.join(fields))} may count the vertices and edges; give --header to skip the row, "
            "or --no-header if it is an edge",
            first.line,
        )


def check_count(source: Source, first: Row, edges: Indices) -> None:
    """SNAP and KONECT count the edges in a comment."""
    declared = _COUNT.search(source.text, 0, min(first.start, 10_000))
    if declared and len(edges) < int(declared[1]):
        raise source.error(
            f"the file ends after {len(edges)} of its {declared[1]} edges; if it is not cut short, correct the "
            f"comment on line {source.line_at(declared.start())}",
            source.line_at(len(source.text)),
        )


def _shape(label: str) -> str:
    return re.sub("[0-9]+", "0", label) if label[-1].isdigit() else re.sub(r"\w", "a", label)
