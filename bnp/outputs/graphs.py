"""A graph as a file, in the format that its extension names."""

import csv
import io
import os
from collections.abc import Callable
from pathlib import Path
from typing import IO

from bnp.errors import InputError
from bnp.graph.sparse import Graph
from bnp.outputs.labels import cell, check_distinct, without_controls, word


def graph_writer(path: str | os.PathLike[str], whole: Graph) -> Callable[[IO[bytes], Graph], object]:
    """For any subgraph of `whole`."""
    check_distinct(whole.labels)
    if (spell := _FORMATS.get(Path(path).suffix.lower())) is None:
        raise InputError(f"a graph cannot be written to {os.fspath(path)}; end the name in one of {' '.join(_FORMATS)}")
    return lambda file, graph: file.write(spell(graph).encode())


def _dimacs(graph: Graph) -> str:
    """The format numbers the vertices afresh, so comments keep their labels."""
    names = (f"c vertex {number} is {word(label)}\n" for number, label in enumerate(graph.labels, 1))
    edges = (f"e {tail} {head}\n" for tail, head in (graph.edges() + 1).tolist())
    return "".join([*names, f"p edge {len(graph)} {graph.edge_count}\n", *edges])


def _rows(graph: Graph) -> list[list[object]]:
    lone = [[graph.labels[vertex]] for vertex in (graph.degrees() == 0).nonzero()[0].tolist()]
    return [[graph.labels[tail], graph.labels[head]] for tail, head in graph.edges().tolist()] + lone


def _text(graph: Graph) -> str:
    return "".join(" ".join(map(word, row)) + "\n" for row in _rows(graph))


def _csv(graph: Graph) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_ALL).writerows(map(cell, row) for row in _rows(graph))
    return "source,target\n" + text.getvalue()


def _graphml(graph: Graph) -> str:
    import networkx as nx

    named = Graph(list(map(without_controls, graph.labels)), graph.starts, graph.neighbors)
    return "\n".join(nx.generate_graphml(named.to_networkx())) + "\n"


def _graph6(graph: Graph) -> str:
    import networkx as nx

    return nx.to_graph6_bytes(graph.to_networkx(), header=False).decode()


_FORMATS = {".col": _dimacs, ".txt": _text, ".csv": _csv, ".graphml": _graphml, ".g6": _graph6}
