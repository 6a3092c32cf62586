"""Tells a colouring that bnp has written, and so may replace, from a user's own file of the same name."""

import re
import zipfile
from functools import partial
from pathlib import Path

import numpy as np

from bnp.errors import import_extra
from bnp.graph.items import UNSET, Items
from bnp.graph.sparse import Graph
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
_TABLE = rb"vertex[,\t]color\r?\n|source[,\t]target[,\t]color\r?\n([^\n]*[,\t][0-9]+\r?\n|\Z)"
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
    is_edgeless = not any(" -- " in line for line in lines)
    return (has_colors or is_edgeless) and all(map(_DOT_LINE.fullmatch, lines))


def _is_text(items: Items, terms: Terms | None, path: Path) -> bool:
    """Text has no signature, and an edge list or a file of weights has the same shape. Its colours must make sense."""
    rows = [_FIELD.findall(line) for line in path.read_text("utf-8", "replace").splitlines()]
    widths, colors_of = set(map(len, rows)), {row[0]: row[1:] for row in rows if row}
    colors = [color for row in rows for color in row[1:]]
    if len(colors_of) == len(rows) and _is_proper(items.graph, colors_of):
        presets = np.unique(items.presets[items.presets != UNSET])
        named = set(map(word, terms.color_names if terms and terms.lists is not None else presets))
        if _are_numbered({color for color in colors if color.isdecimal()} - named, len(set(colors))):
            return True
    # It may be of another graph.
    if widths == {3} and len({(end, row[2]) for row in rows for end in row[:2]}) == 2 * len(rows):
        return _are_numbered(edge_colors := {row[2] for row in rows}, len(edge_colors))
    may_have_several = terms is not None and terms.problem == "demands"
    if len(colors_of) < len(rows) or not (widths == {2} or may_have_several):
        return False
    # A cycle's edge list has every number once. Of colourings, only a complete graph's has, and in order.
    in_order = list(map(str, range(len(colors))))
    is_plausible = len(set(colors)) < len(colors) or colors in (in_order, in_order[::-1])
    return is_plausible and _are_numbered(set(colors), len(set(colors)))


def _is_proper(graph: Graph, colors_of: dict[str, list[str]]) -> bool:
    """Whether the rows are this graph's vertices, and neighbours share no colour."""
    if len(colors_of) != len(graph) or not all(word(label) in colors_of for label in graph.labels):
        return False
    colors = [set(colors_of[word(label)]) for label in graph.labels]
    return all(colors[tail].isdisjoint(colors[head]) for tail, head in graph.edges().tolist())


def _are_numbered(colors: set[str], count: int) -> bool:
    """From 0, as bnp numbers so many colours."""
    return colors <= set(map(str, range(count)))
