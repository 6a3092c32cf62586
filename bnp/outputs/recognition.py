"""Tells a colouring that bnp has written, and so may replace, from a user's own file of the same name."""

import re
import zipfile
from functools import partial
from pathlib import Path

import numpy as np

from bnp.errors import import_extra
from bnp.graph.items import UNSET, Items
from bnp.graph.terms import Terms
from bnp.outputs.colorings import HEADINGS, SHEET
from bnp.outputs.labels import word
from bnp.runtime.files import FileKind, FilePath

NAME = "a colouring"
_QUOTED = r'"(?:[^"\\]|\\.)*"'
_FIELD = re.compile(rf'{_QUOTED}|[^ "]+')
_DOT_LINE = re.compile(
    rf"graph {{|}}|  node \[style=filled\];|  {_QUOTED}( -- {_QUOTED})?( \[(color_class|label)=.*)?;"
)
_TABLE = rb"(vertex|source[,\t]target)[,\t]color\r?\n"
_BEGINNINGS = {
    ".csv": _TABLE,
    ".tsv": _TABLE,
    ".json": rb'{("format_version": [0-9]+, )?"status": "\w+", "lower_bound": ',
    ".graphml": rb'[^\n]*\n<graphml xmlns="[^"]*">\s*<key id="color" [^>]*>\s*<graph edgedefault="undirected">',
}


def coloring_kind(path: FilePath, items: Items, terms: Terms | None) -> FileKind:
    suffix = Path(path).suffix.lower()
    if suffix in _BEGINNINGS:
        return FileKind.beginning(NAME, _BEGINNINGS[suffix])
    tests = {".xlsx": _is_workbook, ".dot": _is_dot, ".gv": _is_dot}
    return FileKind(NAME, tests.get(suffix, partial(_is_text, items, terms)))


def _is_workbook(path: Path) -> bool:
    """One with no other sheet or column."""
    openpyxl = import_extra("openpyxl", "formats", "writing a workbook")
    try:
        with path.open("rb") as file:
            workbook = openpyxl.load_workbook(file, read_only=True)
            rows = workbook[SHEET].iter_rows(values_only=True)
            headings = list(next(rows, ()))
            is_narrow = all(len(row) <= len(headings) for row in rows)
            return workbook.sheetnames == [SHEET] and headings in HEADINGS.values() and is_narrow
    except (zipfile.BadZipFile, KeyError, ValueError, OSError):
        return False


def _is_dot(path: Path) -> bool:
    lines = path.read_text("utf-8", "replace").splitlines()
    has_colors = any(" [color_class=" in line or line == "  node [style=filled];" for line in lines)
    return has_colors and all(map(_DOT_LINE.fullmatch, lines))


def _is_text(items: Items, terms: Terms | None, path: Path) -> bool:
    """Text has no signature, and an edge list or a file of weights has the same shape. So its colours must make sense.

    They are numbered from 0 without a gap, except for those that this question names. A vertex has one row, and edges
    that meet differ.
    """
    rows = [_FIELD.findall(line) for line in path.read_text("utf-8", "replace").splitlines()]
    widths = set(map(len, rows))
    has_vertices = widths == {2} or (terms is not None and terms.problem == "demands" and 0 not in widths)
    if has_vertices and len({row[0] for row in rows}) == len(rows):
        colors = {color for row in rows for color in row[1:]}
    elif widths == {3} and len({(end, row[2]) for row in rows for end in row[:2]}) == 2 * len(rows):
        colors = {row[2] for row in rows}
    else:
        return False
    named = terms.color_names if terms and terms.lists is not None else np.unique(items.presets[items.presets != UNSET])
    return colors <= {*map(word, named), *map(str, range(len(colors)))}
