"""The readings in which the members of a group all conflict, as one student's exams do.

- "cliques": each row is a group.
- "schedules": each row has a student, and then that student's exams.
- "enrolments": each row has a student and one exam, or a cell that lists several.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import count

import numpy as np

from bnp.formats.labels import MISSING, graph_of, merged
from bnp.formats.source import Source, quote
from bnp.formats.table import BLANKS, MARKED, is_fraction
from bnp.formats.tables.cells import SEPARATOR, incomplete, keyed_cells, split
from bnp.formats.tables.layout import Evidence, Layout, Proposal
from bnp.graph import headings
from bnp.graph.sparse import Graph
from bnp.graph.spelling import loose

Groups = list[tuple[int, list[str]]]
"""Each group's line and members."""


def proposals(layout: Layout) -> Iterator[Proposal]:
    source, names = layout.table.source, layout.headings
    is_longer = layout.width > len(names) and len(names) == 2  # as "student,exams" above rows of any length
    named = [] if is_longer else headings.enrolment_columns(names)
    if chosen := layout.chosen_columns():
        yield layout.propose("enrolments", Evidence.SHOWN if chosen in named else Evidence.POSSIBLE, chosen)
    elif named:
        yield from (layout.propose("enrolments", Evidence.SHOWN, columns) for columns in named)
    elif layout.width == 2 or len({len(row.fields) for row in layout.sample}) == 1:
        shapes = [{re.sub("[^0-9]+", "a", re.sub("[0-9]", "0", cell)) for cell in layout.column(at)} for at in (0, 1)]
        is_shown = source.extension == ".stu" and layout.width == 2 and shapes[0].isdisjoint(shapes[1])
        is_shown &= len(layout.labels(0)) < len(layout.sample) and layout.labels(0).isdisjoint(layout.labels(1))
        yield layout.propose("enrolments", Evidence.SHOWN if is_shown else Evidence.POSSIBLE, (0, 1))
        if source.reading.format is None:
            yield layout.propose("enrolments", Evidence.POSSIBLE, (1, 0))
    if not (chosen or named or layout.table.separator == MARKED) and (layout.width > 2 or source.reading.format):
        yield from _wide_proposals(layout)


def _wide_proposals(layout: Layout) -> Iterator[Proposal]:
    source, names, rows = layout.table.source, layout.headings, [row.fields for row in layout.sample]
    if any(is_fraction(cell) for row in rows for cell in row[1:]) and not source.reading.format:
        return
    exams = headings.EXAM.columns(names)
    owner = names[0] if names else "none"
    has_student = headings.STUDENT.fits(owner) or (headings.OWNER.fits(owner) and bool(exams or source.reading.format))
    are_ticks = layout.labels(*range(1, layout.width)) <= {"0", "1", "x", "true", "false", "yes", "no"}
    is_shown = has_student and bool(exams or source.reading.format) and not are_ticks
    yield layout.propose("schedules", Evidence.SHOWN if is_shown else Evidence.POSSIBLE)
    if source.extension == ".stu" and not names:
        is_apart = len(rows) > 5 and len(layout.labels(0)) == len(rows)  # so the first column may be students
        yield layout.propose("cliques", Evidence.POSSIBLE if is_apart else Evidence.SHOWN)
    elif len(exams) == len(names) > 2 and not headings.end_columns(names) and len({name[:4] for name in names}) == 1:
        yield layout.propose("cliques", Evidence.SHOWN)
    else:
        yield layout.propose("cliques", Evidence.USUAL if not names and _are_cliques(layout) else Evidence.POSSIBLE)


def _are_cliques(layout: Layout) -> bool:
    """Rows of many lengths whose first field is like the others: it is no key, and no count of the rest."""
    rows = [[loose(cell) for cell in row if cell] for row in {tuple(row.fields): 0 for row in layout.sample}]
    firsts, others = [row[0] for row in rows[1:]], {cell for row in rows for cell in row[1:]}
    if len(set(firsts)) > 0.9 * len(firsts) - 1 or 2 * len(others.intersection(firsts)) < len(set(firsts)):
        return False
    if all(row[0] == str(len(row) - 1) for row in rows[1:]) or any(len(set(row)) < len(row) for row in rows):
        return False
    if layout.table.separator == BLANKS and not all(re.search(r"\d", cell) for cell in others):
        return False  # words may be parts of names
    top = layout.sample[0].fields
    may_count = (
        2 <= len(top) <= 4 and top[0][0] != "0" and all(cell.isdecimal() and len(cell) < 19 for cell in [*top, *others])
    )
    return len({len(row) for row in rows[1:]}) > 2 and not (may_count and int(top[0]) >= max(map(int, others)))


def read(source: Source, layout: Layout, columns: tuple[int, int] | None) -> Graph:
    if columns:
        source.account.append(f"with the students in column {columns[0] + 1} and the exams in column {columns[1] + 1}")
        groups = _enrolments(source, layout, columns)
    else:
        skipped, exams = int(source.reading.format == "schedules"), headings.EXAM.columns(layout.headings)
        rows = list(layout.rows())
        is_listed = skipped and len(exams) > 1 and len(layout.headings) >= layout.width
        groups = [
            (
                row.line,
                [cell for at, cell in enumerate(row.fields) if cell and (at in exams if is_listed else at >= skipped)],
            )
            for row in rows
        ]
        groups = _gathered(source, [row.fields[0] or f"line {row.line}" for row in rows], groups) if skipped else groups
    if all(len(set(members)) < 2 for _, members in groups):
        source.object("no student has two exams, so nothing conflicts", layout.sample[0].line)
    return _union_of_cliques(source, groups)


def _enrolments(source: Source, layout: Layout, columns: tuple[int, int]) -> Groups:
    rows = list(keyed_cells(source, layout, columns))
    for row, _, exam in rows:
        if len(row.fields) > (len(layout.headings) or len(layout.sample[0].fields)) > max(columns):
            raise source.error("the row is longer than the first; give each exam a row, or quote their list", row.line)
        if not exam and row.width <= columns[1] and layout.table.separator != BLANKS:
            raise incomplete(source, row)
    students, exams = [student for _, student, _ in rows], [exam for _, _, exam in rows]
    is_marked = layout.table.separator == MARKED and not any(map(SEPARATOR.search, exams))
    by_exam = (
        len(set(exams)) == len(exams) and any(map(SEPARATOR.search, students)) and not any(map(SEPARATOR.search, exams))
    )
    keys, cells = (exams, students) if by_exam else (students, exams)
    # Where students have several rows, a comma is part of a name such as "Law, Civil", unless the parts are exams too.
    are_lists = len({*zip(keys, cells, strict=True)}) == len(set(keys))
    known = {loose(cell) for cell in cells if not SEPARATOR.search(cell) and BLANKS not in cell}
    parts = {cell: split(cell, known, is_marked) for cell in set(cells)}
    for cell in (cell for cell in parts if not are_lists and not re.search("[;|]", cell)):
        parts[cell] = parts[cell] if known.issuperset(map(loose, parts[cell])) else [cell]
    for cell in (
        cell
        for cell in parts
        if are_lists
        and len(parts[cell]) == 1
        and len(words := cell.split()) > 1
        and known.issuperset(map(loose, words[:1] + words[-1:]))
    ):
        source.object(f"{quote(cell)} may be one exam or several", source.line_of(cell))
    pairs = [
        (row.line, key, part) for (row, _, _), key, cell in zip(rows, keys, cells, strict=True) for part in parts[cell]
    ]
    if by_exam:
        return _gathered(source, [part for _, _, part in pairs], [(line, [key]) for line, key, _ in pairs])
    return _gathered(source, [key for _, key, _ in pairs], [(line, [part]) for line, _, part in pairs])


def _gathered(source: Source, students: list[str], groups: Groups) -> Groups:
    """Joins the groups of each student. Those of a missing student stay apart."""
    texts = list(dict.fromkeys(students))
    numbers = dict(zip(texts, merged(source, texts)[1].tolist(), strict=True))
    joined: dict[int, tuple[int, list[str]]] = {}
    for at, (student, (line, members)) in enumerate(zip(students, groups, strict=True)):
        joined.setdefault(numbers[student] if numbers[student] != MISSING else -2 - at, (line, []))[1].extend(members)
    return list(joined.values())


def _union_of_cliques(source: Source, groups: Iterable[tuple[int, list[str]]]) -> Graph:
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
