"""`bnp filter`: the graphs of a stream whose chromatic number or index lies in a range, or that are critical."""

import json
import logging
import math
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bnp.api.preloading import load_solver
from bnp.cli import FAILED_CHECK, INTERRUPTED
from bnp.cli.reading import reading_from
from bnp.coloring.bounds.batches import UNDECIDED, are_critical, chromatic_indices, color_counts
from bnp.errors import InputError
from bnp.formats import stream
from bnp.graph.batch import Batch
from bnp.graph.sparse import Graph
from bnp.model.options import Options
from bnp.outputs.text import counted

IN, OUT = 1, 0
logger = logging.getLogger("bnp")


def filter(arguments: Namespace) -> Iterator[tuple[str | None, int]]:
    """The lines that pass. An undecided graph is named on standard error, and makes the exit status 1."""
    if arguments.chi is None and not arguments.critical:
        raise InputError("say which graphs pass, with --chi RANGE or --critical")
    (least, most), passed, undecided = arguments.chi or (0, math.inf), (arguments.index or 1) - 1, 0
    options = Options(time_limit=arguments.time_limit, threads=arguments.threads, edges=arguments.edges)
    reading = reading_from(arguments)  # a named format may be empty, as an earlier filter's output often is
    for graphs in stream(arguments.graph, replace(reading, format=reading.format or "graph6")):
        if graphs.graph6 is None:
            raise InputError("filter takes graph6 or sparse6, with one graph a line")
        lines = graphs.graph6.decode().split()
        verdicts = _settle(graphs, least, most, arguments) if isinstance(graphs, Batch) else np.array([UNDECIDED])
        for place in np.flatnonzero(verdicts == UNDECIDED).tolist():
            graph = graphs[place] if isinstance(graphs, Batch) else graphs
            verdicts[place], status = _decide(_Trials(options), graph, least, most, arguments.critical)
            if verdicts[place] == UNDECIDED:
                undecided += 1
                logger.warning("graph %d is undecided (%s): %s", passed + place + 1, status, lines[place])
            if status == "interrupted":
                yield _spelt(lines, np.flatnonzero(verdicts[:place] == IN), passed, arguments.json), INTERRUPTED
        yield _spelt(lines, np.flatnonzero(verdicts == IN), passed, arguments.json), 0
        passed += len(lines)
    if undecided:
        logger.error("%s left out undecided; raise --time-limit", counted(undecided, "graph"))
        yield None, FAILED_CHECK


def _spelt(lines: list[str], places: np.ndarray, passed: int, as_json: bool) -> str | None:
    if as_json:
        return "\n".join(json.dumps({"index": passed + at + 1, "graph6": lines[at]}) for at in places.tolist()) or None
    return "\n".join(map(lines.__getitem__, places.tolist())) or None


def _settle(batch: Batch, least: int, most: float, arguments: Namespace) -> np.ndarray:
    if arguments.edges or arguments.critical:
        matrices = batch.matrices()
        counts = chromatic_indices(matrices) if arguments.edges else color_counts(batch)
    else:  # DSATUR seeks only colourings below the range's end, and stops at one that settles the matter
        limit = int(min(least if most == math.inf else most + 1, batch.size + 1))
        counts = color_counts(batch, max(limit, 1), least - 1 if least > 1 else limit - 1)
    verdicts = np.where(counts == UNDECIDED, UNDECIDED, (least <= counts) & (counts <= most))
    if arguments.critical:
        verdicts[verdicts == IN] = are_critical(matrices[verdicts == IN], counts[verdicts == IN], arguments.edges)
    return verdicts


class _Trials:
    """The runs for one graph, which share its time limit."""

    def __init__(self, options: Options) -> None:
        self.options, self.status = options, "optimal"

    @property
    def may_go_on(self) -> bool:
        return self.status in ("optimal", "decided")

    def bounds(self, graph: Graph, k: int | None) -> tuple[int, int]:
        load_solver("bnp.api.coloring")
        from bnp.api.coloring import solve_with

        result = solve_with(lambda: graph, replace(options := self.options, k=k))
        if options.time_limit is not None:
            self.options = replace(options, time_limit=max(options.time_limit - result.seconds, 0))
        self.status = result.status
        return result.lower_bound, result.upper_bound


def _decide(trials: _Trials, graph: Graph, least: int, most: float, critical: bool) -> tuple[int, str]:
    """It asks about each end of the range in turn, while the bounds so far leave the matter open."""
    lower, upper = (
        trials.bounds(graph, None) if critical else (0, graph.edge_count if trials.options.edges else len(graph))
    )
    for k in (least - 1, most):
        if lower <= k < upper and upper >= least and trials.may_go_on:
            found = trials.bounds(graph, int(k))
            lower, upper = max(lower, found[0]), min(upper, found[1])
    if upper < least or lower > most:
        return OUT, trials.status
    if not least <= lower <= upper <= most or (critical and lower < upper):
        return UNDECIDED, trials.status
    for rest in _deletions(graph, trials.options.edges) if critical else ():
        if (found := trials.bounds(rest, upper - 1))[1] >= upper:
            return OUT if found[0] >= upper else UNDECIDED, trials.status
    return IN, trials.status


def _deletions(graph: Graph, of_edges: bool) -> Iterator[Graph]:
    """Those that are least likely to matter come first."""
    degrees, edges = graph.degrees(), graph.edges()
    for item in np.argsort(degrees[edges].sum(axis=1) if of_edges else degrees, kind="stable").tolist():
        if of_edges:
            yield Graph.from_edges(graph.labels, np.delete(edges, item, 0), parallel=graph.is_multigraph)
        else:
            yield graph.subgraph(np.delete(np.arange(len(graph)), item))
