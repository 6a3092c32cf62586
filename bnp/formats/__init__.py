"""Reads graph files. NumPy and each reader are imported on first use, to keep the start quick."""

import os
from collections.abc import Hashable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

from bnp.formats.reading import Reading

if TYPE_CHECKING:
    import networkx as nx

    from bnp.graph.batch import Batch
    from bnp.graph.sparse import Graph

__all__ = ["Reading", "load", "load_presets", "load_terms", "read_graph", "read_graphs", "stream"]

Location = str | os.PathLike[str]
_DEFAULT = Reading()


def read_graph(path: Location, **reading: Any) -> "nx.Graph":
    """Read a file in any format into a networkx graph with the file's own labels. "-" is standard input.

    Raises `InputError`, naming the file, the line and the cause, if the file is not valid.
    """
    return load(path, Reading.from_keywords(reading)).to_networkx()


def read_graphs(path: Location, **reading: Any) -> Iterator["nx.Graph"]:
    """Read each graph of a file in turn, as `read_graph` reads one."""
    from bnp.formats.selection import singly

    return (graph.to_networkx() for graph in singly(stream(path, Reading.from_keywords(reading))))


def stream(path: Location, reading: Reading = _DEFAULT, account: list[str] | None = None) -> Iterator["Graph | Batch"]:
    """The file's graphs in order, as they arrive. Tiny graph6 graphs come in batches.

    `account` receives the phrases that say how the file was read.
    """
    from bnp.formats.selection import chosen_graphs
    from bnp.formats.source import opened

    with opened(path, reading, account) as source:
        yield from chosen_graphs(source)


def load(path: Location, reading: Reading = _DEFAULT, account: list[str] | None = None) -> "Graph":
    """The file's only graph, or the one that `reading.index` picks."""
    from bnp.formats.selection import only_graph
    from bnp.formats.source import opened

    with opened(path, reading, account) as source:
        return only_graph(source)


def load_terms(paths: Mapping[str, Location], graph: "Graph", encoding: str | None = None) -> dict[str, Any]:
    """Read the files of the options `weights`, `lists`, `color_costs` and `demands` into mappings."""
    from bnp.formats.source import opened
    from bnp.formats.terms import read_color_costs, read_lists, read_numbers

    terms: dict[str, Any] = {}
    for option in sorted(paths, key="color_costs".__eq__):
        with opened(paths[option], Reading(encoding=encoding)) as source:
            if option == "color_costs":
                terms[option] = read_color_costs(source, terms["lists"])
            elif option == "lists":
                terms[option] = read_lists(source, graph)
            else:
                terms[option] = read_numbers(source, graph, option.removesuffix("s"))
    return terms


def load_presets(path: Location, graph: "Graph", edges: bool, encoding: str | None = None) -> dict[Hashable, int]:
    """The preset colours of vertices, or of edges as pairs of vertices, by the graph's own labels."""
    from bnp.formats.presets import read_presets
    from bnp.formats.source import opened

    with opened(path, Reading(encoding=encoding)) as source:
        return read_presets(source, graph, edges)
