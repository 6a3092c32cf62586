"""Lets a scheduler take turns with code that was written to run straight through.

Such code calls `pause` now and then. Under `in_slices` it has a thread of its own, which runs only
while the caller waits for it. Anywhere else `pause` does nothing.
"""

import queue
import threading
from collections.abc import Callable, Generator

SLICE = 10_000_000  # work, in rough nanoseconds


class _Cancelled(BaseException):
    pass


class _Routine(threading.Thread):
    def __init__(self, function: Callable[[], None]) -> None:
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


def pause(work: int, at_once: bool = False) -> None:
    """Report work done, in rough nanoseconds. Others may run before this returns."""
    routine = threading.current_thread()
    if isinstance(routine, _Routine):
        routine.work += work
        if (at_once or routine.work >= SLICE) and not routine.cancelled:
            routine.pauses.put(True)
            routine.resumptions.get()
        if routine.cancelled:
            raise _Cancelled


def in_slices(function: Callable[[], None]) -> Generator[int, None, None]:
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
