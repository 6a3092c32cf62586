"""What speaks for the readings in which the members of a group all conflict, as one student's exams do.

- "cliques": each row is a group.
- "schedules": each row has a student, and then that student's exams.
- "enrolments": each row has a student and one exam, or a cell that lists several.
"""

import re
from collections.abc import Iterator

from bnp.formats.labels import is_integer
from bnp.formats.source import quote
from bnp.formats.table import BLANKS, is_fraction
from bnp.formats.tables.group_rows import student_column
from bnp.formats.tables.layout import Evidence, Layout, Proposal
from bnp.graph import headings
from bnp.graph.spelling import loose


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
    if student_column(layout) is not None and has_exams and not cells <= headings.TICKS:
        strays = [f"the column {quote(names[at])} may hold exams too" for at in _strays(layout) if series]
        yield Proposal(layout, "schedules", Evidence.SHOWN, objection="".join(strays[:1]) or layout.doubt)
    else:
        yield layout.propose("schedules", Evidence.POSSIBLE)
    is_series = headings.is_series(names) and len(series) == len(names)
    has_keys = len(layout.labels(0)) == len(layout.sample) > 5  # so the first column may be students
    if (is_series and not cells <= headings.TICKS) or (is_carters and not names and not has_keys):
        yield layout.propose("cliques", Evidence.SHOWN)
    else:
        yield layout.propose("cliques", Evidence.USUAL if not names and _are_cliques(layout) else Evidence.POSSIBLE)


def _strays(layout: Layout) -> list[int]:
    return [at for at in headings.stray_columns(layout.headings) if layout.column(at)]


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
