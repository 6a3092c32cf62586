"""A graph as a file, in the format that its extension names."""

import csv
import io
import os
import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import IO

from bnp.errors import InputError
from bnp.graph.identity import canonical_numbers
from bnp.graph.sparse import Graph
from bnp.outputs.labels import cell, check_distinct, without_controls, word
from bnp.runtime.files import FileKind, FilePath


def graph_writer(path: FilePath, whole: Graph) -> Callable[[IO[bytes], Graph], object]:
    """A function that writes any subgraph of `whole`."""
    check_distinct(whole.labels)
    if (spell := _FORMATS.get(Path(path).suffix.lower())) is None:
        raise InputError(f"a graph cannot be written to {os.fspath(path)}; end the name in one of {' '.join(_FORMATS)}")
    return lambda file, graph: file.write(spell(graph).encode())


def subgraph_kind(path: FilePath, whole: Graph, subgraph: Graph) -> FileKind:
    """The files that `subgraph` may replace. One that does not show who wrote it must be part of `whole`."""
    suffix, name = Path(path).suffix.lower(), "a critical subgraph from bnp"
    if suffix == ".col":
        return FileKind.beginning(name, rb"c vertex 1 is ")

    def recognizes(existing: Path) -> bool:
        old, everything = existing.read_text("utf-8", "replace"), _FORMATS[suffix](whole)
        if old == _FORMATS[suffix](subgraph):
            return True
        if suffix == ".g6":
            return _is_smaller_graph6(old, everything)
        return {*old.splitlines()} < {*everything.splitlines()}

    return FileKind(f"{name} of this graph", recognizes)


def _is_smaller_graph6(old: str, whole: str) -> bool:
    """The format keeps no labels. So it must have fewer vertices, or else some of the same edges."""
    if not re.fullmatch(r"[?-~]+\n", old) or len(old) > len(whole) or old == whole:
        return False
    if len(old) < len(whole) or old[0] < whole[0]:
        return True
    return not any((ord(own) - 63) & ~(ord(other) - 63) for own, other in zip(old, whole, strict=True))


def dimacs_lines(graph: Graph, names: Iterable[str]) -> Iterator[str]:
    """The format numbers the vertices afresh, so comments keep their names."""
    yield from (f"c vertex {number} is {name}\n" for number, name in enumerate(names, 1))
    yield f"p edge {len(graph)} {graph.edge_count}\n"
    yield from (f"e {tail} {head}\n" for tail, head in (graph.edges() + 1).tolist())


def _canonical(graph: Graph) -> Graph:
    """In a certificate's order, for the formats that keep no labels."""
    numbers = canonical_numbers(graph)
    return Graph.from_edges([graph.labels[vertex] for vertex in numbers.argsort().tolist()], numbers[graph.edges()])


def _dimacs(graph: Graph) -> str:
    return "".join(dimacs_lines(ordered := _canonical(graph), map(word, ordered.labels)))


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

    return nx.to_graph6_bytes(_canonical(graph).to_networkx(), header=False).decode()


_FORMATS = {".col": _dimacs, ".txt": _text, ".csv": _csv, ".graphml": _graphml, ".g6": _graph6}
