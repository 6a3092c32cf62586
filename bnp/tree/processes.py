"""Shares a tree among helper processes, for nodes whose work is mostly Python's and so holds the GIL.

A helper takes about a second to start. So none starts in a short run, and the leader never waits for one.
"""

import os
import pickle
import queue
import sys
import threading
import traceback
from concurrent.futures import Future
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from functools import partial
from subprocess import PIPE, Popen
from typing import Any

from bnp.errors import InputError
from bnp.model.bounds import SolutionType
from bnp.model.nodes import NodeType
from bnp.runtime.memory import has_room
from bnp.runtime.processes import PYTHON, child_process
from bnp.runtime.services import Runtime
from bnp.tree.assignments import Assignment, Report
from bnp.tree.remote import SHORT_ASSIGNMENT, Remote, RemoteWorkers, pickled, work
from bnp.tree.search import TreeSearch
from bnp.tree.team import Team, Workers, WorkersLost

PATIENCE = 0.5  # seconds of a run before its helpers start
MOST_NODES = 4  # in one loan, since each brings its columns along
HELPER_BYTES = 250 << 20
SERVING = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); from bnp.tree.processes import serve; serve()"
)


@dataclass(kw_only=True)
class Pool(Remote):
    name = "pool of helper processes"
    size: int
    memory_limit: float | None
    cleanup: ExitStack
    """Ends the processes with the run."""
    ready: list[Popen[bytes]] = field(default_factory=list)
    has_started: bool = False

    def __call__(self, leader: TreeSearch[NodeType, SolutionType], team: Team) -> Workers[NodeType, SolutionType]:
        return _Helpers(self, leader, team)


class _Helpers(RemoteWorkers[NodeType, SolutionType]):
    """One of the team's threads stands for each process that is at work, so that a scheduler counts its core."""

    def __init__(self, pool: Pool, leader: TreeSearch[NodeType, SolutionType], team: Team) -> None:
        super().__init__(pool, leader, team)
        self._pool, self._slots = pool, pool.size + 1
        self._briefed: set[Popen[bytes]] = set()
        """The processes that have this tree's job."""

    def idle(self, busy: int) -> int:
        pool, cores = self._pool, super().idle(busy)
        if cores > 0 and not pool.has_started and self._runtime.limits.seconds >= PATIENCE:
            self._start_processes()
        if pool.is_lost and not busy:
            raise WorkersLost
        self._leader.runtime.threads.lent = pool.size if pool.has_started else 0
        return 0 if pool.is_lost else min(cores, len(pool.ready))

    def portion(self, free: list[NodeType], idle: int) -> tuple[list[NodeType], float]:
        """Every other one of the first, so that the leader and the helper keep to the order together."""
        span = slice(1, 2 * min(MOST_NODES, max(1, len(free) // (idle + 1))), 2)
        given = free[span]
        del free[span]
        return given[::-1], min(self._team.loan_seconds, SHORT_ASSIGNMENT * len(free))

    def start(self, assignment: Assignment[NodeType, SolutionType]) -> Future[Report[NodeType, SolutionType]]:
        helper = self._pool.ready.pop()
        return self._team.offer(partial(self._exchange, helper, self._request(helper, assignment), self._runtime))

    def close(self) -> None:
        super().close()
        self._leader.runtime.threads.lent = 0

    def _start_processes(self) -> None:
        pool, runtime = self._pool, self._leader.runtime
        pool.has_started = True
        if not has_room(pool.size * HELPER_BYTES, pool.memory_limit):
            raise pool.lose(runtime, "the memory limit leaves no room for it")
        for _ in range(pool.size):
            helper = pool.cleanup.enter_context(child_process([*PYTHON, "-c", SERVING], stdin=PIPE, stdout=PIPE))
            pool.cleanup.enter_context(runtime.limits.counting_memory_of(helper.pid))
            greeting = pickle.dumps(sys.path) + self._request(helper, Assignment.of(self._leader, [], 0))
            threading.Thread(target=self._warm_up, args=[helper, greeting], name="bnp-request", daemon=True).start()
        pool.cleanup.callback(setattr, pool, "is_lost", True)  # their end with the run is no loss to report

    def _warm_up(self, helper: Popen[bytes], greeting: bytes) -> None:
        """An assignment with no nodes loads the plugins. It may outlast this tree."""
        try:
            self._exchange(helper, greeting, self._leader.runtime)
        except Exception as error:
            self._pool.lose(self._leader.runtime, error)

    def _request(self, helper: Popen[bytes], assignment: Assignment[NodeType, SolutionType]) -> bytes:
        try:
            job = b"" if helper in self._briefed else self._job
            self._briefed.add(helper)
            return pickle.dumps((self._name, job, self._runtime.next_seed(), pickled(assignment)))
        except InputError as error:
            raise self._pool.lose(self._runtime, error) from None

    def _exchange(self, helper: Popen[bytes], request: bytes, runtime: Runtime) -> Report[NodeType, SolutionType]:
        assert helper.stdin and helper.stdout
        try:
            with runtime.token.interrupting(helper.kill):
                if runtime.stopped:
                    raise WorkersLost
                helper.stdin.write(request)
                helper.stdin.flush()
                answer = pickle.loads(pickle.load(helper.stdout))
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            raise self._pool.lose(runtime, "one of them has ended") from None
        if isinstance(answer, BaseException):
            raise answer
        self._pool.ready.append(helper)
        return answer


def serve() -> None:
    """A helper's life. It ends as soon as the leader closes its input, however the leader itself ends."""
    requests, answers = queue.SimpleQueue[Any](), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a plugin prints must not get into the answers

    def listen() -> None:
        with suppress(EOFError, pickle.UnpicklingError):
            while True:
                requests.put(pickle.load(sys.stdin.buffer))
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        try:
            answer = work(*requests.get())
        except Exception as error:
            error.add_note(f"In a helper process:\n{traceback.format_exc()}")
            answer = _pickled_error(error)
        try:
            pickle.dump(answer, answers)
            answers.flush()
        except OSError:  # the leader is gone
            os._exit(0)


def _pickled_error(error: Exception) -> bytes:
    """As its text, if it cannot be rebuilt, as when its class has arguments of its own."""
    try:
        pickle.loads(content := pickled(error))
    except Exception:
        return pickled(RuntimeError("".join(traceback.format_exception_only(error))))
    return content
