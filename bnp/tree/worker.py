"""A worker's side of a shared tree: some nodes go in, and a piece of proof and what is still open come out."""

import pickle
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

import cloudpickle

import bnp
from bnp.errors import InputError
from bnp.runtime.cancellation import CancelToken
from bnp.runtime.stats import Stats
from bnp.tree.frontier import Frontier
from bnp.tree.notebook import Notebook, Steps
from bnp.tree.processor import NodeProcessor

POLL_SECONDS = 1.0


class Job(NamedTuple):
    """A job is what all assignments of one tree share."""

    new_processor: Callable[[int], NodeProcessor[Any]]
    """From a seed."""
    wants_proof: bool


class Assignment(NamedTuple):
    """An assignment gives a worker some open nodes. After its seconds, the worker takes on no further node."""

    nodes: list[Any]
    incumbent: Any
    seconds: float
    seed: int


class Report(NamedTuple):
    """A report is what came of an assignment. The nodes that the worker made have negative numbers."""

    nodes: list[Any]
    incumbent: Any
    steps: Steps
    unchecked: set[str]
    stats: Stats
    seconds: float


_kept = threading.local()
"""The latest job's processor, so that its plugins keep what they have learnt."""


def work(name: str, version: str, job: bytes, assignment: bytes) -> bytes:
    """The data travel as bytes, or Dask would search them for futures."""
    if version != bnp.__version__:
        raise InputError(f"a worker has bnp {bnp.__version__}, and needs {version}")
    given: Assignment = pickle.loads(assignment)
    if getattr(_kept, "name", None) != name or _kept.processor.runtime.stopped:
        _kept.job = pickle.loads(job)
        _kept.processor, _kept.name = _kept.job.new_processor(given.seed), name
    processor, started = _kept.processor, time.perf_counter()
    processor.proof, processor.frontier = Notebook(_kept.job.wants_proof), Frontier()
    processor.frontier.replace([], given.nodes)
    processor.bounds.offer(given.incumbent)
    with _while_wanted(name, processor.runtime.token):
        processor.explore(started + given.seconds)
    bounds, nodes, seconds = processor.bounds, list(processor.frontier)[::-1], time.perf_counter() - started
    stats = processor.runtime.stats.take()
    return cloudpickle.dumps(Report(nodes, bounds.incumbent, processor.proof.steps, bounds.unchecked, stats, seconds))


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
