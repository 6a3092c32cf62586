"""Runs the right reader, and picks the graphs that were asked for."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice
from pkgutil import resolve_name

from bnp.errors import InputError
from bnp.formats.detection import content_of_table, detect
from bnp.formats.reading import FORMATS, TABLES
from bnp.formats.source import Source
from bnp.formats.workbook import ZIP, sheet_text
from bnp.graph.batch import Batch
from bnp.graph.conflicts import MEANINGS, square
from bnp.graph.sparse import Graph
from bnp.outputs.text import counted


def chosen_graphs(source: Source) -> Iterator[Graph | Batch]:
    name, index = source.reading.format or detect(source), source.reading.index
    if name == "xlsx" or (name in TABLES and source.peek().startswith(ZIP)):
        source.text, index = sheet_text(source), None  # a sheet is a table of any kind, and `index` picks it
    if name == "xlsx" or name in TABLES:
        name = content_of_table(source)
    reader, title = FORMATS[name]
    source.account[:0] = [] if name in TABLES else [title]  # a table names its own reading
    conflicts = source.reading.conflicts
    source.account += [MEANINGS[conflicts]] if conflicts in MEANINGS else []
    for item in _indexed(source, resolve_name(f"bnp.formats.{reader}")(source), index):
        if source.objections and source.reading.format is None:
            raise InputError(f"{source.objections[0]}; to read the file all the same, give --format {name}")
        if isinstance(item, Graph):
            item.warn_of_loops()
        if conflicts != "distance-2":
            yield item
            continue
        for graph in singly([item]):
            with source.naming():
                squared = square(graph, source.reading.memory_limit)
            yield replace(squared, attributes=graph.attributes, graph6=graph.graph6, loops=graph.loops)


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
    raise source.error(f"--index is {index:,}, but the file holds {counted(passed, 'graph')}")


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
