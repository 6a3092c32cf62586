"""A critical subgraph: one with the same chromatic number, from which nothing more can go.

Each attempt leaves out some vertices or edges, and asks whether one colour fewer then suffices. If not, the subgraph
shrinks to the vertices that the proof needed. If so, and only one was left out, the colouring shows that it and often
many others are critical. Those stay critical in every smaller subgraph.
"""

import logging
import os
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from bnp.api.coloring import solve_with
from bnp.coloring.critical import critical_arcs
from bnp.graph.inputs import as_graph
from bnp.graph.sparse import Graph
from bnp.model.options import Options
from bnp.outputs.certificate import Certificate
from bnp.outputs.drawing import PLOT, drawn_subgraph, picture_format
from bnp.outputs.graphs import graph_writer, subgraph_kind
from bnp.outputs.results import CriticalResult, Result
from bnp.runtime.answer_files import AnswerFiles
from bnp.runtime.files import atomic_file, check_destination
from bnp.storage.writer import prepare_certificate

if TYPE_CHECKING:
    import networkx as nx

RESERVE = 3  # times the latest proof's seconds, for proving it once more


class _Stopped(Exception):
    """A limit or Ctrl-C has ended an attempt."""


def critical_subgraph(
    graph: "nx.Graph",
    *,
    edge_critical: bool = False,
    time_limit: float | None = None,
    threads: int = 1,
    seed: int = 0,
    output: str | os.PathLike[str] | None = None,
    certificate: bool | str | os.PathLike[str] | None = None,
    plot: str | os.PathLike[str] | None = None,
) -> CriticalResult:
    """A subgraph with the same chromatic number, which falls if any vertex goes, or with `edge_critical` any edge.

    At the limit or after Ctrl-C, it is the smallest so far. `output` is a file for it, `certificate` one for the proof
    of its chromatic number, and `plot` one for its picture.
    """
    options = Options(
        time_limit=time_limit, threads=threads, seed=seed, output=output, certificate=certificate, plot=plot
    )
    return shrink(as_graph(graph), options, bool(edge_critical), lambda _vertices, _edges, _untried: None)


def shrink(
    graph: Graph, options: Options, edge_critical: bool, report: Callable[[int, int, int], None]
) -> CriticalResult:
    """`report` hears the numbers of vertices and edges that are left, and of those that are still to be tried."""
    if options.output is not None:
        write = graph_writer(options.output, graph)
        check_destination(options.output, subgraph_kind(options.output, graph, graph))
    prepare_certificate(options.certificate)
    if options.plot is not None:
        picture_format(options.plot)
        check_destination(options.plot, PLOT)
    search = _Search(graph, options, report)
    with suppress(_Stopped, KeyboardInterrupt):
        search.run(edge_critical)
    subgraph = replace(search.graph, labels=[graph.labels[vertex] for vertex in search.graph.labels])  # type: ignore[call-overload]
    with AnswerFiles() as files:
        files.result = CriticalResult(
            status=search.status,
            critical=search.status == "optimal",
            lower_bound=search.colors,
            chromatic_number=search.colors if search.knows_optimum else None,
            vertices=list(subgraph.labels),
            edges=[(subgraph.labels[tail], subgraph.labels[head]) for tail, head in subgraph.edges().tolist()],
            seconds=search.seconds,
        )
        if options.output is not None:
            kind = subgraph_kind(options.output, graph, subgraph)
            with files.attempt(), atomic_file(options.output, "wb", kind) as file:
                write(file, subgraph)
        if options.certificate:
            with files.attempt():
                files.result = replace(files.result, certificate=search.certify(subgraph), seconds=search.seconds)
        if options.plot is not None:
            with files.attempt(), atomic_file(options.plot, "wb", PLOT) as file:
                file.write(drawn_subgraph(picture_format(options.plot), graph, search.first, files.result))
    return files.result


class _Search:
    """Holds a subgraph that is proven to need `colors`. Its labels are the vertices' numbers in the whole."""

    def __init__(self, graph: Graph, options: Options, report: Callable[[int, int, int], None]) -> None:
        self.graph, self._options, self._report = replace(graph, labels=range(len(graph))), options, report
        self.colors, self.knows_optimum, self.status = 0, False, "interrupted"
        self._started = time.perf_counter()
        self._needed: set[Any] = set()
        """Critical vertices, and critical edges as ascending pairs, by their labels."""
        self._coloring: dict[Any, int] = {}
        self.first: Result | None = None
        """For the whole graph."""
        self._reserve = 0.0
        """The seconds that are kept for the certificate."""

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    def run(self, edge_critical: bool) -> None:
        self.first = first = self._solve(self.graph, None)
        self.colors, self.knows_optimum, self._coloring = first.lower_bound, first.status == "optimal", first.coloring
        self._keep(self.graph, first)
        self._check(first)
        self._remove(self._open_vertices, self._without_vertices)
        if edge_critical:
            self._remove(self._open_edges, self._without_edges)
        self.status = "optimal"

    def _remove(self, candidates: Callable[[], list[Any]], without: Callable[[list[Any]], Graph]) -> None:
        """It leaves out more at once while that succeeds."""
        count = 1
        while self.colors > 1 and (left := candidates()):
            self._report(len(self.graph), self.graph.edge_count, len(left))
            rest = without(chosen := left[:count])
            self._check(result := self._solve(rest, self.colors - 1))
            if not result.colorable:
                self._keep(rest, result)
            elif len(chosen) == 1:
                self._learn(chosen[0], result.coloring)
            count = max(len(chosen) // 4, 1) if result.colorable else 2 * count

    def certify(self, subgraph: Graph) -> Certificate | None:
        """The proofs so far are of larger graphs. `subgraph` is this one with the user's labels."""
        colors = self._coloring and [self._coloring[label] for label in self.graph.labels]
        start = dict(zip(subgraph.labels, colors, strict=True)) if colors else None
        limit = 0 if self.status == "interrupted" else self._seconds_left(0)
        options = replace(self._options, output=None, plot=None, time_limit=limit, initial_coloring=start)
        if (result := solve_with(lambda: subgraph, options)).lower_bound < self.colors:
            logging.getLogger("bnp").warning("the run ended when the certificate had the bound %d", result.lower_bound)
        return result.certificate

    def _seconds_left(self, reserve: float) -> float | None:
        return None if self._options.time_limit is None else max(self._options.time_limit - self.seconds - reserve, 0)

    def _solve(self, graph: Graph, k: int | None) -> Result:
        start = {label: self._coloring[label] for label in graph.labels} if self._coloring else None
        own = replace(self._options, output=None, plot=None, certificate=None, explain=True)
        return solve_with(
            lambda: graph, replace(own, k=k, time_limit=self._seconds_left(self._reserve), initial_coloring=start)
        )

    def _check(self, result: Result) -> None:
        if result.status not in ("optimal", "decided"):
            self.status = result.status
            raise _Stopped

    def _keep(self, graph: Graph, result: Result) -> None:
        """What the proof needed, without the vertices that have too few neighbours to matter."""
        assert result.explanation is not None
        self._reserve = RESERVE * result.seconds * bool(self._options.certificate)
        graph = graph.subgraph(np.flatnonzero(np.isin(np.array(graph.labels), result.explanation.vertices)))
        while len(kept := np.flatnonzero(graph.degrees() >= self.colors - 1)) < len(graph):
            graph = graph.subgraph(kept)
        self.graph = graph

    def _learn(self, left_out: Any, coloring: dict[Any, int]) -> None:
        labels, k = np.array(self.graph.labels), self.colors - 1
        hole = left_out[0] if isinstance(left_out, tuple) else left_out
        self._coloring = coloring | {hole: k}
        colors = np.array([self._coloring[label] for label in self.graph.labels], np.int64)
        holes, arcs = critical_arcs(self.graph, colors, int(np.searchsorted(labels, hole)), k, len(self._needed))
        ends = np.sort(labels[np.column_stack([self.graph.tails()[arcs], self.graph.neighbors[arcs]])], axis=1)
        self._needed.update([left_out], labels[holes].tolist(), map(tuple, ends.tolist()))

    def _open_vertices(self) -> list[Any]:
        """Those with few neighbours first, since the dense rest keeps the proofs short."""
        labels = np.array(self.graph.labels)[np.argsort(self.graph.degrees(), kind="stable")]
        return [label for label in labels.tolist() if label not in self._needed]

    def _open_edges(self) -> list[Any]:
        edges = self.graph.edges()
        ends = np.array(self.graph.labels)[edges[np.argsort(self.graph.degrees()[edges].sum(axis=1), kind="stable")]]
        return [pair for pair in map(tuple, ends.tolist()) if pair not in self._needed]

    def _without_vertices(self, labels: list[Any]) -> Graph:
        return self.graph.subgraph(np.flatnonzero(~np.isin(np.array(self.graph.labels), labels)))

    def _without_edges(self, pairs: list[Any]) -> Graph:
        edges, weights = self.graph.edges(), np.array([len(self.graph), 1])
        gone = np.searchsorted(np.array(self.graph.labels), pairs) @ weights
        return Graph.from_edges(self.graph.labels, edges[~np.isin(edges @ weights, gone)])
