"""Generators of automorphism groups. BLISS cannot be interrupted, so it runs in a child process."""

import functools
import importlib.util
import logging
import os
import select
import subprocess
import threading
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np

from bnp.graph.sparse import Graph
from bnp.kernels.compiler import IntegerMatrix, Integers
from bnp.runtime.processes import PYTHON, child_process
from bnp.runtime.services import Runtime

MOST_SECONDS = 5
REFINEMENTS = 30
CHILD = [*PYTHON, str(Path(__file__).with_name("child.py")), str(MOST_SECONDS)]


class GroupFinder:
    """Serves one run, from any thread. The child starts on demand, and after a failure never again."""

    def __init__(self, runtime: Runtime) -> None:
        self._runtime = runtime
        self._lock, self._cleanup = threading.Lock(), ExitStack()
        self._child: subprocess.Popen[bytes] | None = None
        self._has_failed = False

    def close(self) -> None:
        with suppress(BrokenPipeError):
            self._cleanup.close()

    def generators(self, graph: Graph, weights: Integers | None = None) -> IntegerMatrix:
        """A row of images for each. They keep the weights too. If the search fails there are none."""
        colors = np.zeros(len(graph), np.int64) if weights is None else np.unique(weights, return_inverse=True)[1]
        with self._lock:
            try:
                if not self._has_failed and _has_igraph():
                    _check(graph, colors, generators := self._ask(graph, colors), self._runtime)
                    return generators
            except (OSError, EOFError):
                self._has_failed = True
                self._runtime.stats.fallbacks.update([] if self._runtime.stopped else ["no group was found in time"])
        return np.empty((0, len(graph)), np.int64)

    def _ask(self, graph: Graph, colors: Integers) -> IntegerMatrix:
        if self._child is None:
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
            self._child = self._cleanup.enter_context(child_process(CHILD, 0, **pipes))
            self._cleanup.enter_context(self._runtime.limits.counting_memory_of(self._child.pid))
        assert self._child.stdin is not None
        self._child.stdin.write(np.concatenate([[len(graph), graph.edge_count], colors, graph.edges().ravel()]).data)
        self._child.stdin.flush()
        count = int(self._read(1)[0])
        return self._read(count * len(graph)).reshape(count, len(graph))

    def _read(self, count: int) -> Integers:
        assert self._child is not None and self._child.stdout is not None
        reply, poll = bytearray(), select.poll()
        poll.register(pipe := self._child.stdout.fileno(), select.POLLIN)
        while len(reply) < 8 * count:
            if self._runtime.stopped:
                raise EOFError
            if poll.poll(10):  # milliseconds
                if not (piece := os.read(pipe, 8 * count - len(reply))):
                    raise EOFError
                reply += piece
        return np.frombuffer(reply, np.int64)


def count_distinguishable(graph: Graph) -> int:
    """How many classes colour refinement tells apart. There are at least as many orbits."""
    marks, count = np.ones(len(graph), np.uint64), 1
    for _ in range(REFINEMENTS):
        sums = np.append(np.uint64(0), np.cumsum(marks[graph.neighbors]))
        marks = (3 * marks + np.diff(sums[graph.starts])) * np.uint64(0x9E3779B97F4A7C15)
        marks ^= marks >> np.uint64(29)
        if count == (count := len(np.unique(marks))) or count == len(graph):
            break
    return count


def _check(graph: Graph, colors: Integers, generators: IntegerMatrix, runtime: Runtime) -> None:
    """Bounds will rest on them. A permutation that takes every edge to an edge is an automorphism."""
    size, (firsts, seconds) = len(graph), graph.edges().T
    is_edge = np.zeros((size, size), bool)
    is_edge[firsts, seconds] = is_edge[seconds, firsts] = True
    for images in generators:
        if runtime.stopped:
            raise EOFError
        is_permutation = np.array_equal(np.sort(images), np.arange(size))
        if not (is_permutation and is_edge[images[firsts], images[seconds]].all() and (colors[images] == colors).all()):
            raise RuntimeError("the check of an automorphism failed; please report this")


@functools.cache
def _has_igraph() -> bool:
    if os.name != "posix":
        return False
    if importlib.util.find_spec("igraph") is None:
        remedy = 'run `pip install ".[symmetry]"` in bnp\'s folder, or `pip install igraph`'
        logging.getLogger("bnp").warning("this graph looks symmetric, and using that needs igraph; %s", remedy)
        return False
    return True
