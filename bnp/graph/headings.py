"""What the headings of a table say about its columns. Files, JSON records and data frames share this vocabulary."""

import re
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import permutations, product
from typing import NamedTuple

MOST_COLUMNS = 40
"""How many columns are searched for one with a meaning."""

_WORD = re.compile(r"[A-Z]?[a-z]+?(?=(?:node|vertex|id)+\b)|[A-Z]?[a-z]+|[A-Z]+(?![a-z])|[0-9]+|[^\W\d_]+")
_TAILS = ("source", "from", "src", "origin", "tail", "parent", "sender")
_HEADS = ("target", "to", "dst", "tgt", "trg", "dest", "destination", "head", "child", "receiver")
_PAIRS = ["1 2", "0 1", "a b", "u v", "i j", "x y", "left right", "first second", "start end", "one two", "von nach"]
_KEY = r"(?: (?:id|name|number|no|nr|code|title|label))*"
_EXAM = "(?:exam|course|subject|module|class|paper|choice|option|elective)(?:e?s)?"
_ORDINAL, _COUNT = "(?:first|second|third|fourth|fifth|sixth|[0-9]+ (?:st|nd|rd|th))", "(?:[0-9]+|[a-z]|[ivx]+)"


def words(heading: str) -> list[str]:
    """Both "FromNodeId" and "from_node_id" are from, node and id."""
    return [word.casefold() for word in _WORD.findall(heading[:100])]


class Meaning(NamedTuple):
    """A family of headings, given as a pattern for their words in lower case with blanks between."""

    pattern: str

    def __or__(self, other: "Meaning") -> "Meaning":
        return Meaning(f"{self.pattern}|{other.pattern}")

    @lru_cache(maxsize=1024)  # noqa: B019 (an attribute's name is looked at again for each edge)
    def fits(self, heading: str) -> bool:
        return re.fullmatch(self.pattern, " ".join(words(heading))) is not None

    def columns(self, headings: Sequence[str]) -> list[int]:
        return [at for at, heading in enumerate(headings[:MOST_COLUMNS]) if self.fits(heading)]


STUDENT = Meaning(rf"(?:student|pupil|candidate|learner|attendee|participant|person)s?{_KEY}")
EXAM = Meaning(rf"(?:{_ORDINAL} )?{_EXAM}{_KEY}(?: {_COUNT})?{_KEY}")
NEIGHBORS = Meaning(r".*\b(?:neighbo|adjacen|border|conflict|clash|friend|other).*")
ROW_NUMBER = Meaning(r"|id|index|row|no|nr|edge(?: id)?|unnamed 0")
OWNER = Meaning(r"id|name|number|no")
VERTEX = Meaning(rf"(?:vertex|node|region|state|country){_KEY}|id|name|code|label")
AMOUNT = Meaning(r".*\b(?:w|weight|value|cost|count|distance|length|shared|common|overlap|students|strength)\b.*")
REMARK = Meaning(
    r".*\b(?:id|key|index|type|kind|label|note|remark|comment|time(?:stamp)?|date|year|colou?r|group|relation)s?\b.*"
)
ATTRIBUTE = AMOUNT | REMARK
SEPARATION = Meaning(r"(?:.* )?(?:separation|sep|min gap|minimum gap|spacing)(?: .*)?|gap")
MULTIPLICITY = Meaning(r"multiplicity|copies")
ENROLLED = Meaning(r"(?:is )?(?:enroll?ed|registered|active|takes|taking|sits|dropped|withdrawn|value|(?:\w+ )?status)")
CATALOG_NUMBER = Meaning(r"(?:catalog(?:ue)? )?(?:number|nbr|num|no|nr)|catalog(?:ue)?")
PLACEHOLDER = Meaning(r"(?:v|x|c|col|column|field|var|unnamed) [0-9]+|[0-9]*")
"""What a program calls a column that has no name."""
_PARTICULARS = Meaning(
    r".*\b(?:(?:first|last|full|given|family) name|[sf]\w+name|e ?mail|phone|address|age|gender|form|program(?:me)?"
    r"|major|degree|faculty|department|school|tutor|room|mark|score|grade|credit|total)s?\b.*"
)
_DESCRIPTION = Meaning(r".*\b(?:name|title|label)\b.*")
_DETAIL = _PARTICULARS | STUDENT | OWNER | ROW_NUMBER | REMARK | _DESCRIPTION
_COUNTED = Meaning(rf"{_ORDINAL} .*|.* {_COUNT}{_KEY}")
_TIME = Meaning(r".*\b(?:date|time|year|valid|effective)\b.*")

TICKS = frozenset(["0", "1", "x", "✓", "✔", "true", "false", "yes", "no", "y", "n"])

CHANGES_THE_QUESTION = "asks for colours that lie some way apart, and bnp only makes them differ"


def end_columns(headings: Sequence[str]) -> tuple[int, int] | None:
    """The columns of an edge's ends: two whose headings differ in one word, as "from exam" and "to exam" do."""
    names, leading = [words(heading) for heading in headings[:MOST_COLUMNS]], _leading_pair(headings)
    ranked = [
        (_TAILS.index(pair[0]) + _HEADS.index(pair[1]), tail, head)
        for tail, head in permutations(range(len(names)), 2)
        if (pair := _difference(names[tail], names[head])) and pair[0] in _TAILS and pair[1] in _HEADS
        if not (pair[0] == "from" and (leading or _TIME.fits(headings[tail])))  # such columns tell when
    ]
    return min(ranked)[1:] if ranked else leading


def _leading_pair(headings: Sequence[str]) -> tuple[int, int] | None:
    """Further right, a pair such as "start" and "end", or "score 1" and "score 2", is more likely an attribute."""
    tail = int(len(headings) > 2 and (ROW_NUMBER | STUDENT).fits(headings[0]))
    if len(headings) < 2 or PLACEHOLDER.fits(headings[tail]) or words(headings[tail]) == ["x"]:
        return None
    if len(series_columns(headings)) > 2 or (tail and STUDENT.fits(headings[0]) and exam_series(headings) != [1, 2]):
        return None
    pair = _difference(words(headings[tail]), words(headings[tail + 1]))
    return (tail, tail + 1) if pair and {" ".join(pair), " ".join(pair[::-1])} & {*_PAIRS} else None


def are_neutral(headings: Sequence[str]) -> bool:
    """Whether two headings that do not name an edge's ends at least do not name two kinds of thing."""
    return all(map(PLACEHOLDER.fits, headings)) or any(map(NEIGHBORS.fits, headings))


def enrolment_columns(headings: Sequence[str]) -> list[tuple[int, int]]:
    """Each pair of columns that may hold a student and one exam."""
    if not (exams := EXAM.columns(headings)) or exam_series(headings) or NEIGHBORS.columns(headings):
        return []
    is_owner = exams[0] == 1 or (all(map(_DETAIL.fits, headings[: exams[0]])) and not _DESCRIPTION.fits(headings[0]))
    owners = OWNER.columns(headings[:1]) if is_owner else []
    return list(product(student_columns(headings) or owners, _keys(headings, exams)))


def student_columns(headings: Sequence[str]) -> list[int]:
    """Further right, a column of "students" counts them."""
    return _keys(headings, [at for at in STUDENT.columns(headings) if at < 2 or not AMOUNT.fits(headings[at])])


def _keys(headings: Sequence[str], columns: list[int]) -> list[int]:
    """One column for each kind of thing. Two students or exams may share a name, so a code comes first."""
    ranked = sorted(columns, key=lambda at: (_DESCRIPTION.fits(headings[at]), at), reverse=True)
    return sorted({words(headings[at])[0]: at for at in ranked}.values())


def exam_series(headings: Sequence[str]) -> list[int]:
    """The columns of one row's several exams, such as "subject 1", "subject 2" and "first elective"."""
    if not (exams := EXAM.columns(headings)):
        return [at for at in series_columns(headings) if not _DETAIL.fits(headings[at])]
    stems = [[word for word in words(headings[at]) if not word.isdecimal()] for at in exams]
    series = [at for at, stem in zip(exams, stems, strict=True) if _COUNTED.fits(headings[at]) or stems.count(stem) > 1]
    series = [at for at in series if not _DESCRIPTION.fits(headings[at])] or series
    return series if len(series) > 1 else []


def is_series(headings: Sequence[str]) -> bool:
    """Whether more than two columns are of one kind, and not merely because they have no names."""
    series = [headings[at] for at in exam_series(headings) or series_columns(headings)]
    return len(series) > 2 and len(series[0]) > 1 and not PLACEHOLDER.fits(series[0])


def stray_columns(headings: Sequence[str]) -> list[int]:
    """Beside a series of exams, those that may hold exams too, since nothing else is known of them."""
    series = exam_series(headings)
    return [at for at, name in enumerate(headings[:MOST_COLUMNS]) if at not in series and not _DETAIL.fits(name)]


def against_enrolments(headings: Sequence[str], exam: int, is_varied: Callable[[int], bool]) -> str:
    """Why the two columns alone may not tell who takes which exam."""
    if CATALOG_NUMBER.columns(headings[exam + 1 : exam + 2]):
        return f"the column {headings[exam + 1]!r} may be part of each exam's code; join the two columns, or drop it"
    for at in filter(is_varied, ENROLLED.columns(headings)):
        return f"the column {headings[at]!r} may say that some rows do not count; drop those rows and the column"
    return ""


def series_columns(headings: Sequence[str]) -> list[int]:
    """The first columns whose headings differ only in a count, as "exam 1", "exam 2" and "exam 3" do."""
    names = [words(heading) for heading in headings[:MOST_COLUMNS]]
    for *stem, last in filter(None, names):
        counts = {
            name[-1] if name != stem else "1": at for at, name in enumerate(names) if name and stem in (name, name[:-1])
        }
        has_two = counts.keys() >= {"a", "b"} or (stem and counts.keys() >= {"1", "2"})
        if has_two and re.fullmatch("[0-9]+|[a-z]", last):
            return sorted(at for count, at in counts.items() if count.isdecimal() or len(count) == 1)
    return []


def _difference(one: list[str], other: list[str]) -> tuple[str, str] | None:
    pairs = [pair for pair in zip(one, other, strict=False) if pair[0] != pair[1]]
    return pairs[0] if len(one) == len(other) and len(pairs) == 1 else None
