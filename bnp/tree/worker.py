"""A worker's side of a shared tree: some nodes go in, and a piece of proof and what is still open come out."""

import pickle
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Generic, NamedTuple

import cloudpickle

import bnp
from bnp.errors import InputError
from bnp.model.bounds import SolutionType
from bnp.model.nodes import NodeType
from bnp.runtime.cancellation import CancelToken
from bnp.runtime.stats import Stats
from bnp.tree.frontier import Frontier
from bnp.tree.notebook import Notebook, Steps
from bnp.tree.search import LPType, Search, VisitType

POLL_SECONDS = 1.0


class Job(NamedTuple, Generic[NodeType, VisitType, LPType, SolutionType]):
    """A job is what all assignments of one tree share."""

    new_search: Callable[[int], Search[NodeType, VisitType, LPType, SolutionType]]
    """From a seed."""
    wants_proof: bool


class Assignment(NamedTuple, Generic[NodeType, SolutionType]):
    """An assignment gives a worker some open nodes. After its seconds, the worker takes on no further node."""

    nodes: list[NodeType]
    incumbent: SolutionType | None
    seconds: float
    seed: int


class Report(NamedTuple, Generic[NodeType, SolutionType]):
    """A report is what came of an assignment. The nodes that the worker made have negative numbers."""

    nodes: list[NodeType]
    incumbent: SolutionType | None
    steps: Steps
    unchecked: set[str]
    stats: Stats
    seconds: float


_kept = threading.local()
"""The latest job's search, so that its plugins keep what they have learnt."""


def work(name: str, version: str, job: bytes, assignment: bytes) -> bytes:
    """The data travel as bytes, or Dask would search them for futures."""
    if version != bnp.__version__:
        raise InputError(f"a worker has bnp {bnp.__version__}, and needs {version}")
    given = pickle.loads(assignment)
    if getattr(_kept, "name", None) != name or _kept.search.runtime.stopped:
        _kept.job = pickle.loads(job)
        _kept.search, _kept.name = _kept.job.new_search(given.seed), name
    search, started = _kept.search, time.perf_counter()
    search.proof, search.frontier = Notebook(_kept.job.wants_proof), Frontier()
    search.frontier.replace([], given.nodes)
    search.bounds.offer(given.incumbent)
    with _while_wanted(name, search.runtime.token):
        search.explore(started + given.seconds)
    bounds, nodes, seconds = search.bounds, list(search.frontier)[::-1], time.perf_counter() - started
    stats = search.runtime.stats.take()
    return cloudpickle.dumps(Report(nodes, bounds.incumbent, search.proof.steps, bounds.unchecked, stats, seconds))


@contextmanager
def _while_wanted(name: str, token: CancelToken) -> Iterator[None]:
    """Dask cannot end a function, and a node may take long. So watch the event that is set while a job lasts."""
    from distributed import Event, get_client

    is_wanted, done = Event(name, get_client()), threading.Event()

    def watch() -> None:
        with suppress(Exception):  # the scheduler is gone, and nobody waits for this report
            while not done.wait(POLL_SECONDS) and is_wanted.is_set():
                pass
        if not done.is_set():
            token.cancel()

    threading.Thread(target=watch, name="bnp-watchdog", daemon=True).start()
    try:
        yield
    finally:
        done.set()
