"""`bnp filter`: the graphs of a stream whose chromatic number lies in a range."""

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
from bnp.coloring.bounds.dsatur import are_proper, color_batch
from bnp.errors import InputError
from bnp.formats import stream
from bnp.graph.batch import Batch
from bnp.graph.sparse import Graph
from bnp.model.options import Options
from bnp.outputs.text import counted

IN, OUT, UNDECIDED = 1, 0, -1
logger = logging.getLogger("bnp")


def filter(arguments: Namespace) -> Iterator[tuple[str | None, int]]:
    """The lines that pass. An undecided graph is named on standard error, and makes the exit status 1."""
    (least, most), passed, undecided = arguments.chi, (arguments.index or 1) - 1, 0
    options = Options(time_limit=arguments.time_limit, threads=arguments.threads)
    reading = reading_from(arguments)  # a named format may be empty, as an earlier filter's output often is
    for graphs in stream(arguments.graph, replace(reading, format=reading.format or "graph6")):
        if graphs.graph6 is None:
            raise InputError("filter takes graph6 or sparse6, with one graph a line")
        lines = graphs.graph6.decode().split()
        verdicts = _settle(graphs, least, most) if isinstance(graphs, Batch) else np.array([UNDECIDED])
        for place in np.flatnonzero(verdicts == UNDECIDED).tolist():
            graph = graphs[place] if isinstance(graphs, Batch) else graphs
            verdicts[place], status = _decide(graph, least, most, options)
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


def _settle(batch: Batch, least: int, most: float) -> np.ndarray:
    """DSATUR seeks only colourings below the range's end, and stops at one that settles the matter."""
    limit = int(min(least if most == math.inf else most + 1, batch.size + 1))
    counts, colorings = color_batch(batch, max(limit, 1), least - 1 if least > 1 else limit - 1)
    if not are_proper(batch.starts, batch.neighbors, np.where(counts < limit, counts, -1), colorings):
        raise RuntimeError("the final check of the colouring failed; please report this")
    return np.where(counts < 0, UNDECIDED, (least <= counts) & (counts <= most))


def _decide(graph: Graph, least: int, most: float, options: Options) -> tuple[int, str]:
    """It asks about each end of the range in turn, while the bounds so far leave the matter open."""
    load_solver("bnp.api.coloring")
    from bnp.api.coloring import solve_with

    lower, upper, status = 0, len(graph), "optimal"
    for k in (least - 1, most):
        if lower <= k < upper and upper >= least and status in ("optimal", "decided"):
            result = solve_with(lambda: graph, replace(options, k=int(k)))
            lower, upper, status = max(lower, result.lower_bound), min(upper, result.upper_bound), result.status
            if options.time_limit is not None:
                options = replace(options, time_limit=max(options.time_limit - result.seconds, 0))
    if upper < least or lower > most:
        return OUT, status
    return IN if least <= lower and upper <= most else UNDECIDED, status
