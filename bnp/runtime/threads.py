"""Shares a run's last core between the background heuristics and long pricing calls."""

import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

WORTH_WAITING = 0.1  # seconds; for a shorter pricing call, waiting for the core would cost more than it gains
MOST_DEFAULT_THREADS = 4


def default_threads() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, MOST_DEFAULT_THREADS)


class ThreadBudget:
    """Tells each pricing call how many threads it may use."""

    def __init__(self, threads: int) -> None:
        self.threads = threads
        self.lent = 0
        """How many of their cores other processes are using just now."""
        self._last_core = threading.Lock()
        self._turnstile = threading.Lock()  # so that the background cannot retake the core ahead of a waiting pricer
        self._background_seconds = 0.0
        self._pricing_seconds = 0.0

    @property
    def at_hand(self) -> int:
        return self.threads - self.lent

    @contextmanager
    def for_background(self) -> Iterator[None]:
        with self._holding_last_core():
            started = time.perf_counter()
            yield
            self._background_seconds += time.perf_counter() - started

    @contextmanager
    def for_pricing(self, expected_seconds: float) -> Iterator[int]:
        """Yields the number of threads that the call may use."""
        if self._background_seconds == 0 or self.threads == 1:
            yield self.threads
        elif expected_seconds < WORTH_WAITING or self._pricing_seconds > self._background_seconds:
            yield self.threads - 1
        else:
            with self._holding_last_core():
                started = time.perf_counter()
                yield self.threads
                self._pricing_seconds += time.perf_counter() - started

    @contextmanager
    def _holding_last_core(self) -> Iterator[None]:
        with self._turnstile:
            self._last_core.acquire()
        try:
            yield
        finally:
            self._last_core.release()
