"""A data frame of edges, neighbours or enrolments. Its headings say which, and a doubt is an error."""

from collections.abc import Hashable
from itertools import combinations
from typing import Any

from bnp.errors import InputError
from bnp.graph import headings
from bnp.graph.containers import Parts, TwoSides, from_mapping, refuse_separations
from bnp.graph.sparse import Numbered, number_ends
from bnp.graph.spelling import are_one_series, two_spellings

Pairs = list[tuple[Any, Any]]


def from_frame(frame: Any) -> Parts:
    columns = list(frame.columns)
    names = list(map(str, columns))
    refuse_separations([names])
    ends, enrolments = headings.end_columns(names), headings.enrolment_columns(names)
    amounts = headings.AMOUNT.columns(names)
    is_plain = len(columns) > 1 and all(at in amounts for at in range(2, len(columns)))
    if not ends and len(enrolments) != 1 and not is_plain:
        cause = f"cannot tell which of the columns {columns[:10]} hold an edge's ends, or a student and an exam"
        raise InputError(f"{cause}; pass frame[[one, other]]")
    chosen = ends or (enrolments[0] if enrolments else (0, 1))
    if cause := _doubt(frame, names, ends, enrolments):
        raise InputError(cause)
    pairs = list(zip(*(map(_plain, frame[columns[at]].to_list()) for at in chosen), strict=True))
    if any(not isinstance(first, Hashable) or _is_missing(first) for first, _ in pairs):
        raise InputError(f"a row has a list or a missing value in the column {columns[chosen[0]]!r}")
    if enrolments and not ends:
        return Parts(*_enrolments(pairs), "pairs")
    if any(isinstance(head, list | set) for _, head in pairs):
        lists: dict[Hashable, list[Any]] = {}
        for tail, heads in pairs:
            lists.setdefault(tail, []).extend(_members(heads))
        return from_mapping(lists)
    for name in (columns[at] for at in amounts if at not in chosen and 0 in frame[columns[at]].to_list()):
        raise InputError(f"a 0 under {name!r} may be a weight or no edge; drop those rows, or drop the column")
    return Parts(*_edges(pairs, are_named=ends is not None, is_neutral=headings.are_neutral(names[:2])), "rows")


def _doubt(frame: Any, names: list[str], ends: tuple[int, int] | None, enrolments: list[tuple[int, int]]) -> str:
    """What the other columns say against those that the headings name."""

    def texts(*columns: int) -> set[str]:
        return {str(cell).casefold() for at in columns for cell in frame[frame.columns[at]].to_list()}

    if not ends:
        return headings.against_enrolments(names, enrolments[0][1], lambda at: len(texts(at)) > 1) if enrolments else ""
    has_students = ends[0] and headings.student_columns(names)
    if enrolments or (has_students and (headings.stray_columns(names) or texts(*ends) <= headings.TICKS)):
        return f"the columns {names[:10]} may hold edges, or students and exams; pass frame[[one, other]]"
    for at in (at for at in headings.NEIGHBORS.columns(names) if at not in ends and texts(at) & {"0", "false", "no"}):
        return f"the column {names[at]!r} may say that some rows are no edges; drop those rows, or drop the column"
    return ""


def _edges(pairs: Pairs, are_named: bool, is_neutral: bool) -> Numbered:
    """A missing second end is no edge. Headings that neither name the ends nor are neutral may name two kinds."""
    edges = [(tail, head) for tail, head in pairs if not _is_missing(head)]
    tails = dict.fromkeys(tail for tail, _ in pairs)
    texts = set(map(str, tails))
    for head in (head for _, head in edges if head not in tails):
        if not texts.isdisjoint(part.strip() for part in str(head).split(",")):
            cause = f"{head!r} names other vertices in another form"
            raise InputError(f"{cause}; give both columns one type, or real lists")
    labels, ends = number_ends(edges, tails)
    _check_spellings(labels)
    if not are_named and len(edges) > 1:
        if not any(head in tails for _, head in edges) and not are_one_series(labels):
            raise TwoSides(f"the two columns share no label, so {TwoSides.ADVICE}")
        if not is_neutral and len(tails) < len(pairs) and not any(isinstance(label, str) for label in labels):
            cause = "the two columns may number one kind of thing or two"
            raise InputError(f"{cause}; call them 'source' and 'target', or 'student' and 'exam'")
    return labels, ends


def _enrolments(pairs: Pairs) -> Numbered:
    taken: dict[Hashable, dict[Hashable, None]] = {}
    for student, exams in pairs:
        taken.setdefault(student, {}).update(dict.fromkeys(_members(exams)))
    exams = dict.fromkeys(exam for each in taken.values() for exam in each)
    if len(exams) > 1 and all(len(each) < 2 for each in taken.values()):
        raise InputError("no student has two exams; give each exam a row of its own, or put real lists in the cells")
    _check_spellings(taken)
    _check_spellings(exams)
    return number_ends((pair for each in taken.values() for pair in combinations(each, 2)), exams)


def _check_spellings(labels: Any) -> None:
    if spellings := two_spellings(labels):
        cause = f"{spellings[0]!r} and {spellings[1]!r} may be one label or two"
        raise InputError(f"{cause}; spell each label in one way, or pass the edges as a list of pairs")


def _plain(cell: Any) -> Any:
    """An array in a cell, as `groupby(...).unique()` makes it, is a list."""
    return cell.tolist() if hasattr(cell, "tolist") else cell


def _members(cell: Any) -> list[Any]:
    return list(cell) if isinstance(cell, list | set) else [] if _is_missing(cell) else [cell]


def _is_missing(value: Any) -> bool:
    return value is None or str(value) in ("<NA>", "NaT", "") or value != value
