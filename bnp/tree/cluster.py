"""Shares a tree among the workers of a Dask cluster.

Only this process holds the open nodes and the proof. An assignment changes nothing until its report arrives, so one
that is lost, or run twice, does no harm.
"""

import logging
import pickle
import queue
import secrets
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Generic

import cloudpickle
from distributed import Event, KilledWorker

import bnp
from bnp.errors import InputError
from bnp.model.bounds import SolutionType
from bnp.model.nodes import NodeType
from bnp.runtime.cluster import count_slots, explained, submit
from bnp.runtime.pausing import pause
from bnp.tree.notebook import take_back, wants_proof
from bnp.tree.search import LPType, Search, VisitType
from bnp.tree.worker import Assignment, Job, Report, work

LONG_ASSIGNMENT = 3.0  # seconds
SHORT_ASSIGNMENT = 0.2  # while a worker could run out of nodes
WAIT = 0.05
COUNT_INTERVAL = 1.0
CLOSING_SECONDS = 0.3

assignment_log = logging.getLogger("bnp.tasks")
"""Has a debug record for each assignment, with its number, those that made its nodes, and its seconds."""


class _ClusterLost(Exception):
    """The cluster is of no more use to this run."""


@dataclass
class Cluster:
    """A cluster executes trees on Dask's workers. Once it is lost, the run goes on without it."""

    client: Any
    replicate: Callable[[Any], Any]
    """Given a search, returns what makes its like on a worker, from a seed."""
    most_seconds: float
    """For an assignment, so that a checkpoint is never far behind."""

    def share(self, search: Search[NodeType, VisitType, LPType, SolutionType]) -> None:
        if self.client is None:
            return
        sharing = _Sharing(self, search)
        try:
            sharing.go_on()
        except _ClusterLost as error:
            if not search.is_finished:
                logging.getLogger("bnp").warning("going on without the cluster: %s", error)
                search.runtime.stats.fallbacks["the cluster was lost"] += 1
                self.client = None
        finally:
            if self.client is not None:
                sharing.close()


class _Sharing(Generic[NodeType, VisitType, LPType, SolutionType]):
    """A sharing hands out the nodes of one tree, and merges the reports."""

    def __init__(self, cluster: Cluster, search: Search[NodeType, VisitType, LPType, SolutionType]) -> None:
        self._cluster, self._client, self._search = cluster, cluster.client, search
        self._name = f"bnp-{secrets.token_hex(8)}"
        self._running: dict[Any, list[NodeType]] = {}
        self._finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._makers: dict[NodeType, int] = {}
        self._slots = 0
        self._counted_at = 0.0

    def go_on(self) -> None:
        pickled = self._pickled_job()
        self._ask(lambda: Event(self._name, self._client).set())
        job = self._submit(bytes, pickled)  # as a result, not scattered data, so that it outlives any worker
        while (self._running or any(self._search.waiting())) and not self._search.is_finished:
            self._hand_out(job)
            with suppress(queue.Empty):
                self._collect(self._finished.get(timeout=WAIT))
            pause(0, at_once=True)
            self._search.look_around()

    def close(self) -> None:
        def call_off() -> None:
            Event(self._name, self._client).clear()
            self._client.cancel(list(self._running))

        with suppress(_ClusterLost):
            self._ask(call_off, CLOSING_SECONDS)

    def _pickled_job(self) -> bytes:
        search = self._search
        return _pickled(Job(self._cluster.replicate(search), wants_proof(search)))

    def _hand_out(self, job: Any) -> None:
        """Each assignment takes its share of the deeper half. The rest is kept for whoever finishes first."""
        search = self._search
        if time.perf_counter() > self._counted_at + COUNT_INTERVAL:
            slots = self._ask(lambda: count_slots(self._client))
            if slots == 0 and (self._slots or not self._counted_at):
                logging.getLogger("bnp").warning("waiting for a worker to join the cluster")
            self._slots, self._counted_at = slots, time.perf_counter()
        taken = {node for nodes in self._running.values() for node in nodes}
        free = [node for node in search.waiting() if node not in taken]
        while free and (idle := self._slots - len(self._running)) > 0:
            count = max(1, len(free) // (2 * idle))
            given, free = free[:count][::-1], free[count:]
            seconds = LONG_ASSIGNMENT if len(free) >= self._slots + idle - 2 else SHORT_ASSIGNMENT
            seconds = min(seconds, self._cluster.most_seconds)
            assignment = Assignment(given, search.bounds.incumbent, seconds, search.runtime.next_seed())
            future = self._submit(work, self._name, bnp.__version__, job, _pickled(assignment))
            self._running[future] = given
            future.add_done_callback(self._finished.put)

    def _collect(self, future: Any) -> None:
        error = self._ask(future.exception)
        if isinstance(error, KilledWorker):
            raise _ClusterLost("a task has killed one worker after another")
        if error is not None:
            raise explained(error)
        report = pickle.loads(self._ask(future.result))
        self._merge(self._running.pop(future), report)

    def _merge(self, given: list[NodeType], report: Report[NodeType, SolutionType]) -> None:
        search, stats = self._search, self._search.runtime.stats
        stats.add(report.stats)
        search.bounds.unchecked |= report.unchecked
        search.bounds.offer(report.incumbent)
        for each in report.nodes:
            each.parent_id = None  # a worker's ids are its own
        take_back(search, given, report.nodes, report.steps)
        stats.assignments += 1
        makers = {self._makers.pop(node, 0) for node in given}
        assignment_log.debug("%d %s %f", stats.assignments, makers, report.seconds)
        self._makers |= dict.fromkeys(report.nodes, stats.assignments)
        search.runtime.events.emit("node", depth=given[-1].depth)

    def _submit(self, function: Any, *arguments: Any) -> Any:
        return self._ask(lambda: submit(self._client, function, *arguments))

    def _ask(self, request: Callable[[], Any], patience: float = 0) -> Any:
        """In a thread, since a frozen scheduler must not hold up a limit. After one, wait only for `patience`."""
        if self._client.status != "running":
            raise _ClusterLost("the scheduler is out of reach")
        answer, deadline = Future[Any](), time.perf_counter() + patience

        def ask() -> None:
            try:
                answer.set_result(request())
            except BaseException as error:
                answer.set_result(_ClusterLost(str(error) or type(error).__name__))

        threading.Thread(target=ask, name="bnp-request", daemon=True).start()
        while not wait([answer], WAIT).done:
            if self._search.is_finished and time.perf_counter() > deadline:
                raise _ClusterLost("the scheduler does not answer")
        if isinstance(answer.result(), _ClusterLost):  # Dask has many kinds of error for a broken connection
            raise answer.result()
        return answer.result()


def _pickled(content: object) -> bytes:
    try:
        return cloudpickle.dumps(content)
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(f"the plugins and the problem must be picklable, to reach the workers: {error}") from None
