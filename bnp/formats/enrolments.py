"""Enrolments: each row has a student and one exam, and the exams of one student all conflict."""

import re
from collections.abc import Iterator

from bnp.formats.cliques import STUDENT, union_of_cliques
from bnp.formats.headers import Layout, find_layout, share_labels
from bnp.formats.source import Source, quote
from bnp.formats.table import FEW_TITLES, Table
from bnp.graph.sparse import Graph

_FEW_ROWS = 8  # so many students with two exams each may keep the columns apart by chance
_EXAM = re.compile(r"(?i)(?:exam|course|subject|module|class)[ _]?(?:id|name|number|no|code)?")
_OTHER_LAYOUT = re.compile(r"(?i)source|target|.*[a-z][ _.]?[0-9]")  # edges, or several exams a row


def read(source: Source) -> Iterator[Graph]:
    table = Table(source)
    if not table.sample:
        raise source.error("the file has no rows", source.line_at(len(source.text)))
    layout = (None if source.reading.columns else columns_of(table)) or find_layout(table)
    if not layout.body:
        raise source.error("the file has no rows of a student and an exam", 1)
    (student, exam), header = layout.columns, layout.header.fields if layout.header else None
    width, exams = len(header or layout.body[0].fields), dict[str, tuple[int, list[str]]]()
    for row in table.rows(layout.body[0]):
        if not max(student, exam) < len(row.fields) <= width or not (row.fields[student] and row.fields[exam]):
            raise source.error(f"expected a student and an exam, found {quote(' '.join(row.fields))}", row.line)
        if row.fields != header:
            exams.setdefault(row.fields[student], (row.line, []))[1].append(row.fields[exam])
    if all(len(taken) == 1 for _, taken in exams.values()):
        source.warn("no student has two rows, so nothing conflicts; each exam needs a row or a column of its own")
    source.account.append(f"with the students in column {student + 1} and the exams in column {exam + 1}")
    yield union_of_cliques(source, exams.values())


def _shape(label: str) -> str:
    return re.sub("[0-9]", "0", re.sub("[^0-9]+", "a", label))


def columns_of(table: Table) -> Layout | None:
    """If a header names the student and the exam, or a `.stu` file has two columns with different labels."""
    rows = table.sample
    for at, row in enumerate(rows[:FEW_TITLES] if table.source.reading.header is not False else ()):
        students, exams = (
            [column for column, field in enumerate(row.fields) if name.fullmatch(field)] for name in (STUDENT, _EXAM)
        )
        distinct = len(set(row.fields)) == len(row.fields) >= max(len(other.fields) for other in rows)
        if not (students and exams and distinct) or any(map(_OTHER_LAYOUT.fullmatch, row.fields)):
            continue
        if len({row.fields[column][:4].lower() for column in exams}) > 1:
            names = " and ".join(quote(row.fields[column]) for column in exams)
            raise table.source.error(f"{names} may each be the exam; remove or rename all but one", row.line)
        return Layout(row, rows[at + 1 :], (students[0], exams[0]), True)
    if table.source.extension != ".stu" or table.source.reading.format or len(rows) < 2:
        return None
    if {len(row.fields) for row in rows[:-1]} != {2} or len(rows[-1].fields) > 2 or share_labels(rows, 0, 1):
        return None
    student_shapes, exam_shapes = ({_shape(row.fields[at]) for row in rows[:-1]} for at in (0, 1))
    are_unlike = student_shapes.isdisjoint(exam_shapes) or len(rows) > _FEW_ROWS
    return Layout(None, rows, (0, 1), True) if are_unlike and len({row.fields[0] for row in rows}) < len(rows) else None
