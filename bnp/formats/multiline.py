"""networkx's multiline lists: a vertex and its degree, then a line for each neighbour with its attributes."""

from collections.abc import Iterator

import networkx as nx

from bnp.formats.labels import typed
from bnp.formats.source import Source
from bnp.graph.numbering import number_ends
from bnp.graph.sparse import Graph


def read(source: Source) -> Iterator[Graph]:
    try:
        graph = nx.parse_multiline_adjlist(filter(str.strip, source.text.split("\n")), create_using=nx.MultiDiGraph)
    except (TypeError, ValueError, SyntaxError) as error:
        raise source.error(f"the lists are cut short or damaged: {error}") from None
    for name in {name for *_, attributes in graph.edges(data=True) for name in attributes}:
        source.check_attribute(str(name))
    labels, edges = number_ends(graph.edges(), graph)
    yield source.graph(typed(list(map(str, labels))), edges, repeats="lists")
