"""A colouring as a file, in the format that its extension names."""

import csv
import json
import os
from collections.abc import Callable, Iterator
from html import escape
from pathlib import Path
from typing import IO, Any

from bnp.errors import InputError
from bnp.graph.items import Items
from bnp.outputs.labels import cell, item_text, without_controls
from bnp.outputs.palette import shade
from bnp.outputs.records import coloring_record
from bnp.outputs.results import Result

JSON_VERSION = 1

Output = Callable[[IO[Any], Items, Result], None]


def coloring_writer(path: str | os.PathLike[str], items: Items) -> Output:
    labels = items.graph.labels
    if not isinstance(labels, range) and len(set(map(without_controls, labels))) < len(labels):
        raise InputError("two vertex labels have the same text, so a file could not tell them apart")
    writers = {".csv": _csv, ".json": _json, ".graphml": _graphml, ".dot": _dot, ".gv": _dot}
    return writers.get(Path(path).suffix.lower(), _text)


def text_lines(result: Result, are_edges: bool) -> Iterator[str]:
    return (f"{item_text(ends)} {color}" for ends, color in _rows(result, are_edges))


def _rows(result: Result, are_edges: bool) -> Iterator[tuple[Any, int]]:
    """The labels that name each item, and its colour."""
    return ((label if are_edges else [label], color) for label, color in result.coloring.items())


def _text(file: IO[Any], items: Items, result: Result) -> None:
    for line in text_lines(result, items.are_edges):
        file.write(line + "\n")


def _csv(file: IO[Any], items: Items, result: Result) -> None:
    table = csv.writer(file, lineterminator="\n", quoting=csv.QUOTE_MINIMAL)
    quoted = csv.writer(file, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    table.writerow(["source", "target", "color"] if items.are_edges else ["vertex", "color"])
    for ends, color in _rows(result, items.are_edges):
        cells = [cell(end) for end in ends]
        # Some spreadsheets split at semicolons, and readers take # for a comment and trim blanks.
        is_plain = all(text.replace("_", "").lstrip("-").isalnum() for text in cells)
        (table if is_plain else quoted).writerow([*cells, color])


def _json(file: IO[Any], _items: Items, result: Result) -> None:
    file.write(json.dumps({"format_version": JSON_VERSION} | coloring_record(result)) + "\n")


def _graphml(file: IO[Any], items: Items, result: Result) -> None:
    owner = "edge" if items.are_edges else "node"
    file.write('<?xml version="1.0" encoding="UTF-8"?>\n<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n')
    file.write(f'  <key id="color" for="{owner}" attr.name="color" attr.type="long"/>\n')
    file.write('  <graph edgedefault="undirected">\n')
    for ends, color in _elements(items, result, lambda text: f'"{escape(text)}"'):
        data = "" if color is None else f'<data key="color">{color}</data>'
        if len(ends) == 1:
            file.write(f"    <node id={ends[0]}>{data}</node>\n")
        else:
            file.write(f"    <edge source={ends[0]} target={ends[1]}>{data}</edge>\n")
    file.write("  </graph>\n</graphml>\n")


def _dot(file: IO[Any], items: Items, result: Result) -> None:
    file.write("graph {\n" if items.are_edges else "graph {\n  node [style=filled];\n")
    for ends, color in _elements(items, result, lambda text: json.dumps(text, ensure_ascii=False)):
        attributes = "" if color is None else f' [color_class={color}, color="{shade(color)}"]'
        file.write(f"  {' -- '.join(ends)}{attributes};\n")
    file.write("}\n")


def _elements(items: Items, result: Result, quote: Callable[[str], str]) -> Iterator[tuple[list[str], int | None]]:
    """Each vertex and then each edge: its quoted names, and its colour if it has one."""
    names, colors = [quote(without_controls(label)) for label in items.graph.labels], iter(result.coloring.values())
    for name in names:
        yield [name], None if items.are_edges else next(colors)
    for tail, head in items.graph.edges().tolist():
        yield [names[tail], names[head]], next(colors) if items.are_edges else None
