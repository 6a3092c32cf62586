"""The labels of a table: when they are integers, and when two spellings or a missing value would pass unnoticed."""

import re
import unicodedata
from collections.abc import Hashable, Sequence
from decimal import Decimal

import numpy as np

from bnp.formats.source import Source, quote
from bnp.formats.table import SPREADSHEET_ERROR
from bnp.graph.sparse import Indices

INTEGER = r"(?:0|-?+[1-9][0-9]{0,17}+)"

_WHOLE_NUMBER = re.compile(rf"{INTEGER}(?:\.00?|(?:\.[0-9]+)?[eE]\+[0-9]{{1,2}})?")
_MISSING = re.compile(rf"(?i:n/?a|nan|null|none|-?inf|<na>)|[-?]|\\N|{SPREADSHEET_ERROR}")
_UNCLOSED = re.compile(r"[(\[{][^)\]}]++")
_FEW = 0.05

is_integer = re.compile(INTEGER).fullmatch


def typed(labels: list[str]) -> Sequence[Hashable]:
    """The labels as integers, if that loses nothing."""
    return list(map(int, labels)) if all(map(is_integer, labels)) else labels


def merge_spellings(labels: list[str], edges: Indices) -> tuple[list[str], Indices]:
    """pandas and NumPy write 7 as 7.0 or 7e+00, perhaps in one column only. The first spelling names the vertex."""
    if not all(map(_WHOLE_NUMBER.fullmatch, labels)):
        return labels, edges
    first: dict[Decimal, int] = {}
    firsts = [first.setdefault(Decimal(label), vertex) for vertex, label in enumerate(labels)]
    kept, numbers = np.unique(firsts, return_inverse=True)
    return [labels[vertex] for vertex in kept], numbers[edges]


def check_labels(source: Source, labels: list[str]) -> None:
    if split := next(filter(_UNCLOSED.fullmatch, labels), None):
        cause = f"the label {quote(split)} never closes its bracket; put labels that hold separators in double quotes"
        raise source.error(cause, source.line_at(source.text.find(split)))
    words = [label for label in labels if not _WHOLE_NUMBER.fullmatch(label)]
    if missing := next(filter(_MISSING.fullmatch, words), None):
        if len(labels) > len(words) and all(map(_MISSING.fullmatch, words)):
            place = re.search(rf"^(?!# |%).*(?<!\w){re.escape(missing)}(?!\w)", source.text, re.MULTILINE)
            cause = f"{quote(missing)} is a missing value among numbered vertices; remove the row"
            raise source.error(cause, source.line_at(place.start() if place else 0))
        source.warn(f"took {quote(missing)} for a vertex, not for a missing value")
    elif 0 < len(words) <= _FEW * len(labels):
        source.warn(f"nearly all labels are numbers, but {quote(words[0])} is not")
    # Decimal drops leading zeros, and reads the digits of every script.
    keys = [
        str(Decimal(label)) if label.isdecimal() else unicodedata.normalize("NFKC", label).lower().rstrip(".")
        for label in labels
    ]
    if len(set(keys)) < len(keys):
        last = dict(zip(keys, labels, strict=True))
        label, other = next((label, last[key]) for key, label in zip(keys, labels, strict=True) if last[key] != label)
        source.warn(f"{quote(label)} and {quote(other)} are different vertices")
