"""The readings in which the members of a group all conflict, as one student's exams do.

- "cliques": each row is a group.
- "schedules": each row has a student, and then that student's exams.
- "enrolments": each row has a student and one exam, or a cell that lists several.
"""

import re
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain, count, islice

import numpy as np

from bnp.formats.labels import MISSING, graph_of, is_integer, merged
from bnp.formats.source import Source, quote
from bnp.formats.table import BLANKS, MARKED, TOTAL, is_fraction
from bnp.formats.tables.cells import SEPARATOR, incomplete, keyed_cells, splitter
from bnp.formats.tables.layout import Columns, Evidence, Layout, Proposal
from bnp.graph import headings
from bnp.graph.sparse import Graph
from bnp.graph.spelling import loose

Groups = list[tuple[int, list[str]]]
"""Each group's line and members."""


def proposals(layout: Layout) -> Iterator[Proposal]:
    names, chosen, is_carters = layout.headings, layout.chosen_columns(), layout.table.source.extension == ".stu"
    is_open_ended = layout.width > len(names) == 2  # as "student,exams" above rows of any length
    named = [] if is_open_ended else headings.enrolment_columns(names)
    for columns in [chosen] if chosen else named:
        doubt = headings.against_enrolments(names, columns[1], lambda at: len(layout.labels(at)) > 1) or layout.doubt
        yield Proposal(layout, "enrolments", Evidence.SHOWN if columns in named else Evidence.POSSIBLE, columns, doubt)
    if chosen or named:
        return
    if layout.width == 2 or len(layout.widths) == 1:
        shapes = [{re.sub("[^0-9]+", "a", re.sub("[0-9]", "0", cell)) for cell in layout.column(at)} for at in (0, 1)]
        is_shown = is_carters and layout.width == 2 and shapes[0].isdisjoint(shapes[1])  # as "s1" and "0001" are
        yield layout.propose("enrolments", Evidence.SHOWN if is_shown else Evidence.POSSIBLE, (0, 1))
        yield from [layout.propose("enrolments", Evidence.POSSIBLE, (1, 0))] * (layout.width == 2)
    series = headings.exam_series(names)
    cells = layout.labels(*(series or range(1, layout.width)))
    if layout.width < 3 or any(map(is_fraction, cells)):
        return
    are_named = headings.EXAM.columns(names) or (series and headings.STUDENT.fits(names[0]))
    has_exams = are_named and (series or is_open_ended)
    if _student_column(layout) is not None and has_exams and not cells <= headings.TICKS:
        strays = [names[at] for at in headings.stray_columns(names) if series and layout.column(at)]
        objection = f"the column {quote(strays[0])} may hold exams too" if strays else layout.doubt
        yield Proposal(layout, "schedules", Evidence.SHOWN, objection=objection)
    else:
        yield layout.propose("schedules", Evidence.POSSIBLE)
    is_series = headings.is_series(names) and len(series) == len(names)
    has_keys = len(layout.labels(0)) == len(layout.sample) > 5  # so the first column may be students
    if (is_series and not cells <= headings.TICKS) or (is_carters and not names and not has_keys):
        yield layout.propose("cliques", Evidence.SHOWN)
    else:
        yield layout.propose("cliques", Evidence.USUAL if not names and _are_cliques(layout) else Evidence.POSSIBLE)


def _are_cliques(layout: Layout) -> bool:
    """Whether all columns draw on the same labels, and the first is neither a key nor a count of the rest."""
    top, *rows = [[loose(cell) for cell in row if cell] for row in {tuple(row.fields): 0 for row in layout.sample}]
    if len({row[0] for row in rows}) > 0.9 * len(rows) - 0.5 or all(row[0] == str(len(row) - 1) for row in rows):
        return False
    if all(re.fullmatch("0[0-9]+", cell) for cell in layout.column(2)):  # no weight is padded with zeros
        return True
    columns, labels = set(range(layout.width)), layout.labels(*range(layout.width))
    is_mixed = all(
        2 * len(layout.labels(at) & layout.labels(*columns - {at})) >= len(layout.labels(at)) for at in range(3)
    )
    if not is_mixed or any(len(set(row)) < len(row) for row in rows):
        return False
    if not any(map(is_integer, labels)):  # between blanks, words may be the parts of names
        return layout.table.separator != BLANKS or all(re.search(r"\d", label) for label in labels)
    # Numbers may also be weights, or a line of counts above lists of neighbours.
    if not all(map(is_integer, labels)) or len({len(row) for row in rows}) < 3:
        return False
    return not (2 <= len(top) <= 4 and int(top[0]) >= max(int(cell) for row in rows for cell in row))


def _student_column(layout: Layout) -> int | None:
    """The students beside several exams. Beside just two, a column of "students" further right may be a count."""
    names = layout.headings if len(headings.exam_series(layout.headings)) > 2 else layout.headings[:1]
    return next(iter(headings.student_columns(names) or headings.OWNER.columns(names[:1])), None)


def read(source: Source, layout: Layout, columns: Columns | None) -> Graph:
    if source.reading.format == "enrolments":
        columns = columns or (0, 1)
        source.account.append(f"with the students in column {columns[0] + 1} and the exams in column {columns[1] + 1}")
        groups = _enrolments(source, layout, columns)
    elif source.reading.format == "cliques" and _student_column(layout) is None:
        groups = [(row.line, list(filter(None, row.fields))) for row in layout.rows()]
    else:
        source.account += ["without the column of the students"] * (source.reading.format == "cliques")
        groups = _schedules(source, layout)
    if all(len(set(members)) < 2 for _, members in groups):
        source.object("no student has two exams, so nothing conflicts", layout.sample[0].line)
    return _union_of_cliques(source, groups)


def _schedules(source: Source, layout: Layout) -> Groups:
    """Beside a series of exams, the columns that are known to describe something are left out."""
    student, series, names = _student_column(layout) or 0, headings.exam_series(layout.headings), layout.headings
    details = {at for at, name in enumerate(names[: headings.MOST_COLUMNS]) if name} if series else set()
    others = {student} | (details - {*series, *headings.stray_columns(names)})
    rows = (
        (row.line, row.cell(student), [cell for at, cell in enumerate(row.fields) if cell and at not in others])
        for row in layout.rows()
    )
    return _gathered(source, rows)


def _enrolments(source: Source, layout: Layout, columns: Columns) -> Groups:
    width, lines, keys, cells = max(2, len(layout.headings) or layout.sample[0].width), [], [], []
    # A report leaves the cells blank below each heading of a group, and it may be grouped by exam.
    is_by_exam = columns[1] < columns[0] and len(layout.column(columns[1])) < len(layout.column(columns[0]))
    for row, *pair in keyed_cells(source, layout, columns[::-1] if is_by_exam else columns):
        student, exam = reversed(pair) if is_by_exam else pair
        if len(row.fields) > width:
            raise source.error("the row is longer than the first; give each exam a row, or quote their list", row.line)
        if row.width <= columns[1]:
            raise incomplete(source, row)
        if exam.isdecimal() and TOTAL(student):
            continue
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
    """The labels in each cell. Where a key has several rows, a cell is mostly one name, even "Law, Civil"."""
    last = dict(zip(keys, cells, strict=True))
    are_lists = all(last[key] == cell for key, cell in zip(keys, cells, strict=True))
    known = {loose(cell) for cell in set(cells) if not SEPARATOR.search(cell) and BLANKS not in cell}
    split = splitter(set(cells), known, at_blanks=layout.table.separator == MARKED)
    parts = {cell: split(cell) for cell in dict.fromkeys(cells)}
    if are_lists:
        for text in islice(_doubtful_lists(parts), 1):
            source.object(f"{quote(text)} may be one exam or several", text)
        return parts
    for cell, labels in parts.items():
        if not (re.search(r"[;|]|\A[\[{(]", cell) or (SEPARATOR.search(cell) and known.issuperset(map(loose, labels)))):
            parts[cell] = [cell]
    return parts


def _doubtful_lists(parts: dict[str, list[str]]) -> Iterator[str]:
    """Cells and labels in which another mark than the column's separator may part exams."""
    labels = dict.fromkeys(chain(*parts.values()))
    exams = set(map(loose, labels))
    if not SEPARATOR.search("".join(parts)):
        yield from (label for label in labels if BLANKS in label and loose(label.split()[0]) in exams)
        return
    yield from (cell for cell in parts if len(parts[cell]) > 1 and parts[cell] == cell.split())
    for label in labels:
        if len(pieces := re.split("[,/]", label)) > 1 and not exams.isdisjoint(map(loose, pieces)):
            yield label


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
        raise source.error(f"the file is cut short within {quote(last)}", source.last_line)
