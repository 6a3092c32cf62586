"""Turns the texts of a table into vertices. Two spellings of one label, or a missing value, never pass unnoticed."""

import re
from collections.abc import Hashable, Sequence
from decimal import Decimal

import numpy as np

from bnp.formats.source import Source, quote
from bnp.formats.table import SPREADSHEET_ERROR
from bnp.graph.parallel import Repeats
from bnp.graph.sparse import Graph, Indices
from bnp.graph.spelling import cleaned, loose, two_spellings

INTEGER = r"(?:0|-?+[1-9][0-9]{0,17}+)"
MISSING = -1

_WHOLE_NUMBER = re.compile(rf"{INTEGER}(?:\.00?|(?:\.[0-9]+)?[eE]\+[0-9]{{1,2}})?")

is_integer = re.compile(INTEGER).fullmatch
is_missing = re.compile(
    rf"(?i:n/?a|n\.a\.|nan|null|none|nil|-?inf|<na>|\(blank\))|[-–—?]|\\N|{SPREADSHEET_ERROR}"
).fullmatch


def typed(labels: list[str]) -> Sequence[Hashable]:
    """The labels as integers, if that loses nothing."""
    return list(map(int, labels)) if all(map(is_integer, labels)) else labels


def graph_of(source: Source, texts: list[str], edges: Indices, repeats: Repeats) -> Graph:
    """From distinct texts, and edges as positions among them."""
    labels, numbers = merged(source, texts)
    if len(labels) < len(texts):
        edges = numbers[edges]
        edges = edges[(edges != MISSING).all(axis=1)]
    return source.graph(typed(labels), edges, repeats=repeats)


def merged(source: Source, texts: list[str]) -> tuple[list[str], Indices]:
    """The labels among these distinct texts, and each text's position among the labels, or MISSING."""
    reading, keys = source.reading, list(map(cleaned, texts))
    missing = set(filter(is_missing, keys))
    if missing and reading.skip_missing is None:
        raise source.doubt(f"{quote(min(missing))} may be a label or a missing value", "skip_missing", min(missing))
    missing = {"", *missing} if reading.skip_missing else {""}
    if all(key in missing or _WHOLE_NUMBER.fullmatch(key) for key in keys):  # pandas writes 7 as 7.0, NumPy as 7e+00
        keys = [key if key in missing or key.isdecimal() else str(int(Decimal(key))) for key in keys]
    if reading.merge_spellings:
        keys = [key if key in missing else loose(key) for key in keys]
    names: dict[str, str] = {}
    for key, text in zip(keys, texts, strict=True):  # the first spelling names the vertex, or else the clean one
        if key not in missing and (key not in names or cleaned(names[key]) == text):
            names[key] = text
    if reading.merge_spellings is None and (spellings := two_spellings(names)):
        one, other = map(str, spellings)
        raise source.doubt(f"{quote(one)} and {quote(other)} may be one label or two", "merge_spellings", other)
    if len(names) == len(texts):
        return texts, np.arange(len(texts))
    positions = {key: position for position, key in enumerate(names)}
    return list(names.values()), np.array([positions.get(key, MISSING) for key in keys], np.int64)
