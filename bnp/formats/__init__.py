"""Reads graph files. NumPy and each reader are imported on first use, to keep the start quick."""

import os
from collections.abc import Hashable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

from bnp.formats.reading import IN_MINUTES, Reading

if TYPE_CHECKING:
    import networkx as nx

    from bnp.graph.batch import Batch
    from bnp.graph.sparse import Graph

__all__ = ["IN_MINUTES", "Reading", "load", "load_terms", "read_graph", "read_graphs", "stream"]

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


def load_terms(
    paths: Mapping[str, Location],
    graph: "Graph",
    encoding: str | None = None,
    edges: bool = False,
    account: list[str] | None = None,
) -> dict[str, Any]:
    """Read the side files of these options into mappings by the graph's own labels, or with `edges` by pairs."""
    from bnp.formats.presets import read_presets
    from bnp.formats.source import opened
    from bnp.formats.terms import read_color_costs, read_lists, read_numbers

    terms: dict[str, Any] = {}
    colors: set[Hashable] = set()
    for option in sorted(paths, key=lambda option: (option == "color_costs", option == "precolor")):
        with opened(paths[option], Reading(encoding=encoding)) as source:
            if option == "lists":
                terms[option] = read_lists(source, graph, edges)
                colors.update(*terms[option].values())
            elif option == "precolor":
                terms[option] = read_presets(source, graph, edges, colors, "demands" in paths)
                colors.update(*terms[option].values() if "demands" in paths else [terms[option].values()])
            elif option == "color_costs":
                terms[option] = read_color_costs(source, colors)
            else:
                terms[option] = read_numbers(source, graph, option.removesuffix("s"), edges)
        if account is not None:
            account += [phrase for phrase in source.account if phrase.endswith("minutes") and phrase not in account]
    return terms
