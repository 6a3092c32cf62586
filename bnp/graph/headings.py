"""What the headings of a table say about its columns. Files, JSON records and data frames share this vocabulary."""

import re
from collections.abc import Sequence
from itertools import permutations, product

MOST_COLUMNS = 40
"""How many columns are searched for one with a meaning."""

_WORD = re.compile(r"[A-Z]?[a-z]+?(?=(?:node|vertex|id)+\b)|[A-Z]?[a-z]+|[A-Z]+(?![a-z])|[0-9]+|[^\W\d_]+")
_TAILS = ("source", "from", "src", "origin", "tail", "parent", "sender")
_HEADS = ("target", "to", "dst", "tgt", "trg", "dest", "destination", "head", "child", "receiver")
_PAIRS = ["1 2", "0 1", "a b", "u v", "i j", "x y", "left right", "first second", "start end", "one two", "von nach"]
_KEY = r"(?: (?:id|name|number|no|nr|code|title|label))*"


def words(heading: str) -> list[str]:
    """Both "FromNodeId" and "from_node_id" are from, node and id."""
    return [word.casefold() for word in _WORD.findall(heading[:100])]


class Meaning:
    """A meaning is a family of headings, given as a pattern for their words in lower case with blanks between."""

    def __init__(self, pattern: str) -> None:
        self._pattern = re.compile(pattern)

    def fits(self, heading: str) -> bool:
        return self._pattern.fullmatch(" ".join(words(heading))) is not None

    def columns(self, headings: Sequence[str]) -> list[int]:
        return [at for at, heading in enumerate(headings[:MOST_COLUMNS]) if self.fits(heading)]


STUDENT = Meaning(rf"(?:student|pupil|candidate|learner|attendee|participant|person)s?{_KEY}")
EXAM = Meaning(rf"(?:exam|course|subject|module|class|paper|choice|option)(?:e?s)?{_KEY}(?: [0-9]+| [a-z])?")
NEIGHBORS = Meaning(r".*\b(?:neighbo|adjacen|border|conflict|clash|friend|other).*")
ROW_NUMBER = Meaning(r"|id|index|row|no|nr|edge(?: id)?|unnamed 0")
OWNER = Meaning(r"id|name|number|no")
VERTEX = Meaning(rf"(?:vertex|node|region|state|country){_KEY}|id|name|code|label")
AMOUNT = Meaning(r".*\b(?:w|weight|value|cost|count|distance|length|shared|common|overlap|students|strength)\b.*")
REMARK = Meaning(
    r".*\b(?:id|key|index|type|kind|label|note|comment|time|timestamp|date|year|colou?r|group|relation)s?\b.*"
)
SEPARATION = Meaning(r"(?:.* )?(?:separation|sep|min gap|minimum gap|spacing)(?: .*)?|gap")
MULTIPLICITY = Meaning(r"multiplicity|copies")
PLACEHOLDER = Meaning(r"(?:v|x|c|col|column|field|var|unnamed) [0-9]+|[0-9]*")
"""What a program calls a column that has no name."""
_BESIDE_THE_ENDS = (ROW_NUMBER, STUDENT)

CHANGES_THE_QUESTION = "asks for colours that lie some way apart, and bnp only makes them differ"


def end_columns(headings: Sequence[str]) -> tuple[int, int] | None:
    """The columns of an edge's ends: two whose headings differ in one word, as "from exam" and "to exam" do."""
    names = [words(heading) for heading in headings[:MOST_COLUMNS]]
    ranked = [
        (_TAILS.index(pair[0]) + _HEADS.index(pair[1]), tail, head)
        for tail, head in permutations(range(len(names)), 2)
        if (pair := _difference(names[tail], names[head])) and pair[0] in _TAILS and pair[1] in _HEADS
    ]
    if ranked:
        return min(ranked)[1:]
    # Further right, a pair such as "start" and "end", or "score 1" and "score 2", is more likely an attribute.
    tail = int(len(names) > 2 and any(meaning.fits(headings[0]) for meaning in _BESIDE_THE_ENDS))
    if len(names) < 2 or PLACEHOLDER.fits(headings[tail]) or names[tail] == ["x"]:
        return None
    pair = _difference(names[tail], names[tail + 1])
    return (
        (tail, tail + 1)
        if pair and {" ".join(pair), " ".join(pair[::-1])} & {*_PAIRS} and len(series_columns(headings)) < 3
        else None
    )


def are_neutral(headings: Sequence[str]) -> bool:
    """Whether two headings that do not name an edge's ends at least do not name two kinds of thing."""
    return all(map(PLACEHOLDER.fits, headings)) or any(map(NEIGHBORS.fits, headings))


def enrolment_columns(headings: Sequence[str]) -> list[tuple[int, int]]:
    """Each pair of columns that may hold a student and one exam."""
    exams = [] if series_columns(headings) else EXAM.columns(headings)
    students = STUDENT.columns(headings) or (OWNER.columns(headings[:1]) if exams[:1] == [1] else [])
    # An exam's code and its name are one thing, so the first column counts.
    firsts = ({words(headings[at])[0]: at for at in reversed(each)} for each in (students, exams))
    return [(student, exam) for student, exam in product(*(sorted(first.values()) for first in firsts))]


def series_columns(headings: Sequence[str]) -> list[int]:
    """The first columns whose headings differ only in a count, as "exam 1", "exam 2" and "exam 3" do."""
    names = [words(heading) for heading in headings[:MOST_COLUMNS]]
    for *stem, last in filter(None, names):
        counts = {
            name[-1] if name != stem else "1": at for at, name in enumerate(names) if name and stem in (name, name[:-1])
        }
        if re.fullmatch("[0-9]+|[a-z]", last) and (
            counts.keys() >= {"a", "b"} or (stem and counts.keys() >= {"1", "2"})
        ):
            return sorted(at for count, at in counts.items() if count.isdecimal() or len(count) == 1)
    return []


def _difference(one: list[str], other: list[str]) -> tuple[str, str] | None:
    pairs = [pair for pair in zip(one, other, strict=False) if pair[0] != pair[1]]
    return pairs[0] if len(one) == len(other) and len(pairs) == 1 else None
