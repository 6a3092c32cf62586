"""Shares the cores among tasks.

A task advances about 10 ms a step. It runs up a debt of its work divided by its share, and the least
indebted goes next. A task that is new, or has lately made progress, has a large share. While one task is closing in
on the answer, the others on its subject give way, unless they are promising themselves.

With one thread, work is what the tasks count, so a run repeats exactly. With more, it is time.
"""

import math
import time
from collections.abc import Callable, Generator, Hashable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, NamedTuple, Protocol

SECOND = 1_000_000_000  # of work
PROMISING_SHARE = 2.0
TRIAL = SECOND // 8  # a task is promising for this long, and for as long again as its last progress took
LAST_CHANCE = 10 * SECOND  # for a task on a subject that no task can close
GIVING_WAY = 8  # divides a share
NAP = 0.002  # seconds


class Outlook(IntEnum):
    """What a task can tell of its own chance to end soon."""

    POOR = 1
    FAIR = 2
    GOOD = 3


class Subject(Hashable, Protocol):
    """What some tasks work on together."""

    @property
    def needs_work(self) -> bool: ...

    def take(self, step: Any, task_name: str) -> bool:
        """Take what a step has found, and say whether that was progress."""


@dataclass(eq=False)
class Task:
    """One method at work on one subject. Each of its steps has an attribute `work`, in rough nanoseconds."""

    name: str
    subject: Subject
    steps: Generator[Any, None, None]
    share: float = PROMISING_SHARE
    exact: bool = False
    """Whether it would close the subject, given the time."""
    outlook: Callable[[], Outlook] = lambda: Outlook.FAIR
    is_ready: Callable[[], bool] = lambda: True
    """False while it only waits for another task."""
    gives_way: bool = True
    debt: float = 0
    spent: int = 0
    trial: int = TRIAL
    progress_at: int = 0
    """What it had spent at its last progress."""

    @property
    def promising_until(self) -> int:
        return 2 * self.progress_at + self.trial

    def advance(self) -> tuple[Any, float]:
        """The next step, if there is one, and its seconds. Any thread may call this."""
        started = time.perf_counter()
        return next(self.steps, None), time.perf_counter() - started

    def charge(self, work: int, progressed: bool, best_outlook: Outlook) -> None:
        """`best_outlook` is among the tasks on its subject."""
        is_behind = self.outlook() is Outlook.POOR or (
            best_outlook is Outlook.GOOD and self.outlook() is not Outlook.GOOD
        )
        share = self.share / GIVING_WAY if is_behind and self.gives_way else self.share
        self.debt += work / max(share, PROMISING_SHARE if self.spent < self.promising_until else 0)
        self.spent += work
        if progressed:
            self.progress_at = self.spent


class Turn(NamedTuple):
    """One step of one task, which its subject has taken."""

    task: Task
    work: int
    seconds: float


class Scheduler:
    """Gives tasks their turns, in the caller's thread or on a pool."""

    def __init__(self, arrivals: Iterator[list[Task]], threads: int = 1) -> None:
        """`arrivals` gives the tasks of one subject after another."""
        self._arrivals = arrivals
        self._threads = threads
        self._tasks: list[Task] = []
        self._running: dict[Future[tuple[Any, float]], Task] = {}
        self._spent = 0

    @property
    def has_exact_task(self) -> bool:
        return any(task.exact for task in self._tasks)

    def turns(self) -> Generator[Turn, None, None]:
        """Closing this waits for the steps under way."""
        with ExitStack() as cleanup:
            cleanup.callback(self._close_all)
            pool = cleanup.enter_context(ThreadPoolExecutor(self._threads, "bnp-worker"))
            while self._update() or self._running:
                for task, (step, seconds) in self._advance(pool):
                    if step is None:
                        self._tasks.remove(task)
                        continue
                    work = step.work if self._threads == 1 else max(step.work // 2, int(seconds * SECOND))
                    self._spent += work
                    outlooks = (other.outlook() for other in self._tasks if other.subject is task.subject)
                    task.charge(work, task.subject.take(step, task.name), max(outlooks))
                    yield Turn(task, work, seconds)

    def _advance(self, pool: ThreadPoolExecutor) -> list[tuple[Task, tuple[Any, float]]]:
        waiting = sorted((task for task in self._waiting() if task.is_ready()), key=lambda task: task.debt)
        for task in self._tasks if waiting else []:  # waiting for another task earns no credit
            task.debt = task.debt if task in self._running.values() else max(task.debt, waiting[0].debt)
        if not (waiting or self._running):  # all wait for workers elsewhere
            time.sleep(NAP)
            return []
        if self._threads == 1:
            return [(waiting[0], waiting[0].advance())]
        for task in waiting[: self._threads - len(self._running)]:
            self._running[pool.submit(task.advance)] = task
        done = wait(self._running, return_when=FIRST_COMPLETED).done
        return [(self._running.pop(future), future.result()) for future in done]

    def _close_all(self) -> None:
        with ExitStack() as cleanup:  # so that one failure leaves no child process behind
            for task in self._tasks:
                cleanup.callback(task.steps.close)

    def _waiting(self) -> list[Task]:
        return [task for task in self._tasks if task not in self._running.values()]

    def _update(self) -> bool:
        """Drop the tasks that are of no more use, and take on subjects. False if no task is left."""
        # More subjects are worked on as time goes by, so that a hard one cannot hold up an easy one for ever.
        room = 1 + math.log2(1 + self._spent / TRIAL)
        while True:
            for task in filter(self._is_over, self._waiting()):
                self._tasks.remove(task)
                task.steps.close()
            if len({task.subject for task in self._tasks}) + 1 > room or not (arrived := next(self._arrivals, None)):
                return bool(self._tasks)
            least = min((task.debt for task in self._tasks), default=0)
            for task in arrived:
                task.debt += least
            self._tasks += arrived

    def _is_over(self, task: Task) -> bool:
        is_stale = task.spent > task.promising_until + LAST_CHANCE or not task.is_ready()
        is_hopeless = is_stale and not any(other.exact and other.subject is task.subject for other in self._tasks)
        return is_hopeless or not task.subject.needs_work
