"""Lets a scheduler take turns with code that was written to run straight through.

Such code calls `pause` now and then. Under `in_slices` it has a thread of its own, which runs only
while the caller waits for it. Anywhere else `pause` does nothing.
"""

import queue
import threading
import time
from collections.abc import Callable, Generator

from bnp.runtime.stats import untimed

SLICE = 10_000_000  # work, in rough nanoseconds


class _Cancelled(BaseException):
    """This exception unwinds a routine whose caller wants no more of it."""


class _Routine(threading.Thread):
    """A function in a thread of its own, which runs from one pause to the next."""

    def __init__(self, function: Callable[[], object]) -> None:
        super().__init__(name="bnp-routine", daemon=True)
        self.function = function
        self.work = 0
        self.failure: BaseException | None = None
        self.cancelled = False
        self.resumptions: queue.SimpleQueue[None] = queue.SimpleQueue()
        self.pauses: queue.SimpleQueue[bool] = queue.SimpleQueue()
        """Whether there is more to do."""

    def run(self) -> None:
        try:
            self.function()
        except BaseException as error:
            self.failure = error
        self.pauses.put(False)


class _Reported(threading.local):
    """All the work that one thread has reported to `pause`."""

    work = 0


reported = _Reported()


def pause(work: int, at_once: bool = False) -> None:
    """Report work done, in rough nanoseconds. Others may run before this returns."""
    reported.work += work
    routine = threading.current_thread()
    if isinstance(routine, _Routine):
        routine.work += work
        if (at_once or routine.work >= SLICE) and not routine.cancelled:
            paused = time.perf_counter()
            routine.pauses.put(True)
            routine.resumptions.get()
            untimed.elsewhere += time.perf_counter() - paused
        if routine.cancelled:
            raise _Cancelled


def in_slices(function: Callable[[], object]) -> Generator[int, None, None]:
    """Run `function`, and yield the work of each slice. Closing the generator unwinds the function."""
    routine = _Routine(function)
    routine.start()
    try:
        while routine.pauses.get():
            work, routine.work = routine.work, 0
            yield work
            routine.resumptions.put(None)
    finally:
        routine.cancelled = True
        routine.resumptions.put(None)
        routine.join()
    if routine.failure is not None:
        raise routine.failure
    yield routine.work
