"""A colouring as a file, in the format that its extension names."""

import csv
import io
import json
import os
import re
from collections.abc import Callable, Iterator
from functools import partial
from html import escape
from pathlib import Path
from typing import IO, Any

from bnp.errors import InputError, import_extra
from bnp.graph.items import Items
from bnp.outputs.labels import cell, check_distinct, item_texts, without_controls
from bnp.outputs.palette import shading
from bnp.outputs.records import coloring_record
from bnp.outputs.results import Result

JSON_VERSION = 1
SHEET = "colouring"
HEADINGS = {False: ["vertex", "color"], True: ["source", "target", "color"]}
"""By whether the items are edges."""
MOST_SHEET_ROWS = 2**20 - 1
# Plain text under one of these names would mislead whoever opens the file.
OTHER_FORMATS = re.compile(
    r"\.(adjlist|g6|s6|gal|gexf|gml|mtx|net|xml|html?|md|tex|toml|ya?ml|jsonl|docx?|ods|xlsm?|pdf|png|jpe?g|svg"
    r"|feather|h5|np[yz]|parquet|pickle|pkl|bz2|gz|xz|zip|zst)"
)

Output = Callable[[IO[Any], Items, Result], None]


def coloring_writer(path: str | os.PathLike[str], items: Items) -> Output:
    check_distinct(items.graph.labels)
    suffix = Path(path).suffix.lower()
    if OTHER_FORMATS.fullmatch(suffix):
        raise InputError(f"a colouring cannot be written as {suffix}; choose .txt or one of {' '.join(_WRITERS)}")
    if suffix == ".xlsx":
        import_extra("openpyxl", "formats", "writing a workbook")
        if len(items) > MOST_SHEET_ROWS:
            raise InputError(
                f"a sheet holds {MOST_SHEET_ROWS:,} rows, and the colouring has {len(items):,}; choose .csv"
            )
    return _WRITERS.get(suffix, _text)


def text_lines(result: Result, are_edges: bool) -> Iterator[str]:
    texts = item_texts(ends for ends, _ in _rows(result, are_edges))
    colors = item_texts(colors for _, colors in _rows(result, are_edges))
    return (f"{text} {color}".rstrip() for text, color in zip(texts, colors, strict=True))


def _rows(result: Result, are_edges: bool) -> Iterator[tuple[Any, list[Any]]]:
    """The labels that name each item, and its colours: one, unless there are demands."""
    coloring: dict[Any, Any] = result.coloring
    are_several = result._problem == "demands"
    return ((label[:2] if are_edges else [label], each if are_several else [each]) for label, each in coloring.items())


def _table_rows(result: Result, are_edges: bool) -> Iterator[tuple[Any, Any]]:
    """One for each colour of an item."""
    return ((ends, color) for ends, colors in _rows(result, are_edges) for color in colors)


def _text(file: IO[Any], items: Items, result: Result) -> None:
    for line in text_lines(result, items.are_edges):
        file.write(line + "\n")


def _csv(file: IO[Any], items: Items, result: Result, delimiter: str = ",") -> None:
    table = csv.writer(file, delimiter=delimiter, lineterminator="\n", quoting=csv.QUOTE_MINIMAL)
    quoted = csv.writer(file, delimiter=delimiter, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    table.writerow(HEADINGS[items.are_edges])
    for ends, color in _table_rows(result, items.are_edges):
        cells: list[Any] = [*map(cell, ends), color if type(color) is int else cell(color)]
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

    sheet.append(HEADINGS[items.are_edges])
    for ends, color in _table_rows(result, items.are_edges):
        sheet.append([*map(label_cell, ends), label_cell(color)])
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
        attributes = "" if color is None else f' [color_class={name}, color="{shade(color)}"]'
        if len(ends) == 1 and ends[0].startswith('"%'):  # Graphviz takes such a name for one of its own numbers
            attributes += f" [label={ends[0]}]"
        file.write(f"  {' -- '.join(ends)}{attributes};\n")
    file.write("}\n")


def _spelt(result: Result, color: Any) -> str:
    return " ".join(map(str, color)) if result._problem == "demands" else without_controls(color)


def _elements(items: Items, result: Result, quote: Callable[[str], str]) -> Iterator[tuple[list[str], Any]]:
    """Each vertex and then each edge: its quoted names, and its colour if it has one."""
    names, colors = [quote(without_controls(label)) for label in items.graph.labels], iter(result.coloring.values())
    for name in names:
        yield [name], None if items.are_edges else next(colors, None)
    for tail, head in items.graph.edges().tolist():
        yield [names[tail], names[head]], next(colors) if items.are_edges else None


_WRITERS: dict[str, Output] = {
    ".csv": _csv,
    ".tsv": partial(_csv, delimiter="\t"),
    ".xlsx": _workbook,
    ".json": _json,
    ".graphml": _graphml,
    ".dot": _dot,
    ".gv": _dot,
}
