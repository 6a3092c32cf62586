"""Runs the right reader, and picks the graphs that were asked for."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from importlib import import_module
from itertools import islice

from bnp.formats import enrolments
from bnp.formats.detection import detect, kind_of_table
from bnp.formats.reading import FORMATS
from bnp.formats.source import Source
from bnp.formats.table import Table
from bnp.formats.workbook import ZIP, sheet_text
from bnp.graph.batch import Batch
from bnp.graph.conflicts import MEANINGS, square
from bnp.graph.sparse import Graph

TABLES = ("edge_list", "adjacency", "matrix", "cliques", "enrolments")
NAMES = {
    "dimacs": "DIMACS",
    "dimacs-binary": "binary DIMACS",
    "pace": "PACE",
    "graph6": "graph6 or sparse6",
    "metis": "METIS",
    "matrixmarket": "MatrixMarket",
    "edgelist": "an edge list",
    "adjlist": "lists of neighbours",
    "matrix": "a matrix",
    "cliques": "rows whose fields all conflict",
    "enrolments": "enrolments, in which a student's exams conflict",
    "graphml": "GraphML",
    "pajek": "Pajek",
    "npz": "a NumPy or SciPy array",
}
"""How an answer names a format, if not in capitals."""


def chosen_graphs(source: Source) -> Iterator[Graph | Batch]:
    name, index = source.reading.format or detect(source), source.reading.index
    if name == "xlsx":  # a sheet is a table of any kind, and `index` picks it
        source.text, index = sheet_text(source), None
        name = kind_of_table(source)
    elif FORMATS[name] in TABLES and source.peek().startswith(ZIP):
        source.text, index = sheet_text(source), None
    if name == "cliques" and enrolments.columns_of(Table(source)):
        name = "enrolments"
    source.account.insert(0, NAMES.get(name, name.upper()))
    graphs = _indexed(source, import_module(f"bnp.formats.{FORMATS[name]}").read(source), index)
    if source.reading.conflicts == "adjacent":
        yield from graphs
        return
    source.account.append(MEANINGS[source.reading.conflicts])
    for graph in singly(graphs):
        with source.naming():
            posed = square(graph, source.reading.memory_limit) if source.reading.conflicts == "distance-2" else graph
        yield replace(posed, attributes=graph.attributes, graph6=graph.graph6)


def _indexed(source: Source, items: Iterator[Graph | Batch], index: int | None) -> Iterator[Graph | Batch]:
    if index is None:
        yield from items
        return
    passed = 0
    for item in items:
        graphs = item if isinstance(item, Batch) else [item]
        if index <= passed + len(graphs):
            yield graphs[index - passed - 1]
            return
        passed += len(graphs)
    raise source.error(f"--index is {index:,}, but the file holds {passed:,} graph{'s' * (passed != 1)}")


def only_graph(source: Source) -> Graph:
    graphs = list(islice(singly(chosen_graphs(source)), 2))
    if len(graphs) != 1:
        raise source.error("the file holds several graphs; pick one with --index" if graphs else "the file is empty")
    return graphs[0]


def singly(items: Iterable[Graph | Batch]) -> Iterator[Graph]:
    for item in items:
        if isinstance(item, Batch):
            yield from (item[index] for index in range(len(item)))
        else:
            yield item
