"""A question as one DIMACS file for the stand-alone checker, with the vertices in a certificate's order.

What DIMACS cannot state goes into comments `c bnp …`, which docs/certificates.md describes.
"""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from bnp.errors import InputError
from bnp.graph.conflicts import line_graph
from bnp.graph.items import UNSET, Items
from bnp.graph.posing import Posed
from bnp.graph.sparse import Graph
from bnp.graph.terms import Terms
from bnp.outputs.graphs import dimacs_lines
from bnp.outputs.labels import item_name, word
from bnp.runtime.files import FileKind, FilePath, atomic_file

FORMAT_VERSION = 1
CONVERTED = FileKind.beginning("a graph from bnp convert", rb"c bnp format [0-9]+\r?\n")


def write_converted(path: FilePath, posed: Posed) -> tuple[int, int]:
    """Returns the numbers of vertices and edges."""
    if Path(path).suffix.lower() not in (".col", ".dimacs"):
        raise InputError(f"convert writes DIMACS, so end the name {os.fspath(path)} in .col")
    text, graph = converted(posed)
    with atomic_file(path, "wb", CONVERTED) as file:
        file.write(text.encode())
    return len(graph), graph.edge_count


def converted(posed: Posed) -> tuple[str, Graph]:
    items, order = posed.items, np.argsort(posed.items.numbers)
    edges = line_graph(items.graph, None) if items.are_edges else items.graph.edges()
    graph = Graph.from_edges(range(len(items)), items.numbers[edges])
    names = [item_name(posed.given, posed.item_of(vertex)) for vertex in order.tolist()]
    notes: list[list[Any]] = [["format", FORMAT_VERSION], ["problem", posed.problem]]
    notes += _terms(posed.terms.of(order)) if posed.terms else _items(items, order)
    colors = posed.terms.color_names if posed.terms else items.preset_names
    lines = [f"c bnp {' '.join(map(str, note))}\n" for note in notes]
    lines += [f"c colour {number} is {word(name)}\n" for number, name in enumerate(colors)]
    return "".join([*lines, *dimacs_lines(graph, names)]), graph


def _items(items: Items, order: Any) -> Iterator[list[Any]]:
    yield from ([key, value] for key, value in items.conditions.items())
    if items.are_edges:
        yield ["given_vertices", len(items.graph)]
        ends = np.sort(items.vertex_numbers[items.graph.edges()[order]], axis=1) + 1
        yield from (["ends", vertex, *pair] for vertex, pair in enumerate(ends.tolist(), 1))
    presets = enumerate(items.presets[order].tolist(), 1)
    yield from (["preset", vertex, color] for vertex, color in presets if color != UNSET)


def _terms(terms: Terms) -> Iterator[list[Any]]:
    limits = {"capacity": terms.capacity, "max_colors": terms.max_colors}
    yield from ([key, limit] for key, limit in limits.items() if limit is not None)
    yield ["named", terms.named]
    yield ["costs", *terms.color_costs.tolist()]
    for key, numbers, usual in ("weight", terms.weights, 0), ("demand", terms.demands, 1), ("size", terms.sizes, 0):
        yield from ([key, vertex, number] for vertex, number in enumerate(numbers.tolist(), 1) if number != usual)
    for vertex in np.flatnonzero(~terms.lists.all(axis=1)).tolist():
        yield ["list", vertex + 1, *np.flatnonzero(terms.lists[vertex]).tolist()]
