"""A worker's side of a shared tree: some subproblems go in, and a piece of proof and what is still open come out."""

import itertools
import math
import os
import pickle
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any, NamedTuple

import bnp
from bnp.errors import InputError, PluginError
from bnp.kernels.compiler import BitMatrix, Integers
from bnp.limits import SETTLED
from bnp.options import Options
from bnp.run import Counts, Run
from bnp.search.background import take_turns
from bnp.search.driver import explore
from bnp.search.problem import CoveringProblem, Subproblem
from bnp.search.proof import Recorder
from bnp.search.state import Search
from bnp.toolkit import Toolkit

POLL_SECONDS = 1.0


class Job(NamedTuple):
    """What all tasks of one tree share."""

    problem: CoveringProblem
    options: Options
    classes: Integers
    ceiling: int
    wants_proof: bool


class Task(NamedTuple):
    subproblems: list[Subproblem]
    cover: BitMatrix
    seconds: float
    """After this long it takes on no further node."""
    seed: int


class Report(NamedTuple):
    subproblems: list[Subproblem]
    cover: BitMatrix
    steps: list[tuple[Any, ...]]
    """Each is a method of `Recorder`, a node, and the rest. Nodes that the task made have negative numbers."""
    unchecked: set[str]
    counts: Counts
    seconds: float


class _Notebook(Recorder):
    def __init__(self) -> None:
        self.steps: list[tuple[Any, ...]] = []
        self._numbers = itertools.count(-1, -1)

    def split(self, node: int, first: int, second: int) -> tuple[int, int]:
        same, differ = itertools.islice(self._numbers, 2)
        self.steps.append(("split", node, first, second, same, differ))
        return same, differ

    def weights(self, node: int, weights: Integers, heaviest: int) -> None:
        self.steps.append(("weights", node, weights.copy(), heaviest))

    def floor(self, node: int, weights: Integers, heaviest: int) -> None:
        self.steps.append(("floor", node, weights.copy(), heaviest))


class _Shift(Run):
    """A run that stops between two nodes when its time is up."""

    ends = math.inf

    def admit_node(self) -> bool:
        if self.nodes and time.perf_counter() >= self.ends:
            self.limits.halt(SETTLED)
        return super().admit_node()


_kept = threading.local()
"""The latest job's search, so that its plugins keep what they have learnt."""


def work(name: str, version: str, job: bytes, task: bytes) -> bytes:
    """The data travel as bytes, or Dask would search them for futures."""
    if version != bnp.__version__:
        raise InputError(f"a worker has bnp {bnp.__version__}, and needs {version}")
    given: Task = pickle.loads(task)
    if getattr(_kept, "name", None) != name:
        _kept.job = pickle.loads(job)
        _kept.search, _kept.name = _new_search(_kept.job, given.seed), name
    search, notebook, started = _kept.search, _Notebook(), time.perf_counter()
    search.run.limits.resume()
    search.run.ends = started + given.seconds
    search.proof = notebook if _kept.job.wants_proof else Recorder()
    search.offer(given.cover)
    with _while_wanted(name, search.run):
        waiting = [each.portable() for each in explore(search, given.subproblems)]
    seconds = time.perf_counter() - started
    return pickle.dumps(
        Report(waiting, search.cover, notebook.steps, search.unchecked, search.run.take_counts(), seconds)
    )


def _new_search(job: Job, seed: int) -> Search:
    options = replace(job.options, seed=seed)
    try:
        toolkit = Toolkit.for_coloring(options)
    except PluginError as error:
        raise PluginError(f"on a worker, whose folder is {os.getcwd()}: {error}") from None
    search = Search(job.problem, _Shift(options, toolkit), job.classes, lambda _search: None)
    search.lower, search.ceiling, search.root_seen = job.ceiling - 1, job.ceiling, True
    take_turns(search)
    return search


@contextmanager
def _while_wanted(name: str, run: Run) -> Iterator[None]:
    """Dask cannot end a running task, and a node may take long. So watch the event that is set while a job lasts."""
    from distributed import Event, get_client

    is_wanted, done = Event(name, get_client()), threading.Event()

    def watch() -> None:
        with suppress(Exception):  # the scheduler is gone, and nobody waits for this task
            while not done.wait(POLL_SECONDS) and is_wanted.is_set():
                pass
        if not done.is_set():
            run.limits.halt(SETTLED)

    threading.Thread(target=watch, name="bnp-watchdog", daemon=True).start()
    try:
        yield
    finally:
        done.set()
