"""Runs the right reader, and picks the graphs that were asked for."""

from collections.abc import Iterable, Iterator
from importlib import import_module
from itertools import islice

from bnp.formats.detection import detect
from bnp.formats.reading import FORMATS
from bnp.formats.source import Source
from bnp.graph.batch import Batch
from bnp.graph.sparse import Graph


def chosen_graphs(source: Source) -> Iterator[Graph | Batch]:
    reader = import_module(f"bnp.formats.{FORMATS[source.reading.format or detect(source)]}")
    if (index := source.reading.index) is None:
        yield from reader.read(source)
        return
    passed = 0
    for item in reader.read(source):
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
