"""How work is told to stop."""

import math
import threading
import time
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np


class CancelToken:
    """A stop flag. Cancelling it cancels its children too, and never its parent.

    The root token stands for a whole run, and has its deadline. A child stands for one piece of the work.
    """

    def __init__(self, parent: "CancelToken | None" = None) -> None:
        self.root: CancelToken = parent.root if parent else self
        self.flag = np.zeros(1, np.int64)
        """Kernels poll this."""
        self.reason: str | None = None
        self.deadline = math.inf
        self._lock = threading.RLock()
        self._children: weakref.WeakSet[CancelToken] = weakref.WeakSet()
        self._interrupters: list[Callable[[], None]] = []
        if parent:
            with parent._lock:
                parent._children.add(self)
                if parent.reason:
                    self.cancel(parent.reason)

    def __reduce__(self) -> tuple[Any, ...]:
        return CancelToken, ()  # a copy belongs to no run

    @property
    def seconds_left(self) -> float:
        return max(0.0, self.root.deadline - time.perf_counter())

    @property
    def cancelled(self) -> bool:
        if self.reason is None and time.perf_counter() >= self.root.deadline:
            self.root.cancel("time_limit")
        elif self.flag[0] and self.reason is None:  # a plugin wrote to the flag
            self.root.cancel("stopped")
        return self.reason is not None

    def cancel(self, reason: str = "done") -> None:
        """The first reason stands. Any thread may call this."""
        with self._lock:
            self.reason = self.reason or reason
            self.flag[0] = 1
            for child in list(self._children):
                child.cancel(reason)
            for interrupt in self._interrupters:
                interrupt()

    @contextmanager
    def interrupting(self, interrupt: Callable[[], None]) -> Iterator[None]:
        """Call `interrupt` on cancellation, for code that cannot poll the flag."""
        with self._lock:
            self._interrupters.append(interrupt)
        try:
            yield
        finally:
            with self._lock:
                self._interrupters.remove(interrupt)
