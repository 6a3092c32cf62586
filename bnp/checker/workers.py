"""Runs the searches in other threads, so that the caller's thread is free for progress and Ctrl-C."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import AbstractContextManager

import numpy as np

from bnp.checker.export import Export

Job = Callable[[], None]
Plan = tuple[Iterator[Job], int]
"""Jobs, and how often they call `advance` between them."""
Progress = Callable[[int, int], None]


class Workers:
    """`stop[0]` cuts searches short, only when `run` is bound to raise."""

    def __init__(self, threads: int, progress: Progress | None, export: Export | None) -> None:
        self.export = export
        self.stop = np.zeros(1, np.int64)
        self._threads = threads
        self._progress = progress or (lambda done, total: None)
        self._done = 0
        self._errors: list[BaseException] = []
        self._counting, self._fetching = threading.Lock(), threading.Lock()

    def advance(self) -> None:
        with self._counting:
            self._done += 1

    def one_job(self, check: Job, naming: AbstractContextManager[None]) -> Plan:
        def job() -> None:
            with naming:
                check()
            self.advance()

        return iter([job]), 1

    def run(self, jobs: Iterator[Job], total: int) -> None:
        """Run every job, or raise the first error."""
        self._progress(0, total)
        with ThreadPoolExecutor(self._threads) as pool:
            try:
                futures = [pool.submit(self._work, jobs) for _ in range(min(self._threads, total))]
                while wait(futures, timeout=0.1).not_done:
                    self._progress(self._done, total)
            except BaseException:
                self.stop[0] = 1
                raise
        if self._errors:
            raise self._errors[0]
        if self._done != total:
            raise RuntimeError(f"the checker finished {self._done} of {total} steps")
        self._progress(total, total)

    def _work(self, jobs: Iterator[Job]) -> None:
        try:
            while not self.stop[0]:
                with self._fetching:
                    job = next(jobs, None)
                if job is None:
                    return
                job()
        except BaseException as error:
            self._errors.append(error)
            self.stop[0] = 1
