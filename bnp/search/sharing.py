"""Shares a tree among the workers of a Dask cluster.

Only this process holds the open nodes and the proof. A task changes nothing until its report arrives, so a task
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
from typing import Any

import cloudpickle
from distributed import Event, KilledWorker

import bnp
from bnp.cluster import count_slots, submit
from bnp.errors import InputError
from bnp.options import Options
from bnp.search.problem import Subproblem
from bnp.search.state import Search
from bnp.search.tasks import Job, Report, Task, work

LONG_TASK = 3.0  # seconds
SHORT_TASK = 0.2  # while a worker could run out of nodes
WAIT = 0.05
COUNT_INTERVAL = 1.0
CLOSING_SECONDS = 0.3
FOR_WORKERS = ("engine", "preset", "reduce", "pricer", "branching", "heuristic", "threshold", "audit")

task_log = logging.getLogger("bnp.tasks")
"""Has a debug record for each task, with its number, the tasks that made its nodes, and its seconds."""


class _ClusterLost(Exception):
    pass


def share(search: Search, waiting: list[Subproblem]) -> list[Subproblem]:
    """Returns what stays open: at a limit, or if the cluster is lost, which the run then does without."""
    sharing = _Sharing(search, waiting)
    try:
        sharing.go_on()
    except _ClusterLost as error:
        if not search.finished:
            logging.getLogger("bnp").warning("going on without the cluster: %s", error)
            search.run.client = None
    finally:
        sharing.close()
    return sharing.waiting + [each for subproblems in sharing.running.values() for each in subproblems]


class _Sharing:
    def __init__(self, search: Search, waiting: list[Subproblem]) -> None:
        self.waiting = waiting
        self.running: dict[Any, list[Subproblem]] = {}
        self._search, self._client = search, search.run.client
        self._name = f"bnp-{secrets.token_hex(8)}"
        self._finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._makers: dict[Subproblem, int] = {}
        self._slots = 0
        self._counted_at = 0.0
        self._job: Any = None

    def go_on(self) -> None:
        job = self._pickled_job()
        self._ask(lambda: Event(self._name, self._client).set())
        # As a task, not scattered data, so that it outlives any worker.
        self._job = self._submit(bytes, job)
        while (self.waiting or self.running) and not self._search.finished:
            self._hand_out()
            with suppress(queue.Empty):
                self._collect(self._finished.get(timeout=WAIT))

    def close(self) -> None:
        def call_off() -> None:
            Event(self._name, self._client).clear()
            self._client.cancel(list(self.running))

        with suppress(_ClusterLost):
            if self._search.run.client:
                self._ask(call_off, CLOSING_SECONDS)

    def _pickled_job(self) -> bytes:
        search, run = self._search, self._search.run
        options = Options(**{name: getattr(run.options, name) for name in FOR_WORKERS})
        try:
            return cloudpickle.dumps(Job(search.problem, options, search.classes, search.cutoff, bool(run.writer)))
        except (pickle.PicklingError, TypeError) as error:
            raise InputError(f"the plugins and labels must be picklable, to reach the workers: {error}") from None

    def _hand_out(self) -> None:
        """Each task takes its share of the deeper half. The rest is kept for whoever finishes first."""
        search = self._search
        if time.perf_counter() > self._counted_at + COUNT_INTERVAL:
            slots = self._ask(lambda: count_slots(self._client))
            if slots == 0 and (self._slots or not self._counted_at):
                logging.getLogger("bnp").warning("waiting for a worker to join the cluster")
            self._slots, self._counted_at = slots, time.perf_counter()
        while self.waiting and (idle := self._slots - len(self.running)) > 0:
            count = max(1, len(self.waiting) // (2 * idle))
            self.waiting, given = self.waiting[:-count], self.waiting[-count:]
            seconds = LONG_TASK if len(self.waiting) >= self._slots + idle - 2 else SHORT_TASK
            if search.run.options.checkpoint is not None:
                seconds = min(seconds, search.run.options.seconds_between_saves / 2)
            task = Task([each.portable() for each in given], search.cover, seconds, search.run.next_seed())
            try:
                future = self._submit(work, self._name, bnp.__version__, self._job, pickle.dumps(task))
            except _ClusterLost:
                self.waiting += given
                raise
            self.running[future] = given
            future.add_done_callback(self._finished.put)

    def _collect(self, future: Any) -> None:
        error = self._ask(future.exception)
        if isinstance(error, KilledWorker):
            raise _ClusterLost("a task has killed one worker after another")
        if error is not None:
            raise error
        report = pickle.loads(self._ask(future.result))
        self._merge(self.running.pop(future), report)

    def _merge(self, given: list[Subproblem], report: Report) -> None:
        search, run = self._search, self._search.run
        run.add_counts(report.counts)
        search.unchecked |= report.unchecked
        search.offer(report.cover)
        if not search.solved:
            with search.frontier.step():
                self._copy_proof(report)
                search.frontier.replace(search, given, report.subproblems)
        self.waiting += report.subproblems
        run.tasks += 1
        task_log.debug("%d %s %f", run.tasks, {self._makers.pop(each, 0) for each in given}, report.seconds)
        self._makers |= dict.fromkeys(report.subproblems, run.tasks)
        run.emit("node", depth=len(given[-1].decisions))

    def _copy_proof(self, report: Report) -> None:
        proof, numbers = self._search.proof, dict[int, int]()
        for rule, node, *details in report.steps:
            if rule == "split":
                numbers.update(zip(details[2:], proof.split(numbers.get(node, node), *details[:2]), strict=True))
            else:
                getattr(proof, rule)(numbers.get(node, node), *details)
        for subproblem in report.subproblems:
            subproblem.number = numbers.get(subproblem.number, subproblem.number)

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
            if self._search.finished and time.perf_counter() > deadline:
                raise _ClusterLost("the scheduler does not answer")
        if isinstance(answer.result(), _ClusterLost):  # Dask has many kinds of error for a broken connection
            raise answer.result()
        return answer.result()
