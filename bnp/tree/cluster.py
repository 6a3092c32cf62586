"""Shares a tree among the workers of a Dask cluster."""

import logging
import pickle
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from distributed import Event, KilledWorker, get_client

import bnp
from bnp.errors import InputError
from bnp.model.bounds import SolutionType
from bnp.model.nodes import NodeType
from bnp.runtime.cancellation import CancelToken
from bnp.runtime.cluster import count_slots, explained, submit
from bnp.tree.assignments import Assignment, Report
from bnp.tree.remote import Remote, RemoteWorkers, pickled, work
from bnp.tree.search import TreeSearch
from bnp.tree.team import WAIT, Outcome, Team, Workers, WorkersLost, fulfil

COUNT_INTERVAL = 1.0
POLL_SECONDS = 1.0
CLOSING_SECONDS = 0.3

assignment_log = logging.getLogger("bnp.tasks")
"""Has a debug record for each assignment: the nodes that it took, those that it left, and its seconds."""


@dataclass(kw_only=True)
class Cluster(Remote):
    name = "cluster"
    client: Any

    def __call__(self, leader: TreeSearch[NodeType, SolutionType], team: Team) -> Workers[NodeType, SolutionType]:
        return _DaskWorkers(self, leader, team)


class _DaskWorkers(RemoteWorkers[NodeType, SolutionType]):
    is_leader_busy = False

    def __init__(self, cluster: Cluster, leader: TreeSearch[NodeType, SolutionType], team: Team) -> None:
        super().__init__(cluster, leader, team)
        self._cluster, self._client, job = cluster, cluster.client, self._job
        self._running: set[Any] = set()
        self._counted_at = 0.0
        self._ask(lambda: Event(self._name, self._client).set())
        # As a result, not scattered data, so that it outlives any worker.
        self._stored_job = self._ask(lambda: submit(self._client, bytes, job))

    def idle(self, busy: int) -> int:
        if time.perf_counter() > self._counted_at + COUNT_INTERVAL:
            slots = self._ask(lambda: count_slots(self._client))
            if slots == 0 and (self._slots or not self._counted_at):
                logging.getLogger("bnp").warning("waiting for a worker to join the cluster")
            self._slots, self._counted_at = slots, time.perf_counter()
        return self._slots - busy

    def start(self, assignment: Assignment[NodeType, SolutionType]) -> Future[Report[NodeType, SolutionType]]:
        arguments = bnp.__version__, self._name, self._stored_job, self._runtime.next_seed(), pickled(assignment)
        self._running.add(task := self._ask(lambda: submit(self._client, _work, *arguments)))
        return _in_thread(partial(self._report, task, assignment))

    def close(self) -> None:
        def call_off() -> None:
            Event(self._name, self._client).clear()
            self._client.cancel(list(self._running))

        super().close()
        if not self._cluster.is_lost:
            wait([_in_thread(call_off)], CLOSING_SECONDS)

    def _report(self, task: Any, assignment: Assignment[NodeType, SolutionType]) -> Report[NodeType, SolutionType]:
        error = self._directly(task.exception)
        if isinstance(error, KilledWorker):
            raise self._cluster.lose(self._runtime, "a task has killed one worker after another")
        if error is not None:
            raise explained(error)
        report: Report[NodeType, SolutionType] = pickle.loads(self._directly(task.result))
        self._running.discard(task)
        assignment_log.debug("%s %s %f", assignment.nodes, report.nodes, report.seconds)
        return report

    def _ask(self, request: Callable[[], Outcome]) -> Outcome:
        """In a thread, since a frozen scheduler must not hold up a limit."""
        answer = _in_thread(partial(self._directly, request))
        while not wait([answer], WAIT).done:
            if self._leader.is_finished:
                raise WorkersLost
        return answer.result()

    def _directly(self, request: Callable[[], Outcome]) -> Outcome:
        if self._client.status != "running":
            raise self._cluster.lose(self._runtime, "the scheduler is out of reach")
        try:
            return request()
        except BaseException as error:  # Dask has many kinds of error for a broken connection
            raise self._cluster.lose(self._runtime, str(error) or type(error).__name__) from None


def _in_thread(request: Callable[[], Outcome]) -> Future[Outcome]:
    answer = Future[Outcome]()
    threading.Thread(target=fulfil, args=[answer, request], name="bnp-request", daemon=True).start()
    return answer


def _work(version: str, name: str, job: bytes, seed: int, assignment: bytes) -> bytes:
    if version != bnp.__version__:
        raise InputError(f"a worker has bnp {bnp.__version__}, and needs {version}")
    return work(name, job, seed, assignment, partial(_while_wanted, name))


@contextmanager
def _while_wanted(name: str, token: CancelToken) -> Iterator[None]:
    """Dask cannot end a function, and a node may take long. So watch the event that is set while a job lasts."""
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
