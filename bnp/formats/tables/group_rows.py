"""Takes groups from the rows of a table, and makes each a clique. `groups` describes the three layouts."""

import re
import sys
from collections import defaultdict
from collections.abc import Iterable
from itertools import count

import numpy as np

from bnp.formats.labels import MISSING, graph_of, merged
from bnp.formats.source import Source, quote
from bnp.formats.table import BLANKS, MARKED
from bnp.formats.tables.cells import SEPARATOR, cell_at, incomplete, keyed_cells, splitter
from bnp.formats.tables.layout import Columns, Layout
from bnp.graph import headings
from bnp.graph.sparse import Graph
from bnp.graph.spelling import loose

Groups = list[tuple[int, list[str]]]
"""Each group's line and members."""


def student_column(layout: Layout) -> int | None:
    """In rows of several exams. Beside just two, a column of "students" further right may count them."""
    names = layout.headings if len(headings.series_columns(layout.headings)) > 2 else layout.headings[:1]
    return next(iter(headings.STUDENT.columns(names) or headings.OWNER.columns(names[:1])), None)


def read(source: Source, layout: Layout, columns: Columns | None) -> Graph:
    if source.reading.format == "enrolments":
        columns = columns or (0, 1)
        source.account.append(f"with the students in column {columns[0] + 1} and the exams in column {columns[1] + 1}")
        groups = _enrolments(source, layout, columns)
    elif source.reading.format == "cliques" and student_column(layout) is None:
        groups = [(row.line, list(filter(None, row.fields))) for row in layout.rows()]
    else:
        source.account += ["without the column of the students"] * (source.reading.format == "cliques")
        groups = _schedules(source, layout)
    if all(len(set(members)) < 2 for _, members in groups):
        source.object("no student has two exams, so nothing conflicts", layout.sample[0].line)
    return _union_of_cliques(source, groups)


def _schedules(source: Source, layout: Layout) -> Groups:
    """Under a series of headings, only those columns hold exams."""
    student, series = student_column(layout) or 0, headings.series_columns(layout.headings)
    others = {student} | (
        set(range(min(len(layout.headings), headings.MOST_COLUMNS))) - set(series) if series else set()
    )
    rows = (
        (row.line, cell_at(row, student), [cell for at, cell in enumerate(row.fields) if cell and at not in others])
        for row in layout.rows()
    )
    return _gathered(source, rows)


def _enrolments(source: Source, layout: Layout, columns: Columns) -> Groups:
    width, lines, keys, cells = max(2, len(layout.headings) or layout.sample[0].width), [], [], []
    for row, student, exam in keyed_cells(source, layout, columns):
        if len(row.fields) > width:
            raise source.error("the row is longer than the first; give each exam a row, or quote their list", row.line)
        if row.width <= columns[1]:
            raise incomplete(source, row)
        lines.append(row.line)
        keys.append(student)
        cells.append(sys.intern(exam))
    if len(set(cells)) == len(cells) and SEPARATOR.search("".join(keys)) and not SEPARATOR.search("".join(cells)):
        parts = _parts(source, layout, cells, keys)  # each exam has a row, with a list of its students
        rows = zip(lines, keys, cells, strict=True)
        return _gathered(source, ((line, student, [exam]) for line, cell, exam in rows for student in parts[cell]))
    parts = _parts(source, layout, keys, cells)
    return _gathered(source, zip(lines, keys, map(parts.__getitem__, cells), strict=True))


def _parts(source: Source, layout: Layout, keys: list[str], cells: list[str]) -> dict[str, list[str]]:
    """The labels in each cell. Where a key has several rows, a comma is mostly part of a name, as in "Law, Civil"."""
    last = dict(zip(keys, cells, strict=True))
    are_lists = all(last[key] == cell for key, cell in zip(keys, cells, strict=True))
    known = {loose(cell) for cell in set(cells) if not SEPARATOR.search(cell) and BLANKS not in cell}
    split = splitter(set(cells), known, at_blanks=layout.table.separator == MARKED)
    parts = {cell: split(cell) for cell in dict.fromkeys(cells)}
    for cell, labels in parts.items():
        if not (are_lists or re.search("[;|]", cell) or known.issuperset(map(loose, labels))):
            parts[cell] = [cell]
        elif (
            are_lists
            and len(labels) == 1
            and BLANKS in cell
            and loose(cell.split()[0]) in known
            and not SEPARATOR.search("".join(parts))
        ):
            source.object(f"{quote(cell)} may be one exam or several", cell)
    return parts


def _gathered(source: Source, rows: Iterable[tuple[int, str, list[str]]]) -> Groups:
    """From each row's line, student and exams. The exams of a student who is missing conflict with nothing."""
    by_text: dict[str, tuple[int, list[str]]] = {}
    for line, student, exams in rows:
        by_text.setdefault(student or f"(the student of line {line})", (line, []))[1].extend(exams)
    by_student: dict[int, tuple[int, list[str]]] = {}
    apart = []
    for student, (line, exams) in zip(merged(source, list(by_text))[1].tolist(), by_text.values(), strict=True):
        if student == MISSING:
            apart += [(line, [exam]) for exam in exams]
        elif (joined := by_student.setdefault(student, (line, exams))[1]) is not exams:
            joined += exams
    return [*by_student.values(), *apart]


def _union_of_cliques(source: Source, groups: Groups) -> Graph:
    number: dict[str, int] = defaultdict(count().__next__)
    cliques: dict[int, set[tuple[int, ...]]] = defaultdict(set)
    pairs = 0
    for line, members in groups:
        clique = tuple(sorted({number[member] for member in members}))
        if clique not in cliques[len(clique)]:
            cliques[len(clique)].add(clique)
            pairs += len(clique) * (len(clique) - 1) // 2
            source.check("edges", pairs, line)
    _check_last_label(source, list(number))
    edges = [np.empty((0, 2), np.int64)]
    for size, rows in cliques.items():
        edges.append(np.array(list(rows), np.int64)[:, np.column_stack(np.triu_indices(size, 1))].reshape(-1, 2))
    return graph_of(source, list(number), np.concatenate(edges), "pairs")


def _check_last_label(source: Source, labels: list[str]) -> None:
    """Among labels that zeros pad to one width, a shorter one at the very end was cut."""
    *others, last = labels or [""]
    widths = set(map(len, others))
    padded = len(widths) == 1 and any(label[0] == "0" for label in others)
    if padded and len(last) < min(widths) and source.text.endswith(last):
        raise source.error(f"the file is cut short within {quote(last)}", source.line_at(len(source.text)))
