"""Shares the cores among methods, and their findings with each other.

A method is a generator that works on one part, about 10 ms a step. It reads the part's latest bounds
whenever it likes, and yields what it finds. Each task runs up a debt of its work divided by its share,
and the least indebted goes next. A task that is new, or has lately made progress, has a large share.

With one thread, work is what the methods count, so a run repeats exactly. With more, it is time.
"""

import math
import time
from collections.abc import Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack
from dataclasses import dataclass
from typing import NamedTuple

from bnp.coloring.bounds import Bound
from bnp.coloring.parts import Part
from bnp.kernels.compiler import Integers

SECOND = 1_000_000_000  # of work
PROMISING_SHARE = 2.0
TRIAL = SECOND // 8  # a task is promising for this long, and for as long again as its last progress took
LAST_CHANCE = 10 * SECOND  # for a task on a part that no task can close


class Step(NamedTuple):
    work: int
    """In rough nanoseconds."""
    colors: Integers | None = None
    clique: Integers | None = None
    bound: Bound | None = None


Steps = Generator[Step, None, None]


@dataclass(eq=False)
class Task:
    name: str
    part: Part
    steps: Steps
    share: float
    exact: bool = False
    """Whether it would close the part, given the time."""
    debt: float = 0
    spent: int = 0
    promising_until: int = TRIAL

    def advance(self) -> tuple[Step | None, float]:
        """The next step, and its seconds. Any thread may call this."""
        started = time.perf_counter()
        return next(self.steps, None), time.perf_counter() - started

    def take(self, step: Step) -> None:
        part, gap = self.part, self.part.upper - self.part.enough
        if step.colors is not None:
            part.offer_coloring(step.colors, self.name)
        if step.clique is not None:
            part.offer_clique(step.clique)
        if step.bound is not None:
            part.offer_bound(step.bound)
        self.debt += step.work / max(self.share, PROMISING_SHARE if self.spent < self.promising_until else 0)
        self.spent += step.work
        if part.upper - part.enough < gap:
            self.promising_until = 2 * self.spent + TRIAL


class Scheduler:
    def __init__(self, arrivals: Iterator[list[Task]], threads: int = 1) -> None:
        """`arrivals` gives the tasks of one part after another."""
        self._arrivals = arrivals
        self._threads = threads
        self._tasks: list[Task] = []
        self._running: dict[Future[tuple[Step | None, float]], Task] = {}
        self._spent = 0

    def turns(self) -> Generator[tuple[Task, Step, float], None, None]:
        """Each step with its seconds, once its part has it. Closing this waits for the steps under way."""
        with ExitStack() as cleanup:
            cleanup.callback(self._close_all)
            pool = cleanup.enter_context(ThreadPoolExecutor(self._threads, "bnp-worker"))
            while self._update() or self._running:
                for task, (step, seconds) in self._advance(pool):
                    if step is None:
                        self._tasks.remove(task)
                        continue
                    if self._threads > 1:
                        step = step._replace(work=max(step.work // 2, int(seconds * SECOND)))
                    self._spent += step.work
                    task.take(step)
                    yield task, step, seconds

    def _advance(self, pool: ThreadPoolExecutor) -> list[tuple[Task, tuple[Step | None, float]]]:
        waiting = sorted(self._waiting(), key=lambda task: task.debt)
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
        """Drop the tasks that are of no more use, and take on parts. False if no task is left."""
        # More parts are worked on as time goes by, so that a hard one cannot hold up an easy one for ever.
        room = 1 + math.log2(1 + self._spent / TRIAL)
        while True:
            for task in filter(self._is_over, self._waiting()):
                self._tasks.remove(task)
                task.steps.close()
            if len({task.part for task in self._tasks}) + 1 > room or not (arrived := next(self._arrivals, None)):
                return bool(self._tasks)
            least = min((task.debt for task in self._tasks), default=0)
            for task in arrived:
                task.debt += least
            self._tasks += arrived

    def _is_over(self, task: Task) -> bool:
        if task.part.run.limits.stopped or not task.part.is_open:
            return True
        is_stale = task.spent > task.promising_until + LAST_CHANCE
        return is_stale and not any(other.exact and other.part is task.part for other in self._tasks)
