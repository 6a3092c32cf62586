"""Enrolment files: each row lists vertices that all conflict, such as one student's exams."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import count, islice

import numpy as np

from bnp.formats.labels import typed
from bnp.formats.source import Source, quote
from bnp.formats.table import Table, is_number
from bnp.graph.sparse import Graph

_OWNER = re.compile(r"(?i)(?:student|pupil|person|candidate)?[ _]?(?:id|name|number|no)?")  # heads no exams
_NUMBERED_NAME = re.compile(r"(?i)(?:exam|course|subject|module|class|choice|option)[ _]?[0-9]")
STUDENT = re.compile(r"(?i)(?:student|pupil|candidate)[ _]?(?:id|name|number|no)?")


def read(source: Source) -> Iterator[Graph]:
    table = Table(source)
    if not table.sample:
        raise source.error("the file has no rows", source.line_at(len(source.text)))
    skipped = _header_rows(table)
    owners = skipped > 0 and _OWNER.fullmatch(table.sample[skipped - 1].fields[0]) is not None
    source.account += ["after a header"] * (skipped > 0) + ["without the first column"] * owners
    yield union_of_cliques(source, ((row.line, row.fields[owners:]) for row in islice(table.rows(), skipped, None)))


def union_of_cliques(source: Source, lists: Iterable[tuple[int, list[str]]]) -> Graph:
    """From each clique's line and labels."""
    number: dict[str, int] = defaultdict(count().__next__)
    cliques: dict[int, set[tuple[int, ...]]] = defaultdict(set)
    pairs = 0
    for line, fields in lists:
        clique = tuple(sorted({number[field] for field in fields if field}))
        if clique not in cliques[len(clique)]:
            cliques[len(clique)].add(clique)
            pairs += len(clique) * (len(clique) - 1) // 2
            source.check("edges", pairs, line)
    _check_last_label(source, list(number))
    edges = [np.empty((0, 2), np.int64)]
    for size, members in cliques.items():
        edges.append(np.array(list(members), np.int64)[:, np.column_stack(np.triu_indices(size, 1))].reshape(-1, 2))
    return source.graph(typed(list(number)), np.concatenate(edges), listed_once=False)


def _check_last_label(source: Source, labels: list[str]) -> None:
    """Among labels that zeros pad to one width, a shorter one at the very end was cut."""
    *others, last = labels or [""]
    widths = set(map(len, others))
    padded = len(widths) == 1 and any(label[0] == "0" for label in others)
    if padded and len(last) < min(widths) and source.text.endswith(last):
        raise source.error(f"the file is cut short within {quote(last)}", source.line_at(len(source.text)))


def looks_like_cliques(table: Table) -> bool:
    """Rows of numbers, of many lengths, that begin neither with METIS's header nor each with a number of its own."""
    rows = [[field for field in row.fields if field] for row in table.sample]
    if not all(field.isdecimal() for row in rows for field in row) or any(len(set(row)) < len(row) for row in rows):
        return False
    padded = any(field[0] == "0" and len(field) > 1 for field in rows[0][:2])
    varied = len({len(row) for row in rows[1:]}) >= 3 and len({row[0] for row in rows[1:]}) < len(rows) - 1
    return varied and (padded or not 2 <= len(rows[0]) <= 4) and len(rows[0]) > 1


def _header_rows(table: Table) -> int:
    """Rows of words above rows of numbers are titles or a header."""
    source, rows = table.source, table.sample
    if source.reading.header is False:
        return 0
    numeric = [all(is_number(field) for field in row.fields if field) for row in rows]
    if any(numeric[:5]) and all(numeric[(first := numeric.index(True)) :]) and first:
        return first
    if source.reading.header or STUDENT.fullmatch(rows[0].fields[0]):
        return 1
    others = {field for row in rows[1:] for field in row.fields}
    if all(map(_NUMBERED_NAME.fullmatch, rows[0].fields[1:] or [""])) and others.isdisjoint(rows[0].fields):
        found = quote(" ".join(rows[0].fields))
        raise source.error(f"{found} may be a header or a clique; give --header or --no-header", rows[0].line)
    return 0
