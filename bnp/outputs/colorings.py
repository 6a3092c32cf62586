"""A colouring as a file, in the format that its extension names.

bnp replaces only a file that it has written, so each format also has a test that tells such a file from a user's own.
"""

import csv
import io
import json
import re
import zipfile
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from html import escape
from pathlib import Path
from typing import IO, Any

from bnp.errors import InputError, import_extra
from bnp.graph.items import UNSET, Items
from bnp.graph.posing import Posed
from bnp.graph.sparse import Graph
from bnp.outputs.labels import cell, check_distinct, item_texts, without_controls, word
from bnp.outputs.palette import shading
from bnp.outputs.records import coloring_record
from bnp.outputs.results import Result
from bnp.runtime.files import FileKind, FilePath

JSON_VERSION = 1
SHEET = "colouring"
HEADINGS = {False: ["vertex", "color"], True: ["source", "target", "color"]}
"""By whether the items are edges."""
LOAD = "class_load"
MOST_SHEET_ROWS = 2**20 - 1
# Plain text under one of these names would mislead whoever opens the file.
OTHER_FORMATS = re.compile(
    r"\.(adjlist|g6|s6|gal|gexf|gml|mtx|net|xml|html?|md|tex|toml|ya?ml|jsonl|docx?|ods|xlsm?|pdf|png|jpe?g|svg"
    r"|feather|h5|np[yz]|parquet|pickle|pkl|bz2|gz|xz|zip|zst)"
)
NAME = "a colouring"
# The patterns below tell a colouring that bnp has written.
_QUOTED = r'"(?:[^"\\]|\\.)*"'
_FIELD = re.compile(rf'{_QUOTED}|[^ "]+')
_DOT_LINE = re.compile(
    rf"graph {{|}}|  node \[style=filled\];|  {_QUOTED}( -- {_QUOTED})?( \[(color_class|label)=.*)?;"
)
_TABLE = (
    rb"vertex[,\t]color([,\t]class_load)?\r?\n"
    rb"|source[,\t]target[,\t]color([,\t]class_load\r?\n|\r?\n([^\n]*[,\t][0-9]+\r?\n|\Z))"
)
_JSON = rb'{("format_version": [0-9]+, )?"status": "\w+", "lower_bound": '
_GRAPHML = rb'[^\n]*\n<graphml xmlns="[^"]*">\s*<key id="color" [^>]*>\s*<graph edgedefault="undirected">'

Output = Callable[[IO[Any], Items, Result], None]


def coloring_format(path: FilePath, posed: Posed) -> tuple[Output, FileKind]:
    """The function that writes it, and the files that it may replace."""
    items = posed.given
    check_distinct(items.graph.labels)
    suffix = Path(path).suffix.lower()
    if OTHER_FORMATS.fullmatch(suffix):
        raise InputError(f"a colouring cannot be written as {suffix}; choose .txt or one of {' '.join(_FORMATS)}")
    if suffix == ".xlsx":
        import_extra("openpyxl", "formats", "writing a workbook")
        if len(items) > MOST_SHEET_ROWS:
            cause = f"a sheet holds {MOST_SHEET_ROWS:,} rows, and the colouring has {len(items):,}"
            raise InputError(f"{cause}; choose .csv")
    if suffix in (".csv", ".tsv") and items.are_edges and (names := _color_names(posed)):
        first_row = rb'[^\n]*[,\t]"?(%s)"?\r?\n' % b"|".join(re.escape(cell(name).encode()) for name in names)
        return _FORMATS[suffix][0], FileKind.beginning(NAME, rb"%s|source.target.color\r?\n%s" % (_TABLE, first_row))
    return _FORMATS.get(suffix) or (_text, FileKind(NAME, partial(_is_text, posed)))


def text_lines(result: Result, are_edges: bool) -> Iterator[str]:
    texts = item_texts(ends for ends, _ in _rows(result, are_edges))
    colors = item_texts(colors for _, colors in _rows(result, are_edges))
    return (f"{text} {color}".rstrip() for text, color in zip(texts, colors, strict=True))


def _rows(result: Result, are_edges: bool) -> Iterator[tuple[Any, list[Any]]]:
    """The labels that name each item, and its colours: one, unless there are demands."""
    coloring: dict[Any, Any] = result.coloring
    are_several = result._has_demands
    return ((label[:2] if are_edges else [label], each if are_several else [each]) for label, each in coloring.items())


def _table_rows(result: Result, are_edges: bool) -> Iterator[tuple[Any, list[Any]]]:
    """One for each colour of an item: its labels, and the colour with its class's load if there are loads."""
    loads, rows = result.loads, _rows(result, are_edges)
    return ((ends, [color, loads[color]] if loads else [color]) for ends, colors in rows for color in colors)


def _headings(items: Items, result: Result) -> list[str]:
    return HEADINGS[items.are_edges] + [LOAD] * (result.loads is not None)


def _text(file: IO[Any], items: Items, result: Result) -> None:
    for line in text_lines(result, items.are_edges):
        file.write(line + "\n")


def _csv(file: IO[Any], items: Items, result: Result, delimiter: str = ",") -> None:
    table = csv.writer(file, delimiter=delimiter, lineterminator="\n", quoting=csv.QUOTE_MINIMAL)
    quoted = csv.writer(file, delimiter=delimiter, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    table.writerow(_headings(items, result))
    for ends, values in _table_rows(result, items.are_edges):
        cells: list[Any] = [*map(cell, ends), *(value if type(value) is int else cell(value) for value in values)]
        # Some spreadsheets split at semicolons, and readers take # for a comment and trim blanks.
        is_plain = all(text.replace("_", "").lstrip("-").isalnum() for text in map(str, cells))
        (table if is_plain else quoted).writerow(cells)


def _workbook(file: IO[Any], items: Items, result: Result) -> None:
    openpyxl = import_extra("openpyxl", "formats", "writing a workbook")
    workbook, content = openpyxl.Workbook(write_only=True), io.BytesIO()
    sheet = workbook.create_sheet(SHEET)

    def label_cell(label: object) -> Any:
        if type(label) is int and abs(label) < 10**15:  # a spreadsheet keeps 15 digits
            return label
        text = openpyxl.cell.WriteOnlyCell(sheet, without_controls(label))
        text.data_type = "s"  # and not a formula or an error
        return text

    sheet.append(_headings(items, result))
    for ends, values in _table_rows(result, items.are_edges):
        sheet.append(list(map(label_cell, [*ends, *values])))
    workbook.save(content)
    file.write(content.getvalue())


def _json(file: IO[Any], _items: Items, result: Result) -> None:
    file.write(json.dumps({"format_version": JSON_VERSION} | coloring_record(result)) + "\n")


def _graphml(file: IO[Any], items: Items, result: Result) -> None:
    owner = "edge" if items.are_edges else "node"
    file.write('<?xml version="1.0" encoding="UTF-8"?>\n<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n')
    kind = "long" if all(type(color) is int for color in result.coloring.values()) else "string"
    file.write(f'  <key id="color" for="{owner}" attr.name="color" attr.type="{kind}"/>\n')
    file.write('  <graph edgedefault="undirected">\n')
    for ends, color in _elements(items, result, lambda text: f'"{escape(text)}"'):
        data = "" if color is None else f'<data key="color">{escape(_spelt(result, color))}</data>'
        if len(ends) == 1:
            file.write(f"    <node id={ends[0]}>{data}</node>\n")
        else:
            file.write(f"    <edge source={ends[0]} target={ends[1]}>{data}</edge>\n")
    file.write("  </graph>\n</graphml>\n")


def _dot(file: IO[Any], items: Items, result: Result) -> None:
    file.write("graph {\n" if items.are_edges else "graph {\n  node [style=filled];\n")
    quote, shade = partial(json.dumps, ensure_ascii=False), shading(result)
    for ends, color in _elements(items, result, quote):
        name = color if color is None or type(color) is int else quote(_spelt(result, color))
        attributes = "" if color is None else f' [color_class={name}, color="{shade(_first(result, color))}"]'
        if len(ends) == 1 and ends[0].startswith('"%'):  # Graphviz takes such a name for one of its own numbers
            attributes += f" [label={ends[0]}]"
        file.write(f"  {' -- '.join(ends)}{attributes};\n")
    file.write("}\n")


def _spelt(result: Result, color: Any) -> str:
    return " ".join(map(word, color)) if result._has_demands else without_controls(color)


def _first(result: Result, colors: Any) -> Any:
    return next(iter(colors), None) if result._has_demands else colors


def _elements(items: Items, result: Result, quote: Callable[[str], str]) -> Iterator[tuple[list[str], Any]]:
    """Each vertex and then each edge: its quoted names, and its colour if it has one."""
    names, colors = [quote(without_controls(label)) for label in items.graph.labels], iter(result.coloring.values())
    for name in names:
        yield [name], None if items.are_edges else next(colors, None)
    for tail, head in items.graph.edges().tolist():
        yield [names[tail], names[head]], next(colors, None) if items.are_edges else None


def _is_workbook(path: Path) -> bool:
    """Whether it has only a colouring's sheet and columns."""
    openpyxl = import_extra("openpyxl", "formats", "writing a workbook")
    try:
        with path.open("rb") as file:
            workbook = openpyxl.load_workbook(file, read_only=True)
            rows = workbook[SHEET].iter_rows(values_only=True)
            headings = list(next(rows, ()))
            is_narrow = all(len(row) <= len(headings) for row in rows)
            return (
                workbook.sheetnames == [SHEET]
                and [each for each in headings if each != LOAD] in HEADINGS.values()
                and is_narrow
            )
    except (zipfile.BadZipFile, KeyError, ValueError, OSError):
        return False


def _is_dot(path: Path) -> bool:
    lines = path.read_text("utf-8", "replace").splitlines()
    has_colors = any(" [color_class=" in line or line == "  node [style=filled];" for line in lines)
    is_edgeless = not any(" -- " in line for line in lines)
    return (has_colors or is_edgeless) and all(map(_DOT_LINE.fullmatch, lines))


def _is_text(posed: Posed, path: Path) -> bool:
    """Text has no signature, and an edge list or a file of weights has the same shape. Its colours must make sense."""
    rows = [_FIELD.findall(line) for line in path.read_text("utf-8", "replace").splitlines()]
    widths, colors_of = set(map(len, rows)), {row[0]: row[1:] for row in rows if row}
    colors = [color for row in rows for color in row[1:]]
    named = set(map(word, _color_names(posed)))
    if posed.given.are_edges and (named or posed.has_demands):
        return _is_edge_coloring(posed.given, rows, named)
    is_proper = len(colors_of) == len(rows) and _is_proper(posed.given.graph, colors_of)
    if is_proper and _are_numbered({color for color in colors if color.isdecimal()} - named, len(set(colors))):
        return True
    # It may be of another graph.
    if widths == {3} and len({(end, row[2]) for row in rows for end in row[:2]}) == 2 * len(rows):
        return _are_numbered(edge_colors := {row[2] for row in rows}, len(edge_colors))
    if len(colors_of) < len(rows) or not (widths == {2} or posed.has_demands):
        return False
    # A cycle's edge list has every number once. Of colourings, only a complete graph's has, and in order.
    in_order = list(map(str, range(len(colors))))
    is_plausible = len(set(colors)) < len(colors) or colors in (in_order, in_order[::-1])
    return is_plausible and _are_numbered(set(colors), len(set(colors)))


def _color_names(posed: Posed) -> Sequence[Any]:
    presets = posed.items.presets
    return posed.terms.color_names if posed.terms else posed.items.preset_names or presets[presets != UNSET].tolist()


def _is_edge_coloring(items: Items, rows: list[list[str]], named: set[str]) -> bool:
    """Whether the rows are these edges in order, with colours that differ at each end."""
    labels: Sequence[Any] = items.labels
    sightings = [(end, color) for row in rows for color in row[2:] for end in row[:2]]
    used = {color for _, color in sightings}
    are_own = [row[:2] for row in rows] == [[*map(word, each[:2])] for each in labels]
    is_proper = are_own and len(set(sightings)) == len(sightings) > 0
    return not rows or (is_proper and _are_numbered(used - named, len(used | named)))


def _is_proper(graph: Graph, colors_of: dict[str, list[str]]) -> bool:
    """Whether the rows are this graph's vertices, and neighbours share no colour."""
    if len(colors_of) != len(graph) or not all(word(label) in colors_of for label in graph.labels):
        return False
    colors = [set(colors_of[word(label)]) for label in graph.labels]
    return all(colors[tail].isdisjoint(colors[head]) for tail, head in graph.edges().tolist())


def _are_numbered(colors: set[str], count: int) -> bool:
    """Whether the colours lie from 0 to `count` - 1, as bnp numbers them."""
    return colors <= set(map(str, range(count)))


_FORMATS: dict[str, tuple[Output, FileKind]] = {
    ".csv": (_csv, FileKind.beginning(NAME, _TABLE)),
    ".tsv": (partial(_csv, delimiter="\t"), FileKind.beginning(NAME, _TABLE)),
    ".xlsx": (_workbook, FileKind(NAME, _is_workbook)),
    ".json": (_json, FileKind.beginning(NAME, _JSON)),
    ".graphml": (_graphml, FileKind.beginning(NAME, _GRAPHML)),
    ".dot": (_dot, FileKind(NAME, _is_dot)),
    ".gv": (_dot, FileKind(NAME, _is_dot)),
}
