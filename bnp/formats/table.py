"""Rows of fields, as programs, spreadsheets and people write them: finds the separator and skips what is no data."""

import csv
import json
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import dropwhile, islice
from typing import NamedTuple

from bnp.formats.source import Source, lines, quote

BLANKS = " "
MARKED = ":"
"""In place of a separator: each row has a key, a mark and a list, as in "a: b, c" and "a -> b c"."""
SAMPLE = 200
FEW_TITLES = 5

SPREADSHEET_ERROR = r"#(?:N/A|NAME\?|(?:REF|DIV/0|VALUE|NUM|NULL)!)"
COMMENT = rf"(?!{SPREADSHEET_ERROR})(?:[#%]|//(?!\S)|```)"
_SEPARATORS = "\t;,|"
_RULE = r"[-=+|: \t]{0,9}?[-=]{3}[-=+|:\s]*+$"  # as under the header of a printed table
# A spreadsheet may quote a comment.
_COMMENT_LINE = re.compile(rf'\s*+(?:{COMMENT}|"[#%] [^"]*+"[,;\s]*+$|(?=[-=+|:]){_RULE})')
_TIGHT_MARK = re.compile(r"[#%]\S")
_DECLARED_SEPARATOR = re.compile(r'"?sep=([^\w"\n])"?\n', re.IGNORECASE)
_STRING = r'"(?:[^"\\]|\\.|"")*+"'
_NETWORKX = r"""\([^()]*+\)(?!\S)|\{['"].*"""  # a tuple as a label, or an edge's attributes
_WORD = re.compile(rf"{_STRING}(?!\S)|{_NETWORKX}|\S+")
_ENCLOSED = re.compile(rf"(?<![^\s,;|])(?:{_STRING}|{_NETWORKX})")
_NUMBER = r"[-+]?+(?:[0-9]++[.,]?+[0-9]*+|\.[0-9]++)(?:[eE][-+]?+[0-9]++)?+"
_TWO_NUMBERS = re.compile(r"\s*+[0-9]++(?:\s++|,)[0-9]++(?:[\s,]|$)")
_DECIMAL_FIELD = re.compile(r"(?<=[;\t])-?[0-9]++,[0-9]++(?![^;\t])")
_DECIMAL_COMMA = re.compile(r"\s*+[^\s,]++\s++[^\s,]++\s++-?[0-9]++,[0-9]++\s*+")
_OTHER_ALPHABET = re.compile(r"(?:[^\0-\x7f\xa0]\xa0?){3,}")
_TERMINATOR = re.compile(r"(?<![;,])[;,]++[ \t]*+$", re.MULTILINE)

_MARKED_ROW = re.compile(
    r"""\s*+("[^"]++"|[^:=>→{,;\t"]+?)\s*+(:(?=[\s\[{(]|$)|(?<=\w):(?!.*:)|[-=]+>|→|=)\s*+(.*?)[,;]?(?: # .*)?\s*+"""
)
_SKIPPED_LINE = re.compile(rf"\n(?=[ \t,;|]*+(?:\n|\Z|{COMMENT}))")

ARROW = re.compile(r"<?[-=–—]+>?|[→↔~]|!=|<>")
TOTAL = re.compile(r"(?i)(?:.+ |sub)?totals?(?: .+)?:?|sum:?|(?-i:All)").fullmatch
is_number = re.compile(_NUMBER).fullmatch
is_fraction = re.compile(r"[-+]?[0-9]*[.,][0-9]*[1-9][0-9]*(?:[eE][-+]?[0-9]+)?").fullmatch


class Row(NamedTuple):
    """The fields of one line of a table, or of several lines if a quoted field spans them."""

    line: int
    start: int
    fields: list[str]
    width: int = 0
    """How many fields it has as written, with the empty ones at its end."""

    def cell(self, column: int) -> str:
        return self.fields[column] if column < len(self.fields) else ""


class Table:
    def __init__(self, source: Source, separator: str | None = None, comments: bool | None = None) -> None:
        """If `comments` is False, a mark begins a comment only if a blank follows it."""
        self.source, self.comments = source, comments
        if source.has_guessed_code_page:
            _check_alphabet(source)
        declared = _DECLARED_SEPARATOR.match(source.text)
        self.start = declared.end() if declared else 0
        self.separator = separator or (declared[1] if declared else _separator(source.text))
        self.sample = list(islice(self.rows(), SAMPLE))
        if self.separator != MARKED and _have_terminators(self.sample):
            source.text = _TERMINATOR.sub("", source.text)
            self.sample = list(islice(self.rows(), SAMPLE))
        self._counts: dict[int, int] = {}

    @property
    def is_short(self) -> bool:
        """Whether the sample has all the rows."""
        return len(self.sample) < SAMPLE

    def count_rows(self, first: Row) -> int:
        """The number of rows from `first` on. In a long table, the lines are counted instead."""
        if self.is_short:
            return sum(row.line >= first.line for row in self.sample)
        if first.start not in self._counts:
            skipped = len(_SKIPPED_LINE.findall(self.source.text, first.start))
            self._counts[first.start] = self.source.text.count("\n", first.start) + 1 - skipped
        return self._counts[first.start]

    def rows(self, first: Row | None = None) -> Iterator[Row]:
        """The rows that hold something, without blanks around their fields or empty fields at their ends."""
        line, position = (first.line - 1, first.start) if first else (int(self.start > 0), self.start)
        remaining = lines(self.source.text, position)
        for text in remaining:
            first_line, fields = (line := line + 1), []
            if _COMMENT_LINE.match(text) and (self.comments is not False or not _TIGHT_MARK.match(text)):
                pass
            elif self.separator == BLANKS:
                fields = self._words(text, line)
            elif self.separator == MARKED:
                marked = _MARKED_ROW.fullmatch(text)
                fields = [marked[1].strip("'\""), marked[3]] if marked else [text.strip()]
            elif '"' in text:
                text, fields = self._read_quoted(text, remaining, line)
                line += text.count("\n") - 1
            else:
                fields = list(map(str.strip, text.split(self.separator)))
            width = len(fields)
            while fields and not fields[-1]:
                fields.pop()
            if fields:
                yield Row(first_line, position, fields, width)
            position += len(text)

    def _words(self, text: str, line: int) -> list[str]:
        words = _WORD.findall(text) if '"' in text or "{" in text or "(" in text else text.split()
        if "#" in text or "%" in text:  # a comment after the data
            marks = (at for at, word in enumerate(words) if word in ("#", "%") or (at > 1 and word[0] in "#%"))
            words = words[: next(marks, None)]
        return [self._unquoted(word, line) for word in words] if '"' in text else words

    def _unquoted(self, word: str, line: int) -> str:
        if word[0] != '"':
            return word
        if len(word) < 2 or word[-1] != '"':
            raise self.source.error(f"the quotes of {quote(word)} are never closed", line)
        with suppress(ValueError):
            return json.loads(word)
        return word[1:-1].replace('""', '"')

    def _read_quoted(self, text: str, remaining: Iterator[str], line: int) -> tuple[str, list[str]]:
        """All the text of a row that may go on for more lines, and its fields."""
        taken = [text]

        def supply() -> Iterator[str]:
            yield text
            for more in remaining:
                taken.append(more)
                yield more
            raise csv.Error("its quotes are never closed, so the file may be cut short")

        try:
            fields = next(csv.reader(supply(), delimiter=self.separator, skipinitialspace=True))
            if len(taken) > 1:  # a stray quote must not swallow the rows up to the next one
                next(csv.reader(taken, delimiter=self.separator, skipinitialspace=True, strict=True))
        except (csv.Error, ValueError) as error:
            raise self.source.error(f"the row cannot be read: {error}", line) from None
        return "".join(taken), list(map(str.strip, fields))


def marks_of(text: str) -> list[str]:
    """The mark in each of the first rows, if most of them have a key, a mark and a list."""
    data = list(islice(_data_lines(text), SAMPLE))
    rows = filter(None, map(_MARKED_ROW.fullmatch, data))
    # In "a b 12:30", the colon is no mark.
    marks = [row[2] for row in rows if BLANKS not in row[1] or row.start(3) > row.end(1) + 1 or not row[3]]
    return marks if len(marks) > max(1, len(data) / 2) else []


def _data_lines(text: str) -> Iterator[str]:
    return (line for line in lines(text) if line.strip() and not _COMMENT_LINE.match(line))


def _check_alphabet(source: Source) -> None:
    """Under the wrong code page, some letters would pass for blanks or separators, and labels could merge."""
    if foreign := _OTHER_ALPHABET.search(source.text):
        cause = f"{quote(foreign[0])} is hardly Western text; name the file's code page with --encoding"
        raise source.error(cause, source.line_at(foreign.start()))


def count_up(fields: list[str]) -> bool:
    return any(fields == list(map(str, range(first, first + len(fields)))) for first in (0, 1))


def _have_terminators(rows: list[Row]) -> bool:
    """In "1 2;", the mark ends the row and is no part of a label. A header and the last row may lack it."""
    marks = (";", ",")
    marked = sum(row.fields[-1].endswith(marks) for row in rows)
    return 2 * marked > len(rows) and not any(row.fields[0].endswith(marks) for row in rows)


def _separator(text: str) -> str:
    """The first separator that splits the rows into equal lengths, since others may lie within a list."""
    sample = [_ENCLOSED.sub("q", line).partition(" # ")[0].strip(" \n") for line in islice(_data_lines(text), SAMPLE)]
    fitting = [separator for separator in _SEPARATORS if _separates(separator, sample)]
    if "\t" in fitting:
        return "\t"
    lower = sample[len(sample) // 3 : -1]
    even = [each for each in "|;," if each in fitting and len({line.count(each) for line in lower}) == 1]
    return even[0] if even and len(lower) > 1 else fitting[0] if fitting else BLANKS


def _separates(separator: str, sample: list[str]) -> bool:
    """Whether the candidate splits the rows, and is not just part of some fields. Titles may hold anything."""
    sample = [line for line in sample if separator in line or not line.isalnum()]  # one word tells nothing
    body = list(dropwhile(lambda line: separator not in line, sample))
    split = [line for line in body if separator in line]
    if 2 * len(split) <= len(body) or len(sample) - len(body) > max(len(split), FEW_TITLES):
        return False
    if not any(separator in line.strip(separator + " \t") for line in split):
        return False  # as in "a b;"
    if 2 * sum(bool(_TWO_NUMBERS.match(line.partition(separator)[0])) for line in body) >= len(body):
        return False  # as in "1 2,5" or "1,2,a;b"
    if len(split) < len(sample):
        rivals = [_DECIMAL_FIELD.sub("", line) for line in sample]
        if any(sum(rival in line for line in rivals) > len(split) for rival in _SEPARATORS):
            return False
        if all(len(words := line.split()) == 2 and not words[0].endswith(separator) for line in sample):
            return False
    if separator == "\t":
        return not all(re.search(r"[,;]\t", line) for line in split)
    return separator != "," or not all(map(_DECIMAL_COMMA.fullmatch, split))
