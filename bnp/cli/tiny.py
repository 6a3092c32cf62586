"""Answers for tiny graphs, at a few microseconds each: no run, no result object and no SCIP."""

import dataclasses
import json
import time
from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from bnp.formats.selection import singly
from bnp.graph.batch import MOST_TINY_VERTICES, Batch
from bnp.graph.sparse import Graph
from bnp.kernels.compiler import interpreted
from bnp.model.options import Options
from bnp.outputs.results import Result
from bnp.runtime.stats import Stats

HARMLESS = ("k", "strict", "conflicts", "time_limit", "memory_limit", "threads", "seed", "reduce", "mycielski")
_NO_COLORING = '"coloring": {}'


class Tiny:
    """DSATUR on a whole batch at once, if the options allow it."""

    def __init__(self, options: Options, describe: Callable[[Result], str], enabled: bool) -> None:
        others = dataclasses.replace(options, **{name: getattr(Options, name) for name in HARMLESS})
        self._enabled = enabled and others in (Options(engine=engine) for engine in (None, "auto", "dsatur"))
        self._k, self._describe = options.k, describe
        self._stats = Stats().as_dict(0) | {"engine": options.chosen_engine, "host": options.chosen_host}

    def answers_or_graphs(self, graphs: Graph | Batch, first: int) -> Iterator[str | tuple[int, Graph]]:
        """In order: the text for runs of graphs that are settled, and each other graph after its index."""
        if isinstance(graphs, Batch) and self._enabled:
            yield from self._settle(graphs, graphs, first)
        elif isinstance(graphs, Graph) and self._enabled and not graphs.loops and 0 < len(graphs) <= MOST_TINY_VERTICES:
            yield from self._settle(Batch(len(graphs), graphs.starts, graphs.neighbors, graphs.graph6), [graphs], first)
        else:
            yield from enumerate(singly([graphs]), first)

    def _settle(self, batch: Batch, graphs: Batch | list[Graph], first: int) -> Iterator[str | tuple[int, Graph]]:
        from bnp.coloring.bounds.dsatur import are_proper, color_batch

        started = time.perf_counter()
        in_python = first == 1 and len(batch) == 1  # so that a single graph need not wait for Numba
        counts, colorings = color_batch(batch, batch.size + 1, 0, in_python)
        if not (interpreted(are_proper) if in_python else are_proper)(batch.starts, batch.neighbors, counts, colorings):
            raise RuntimeError("the final check of the colouring failed; please report this")
        seconds = round((time.perf_counter() - started) / len(batch), 9)
        keys = (json.dumps(str(label)).replace("%", "%%") for label in graphs[0].labels)
        coloring = '"coloring": {' + ", ".join(f"{key}: %d" for key in keys) + "}"

        @cache
        def surroundings(count: int, edges: int) -> tuple[str, str, str]:
            return self._describe(self._result(count, batch.size, edges, seconds)).partition(_NO_COLORING)

        lines: list[str] = []
        spellings = (batch.graph6 or b"").replace(b"\\", b"\\\\").decode().split()
        names = [f', "graph6": "{spelling}"' for spelling in spellings] or [""]
        edge_counts = np.diff(batch.starts[:: batch.size]) // 2
        rows = zip(counts.tolist(), edge_counts.tolist(), colorings.tolist(), strict=True)
        for index, (count, edges, colors) in enumerate(rows):
            if count < 0:
                yield from ["\n".join(lines)] if lines else []
                yield first + index, graphs[index]
                lines = []
            else:
                before, has_coloring, after = surroundings(count, edges)
                if has_coloring:
                    before += f'{coloring % tuple(colors)}{after[:-1]}, "index": {first + index}{names[index]}}}'
                lines.append(before)
        yield from ["\n".join(lines)] if lines else []

    def _result(self, count: int, vertices: int, edges: int, seconds: float) -> Result:
        return Result(
            status="optimal",
            lower_bound=count,
            upper_bound=count,
            lower_bound_method="dsatur",
            upper_bound_method="dsatur",
            colorable=None if self._k is None else count <= self._k,
            coloring={},
            vertices=vertices,
            edges=edges,
            seconds=seconds,
            stats=self._stats,
            _k=self._k,
        )
