"""The graphs of a benchmark: DIMACS files, folders of them, and random graphs such as gnp:100:0.5."""

import argparse
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from bnp.errors import InputError
from bnp.formats import load
from bnp.graph.sparse import Graph


@dataclass(frozen=True, eq=False)
class Instance:
    name: str
    size: int
    edges: NDArray[np.int64]
    """One row for each edge. Vertices are numbered from 0."""

    def relabelled(self, seed: int) -> Self:
        """The same graph, with no trace of its order of vertices or edges."""
        edges = np.sort(np.random.default_rng(seed).permutation(self.size)[self.edges], axis=1)
        return type(self)(self.name, self.size, edges[np.lexsort(edges.T[::-1])])

    def dimacs(self) -> str:
        lines = (f"e {tail} {head}\n" for tail, head in (self.edges + 1).tolist())
        return f"p edge {self.size} {len(self.edges)}\n" + "".join(lines)

    def graph(self) -> Graph:
        return Graph.from_edges(range(self.size), self.edges)


def add_graph_arguments(parser: argparse.ArgumentParser) -> None:
    purpose = "a DIMACS file, a folder of .col files, or gnp:VERTICES:DENSITY[:SEED]"
    parser.add_argument("graphs", nargs="+", metavar="GRAPH", help=purpose)


def chosen_instances(parser: argparse.ArgumentParser, sources: Iterable[str]) -> list[Instance]:
    """Read them all now, so that a bad one cannot end a long benchmark halfway."""
    try:
        instances = [instance for source in sources for instance in _instances(source)]
    except InputError as error:
        parser.error(str(error))
    names = [instance.name for instance in instances]
    if repeated := {name for name in names if names.count(name) > 1}:
        parser.error(f"several graphs have the name {min(repeated)}")
    return instances


def random_instance(name: str) -> Instance:
    try:
        _, vertices, density, seed = (name if name.count(":") > 2 else f"{name}:0").split(":")
        size, probability, generator = int(vertices), float(density), np.random.default_rng(int(seed))
    except ValueError:
        raise InputError(f"expected gnp:VERTICES:DENSITY[:SEED], found {name}") from None
    if size < 1 or not 0 <= probability <= 1:
        raise InputError(f"{name} needs at least one vertex, and a density from 0 to 1")
    return Instance(name, size, np.argwhere(np.triu(generator.random((size, size)) < probability, 1)))


def _instances(source: str) -> Iterator[Instance]:
    if source.startswith("gnp:"):
        yield random_instance(source)
        return
    paths = sorted(Path(source).glob("*.col")) if Path(source).is_dir() else [Path(source)]
    if not paths:
        raise InputError(f"{source} holds no .col file")
    for path in paths:
        graph = load(path)
        yield Instance(path.name.removesuffix(".col"), len(graph), graph.edges())
