"""Where cells run: from threads of this process, or from Dask tasks. Either way each run has a process of its own."""

import logging
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any, Protocol

from bnp.errors import InputError
from bnp.experiments.cells import Cell
from bnp.experiments.configurations import Configuration
from bnp.experiments.process import Cancelled
from bnp.experiments.runs import Finished, prepare, run_cell
from bnp.runtime.cluster import connected, count_slots, explained, submit

SHUTDOWN_SECONDS = 1.0


class Pool(Protocol):
    """A pool runs cells, several at a time."""

    def slots(self) -> int:
        """How many cells can run at once, just now."""

    def submit(self, cell: Cell) -> Any:
        """A future."""

    def result(self, future: Any) -> Finished | None:
        """None if the cell must run again."""


@contextmanager
def open_pool(scheduler: Any, jobs: int | None, configurations: Sequence[Configuration]) -> Iterator[Pool]:
    """Leaving the block ends the runs that are under way."""
    if scheduler is None:
        threads = _Threads(jobs or 1)
        try:
            yield threads
        finally:
            threads.close()
    else:
        with connected(scheduler, jobs or 1) as client:
            yield _Tasks(client, jobs, configurations)


class _Threads:
    """This pool runs cells on this machine."""

    def __init__(self, jobs: int) -> None:
        self._jobs, self._executor, self._closed = jobs, ThreadPoolExecutor(jobs), threading.Event()

    def slots(self) -> int:
        return self._jobs

    def submit(self, cell: Cell) -> Any:
        return self._executor.submit(run_cell, cell, self._closed.is_set)

    def result(self, future: Any) -> Finished | None:
        return future.result()

    def close(self) -> None:
        self._closed.set()
        self._executor.shutdown(cancel_futures=True)


class _Tasks:
    """This pool runs cells on the workers of a Dask cluster."""

    def __init__(self, client: Any, jobs: int | None, configurations: Sequence[Configuration]) -> None:
        self._client, self._jobs, self._configurations = client, jobs, configurations

    def slots(self) -> int:
        with self._reaching():
            slots = count_slots(self._client)
        return min(slots, self._jobs or slots)

    def submit(self, cell: Cell) -> Any:
        with self._reaching():
            return submit(self._client, partial(_run_on_worker, cell, self._configurations))

    def result(self, future: Any) -> Finished | None:
        from distributed import KilledWorker

        try:
            with self._reaching():
                return future.result()
        except ModuleNotFoundError as error:
            raise explained(error) from None
        except (KilledWorker, Cancelled):  # Dask gives up after a few deaths, but a capped process is not their cause
            logging.getLogger("bnp").warning("a run lost its worker, and starts again")
            return None

    @contextmanager
    def _reaching(self) -> Iterator[None]:
        lost = InputError("the connection to the Dask scheduler is lost; the same command resumes")
        if self._client.status != "running":
            raise lost
        try:
            yield
        except (OSError, CancelledError):
            raise lost from None


def _run_on_worker(cell: Cell, configurations: Sequence[Configuration]) -> Finished:
    is_cancelled = _cancellation()
    prepare(configurations, is_cancelled)
    row, trace = run_cell(cell, is_cancelled)
    if row.status == "crash":  # a batch system ends a worker by signalling all its processes, which is no crash
        time.sleep(SHUTDOWN_SECONDS)
        if is_cancelled():
            raise Cancelled
    return row, trace


def _cancellation() -> Callable[[], bool]:
    """Dask cannot stop a task whose client has gone. It only marks it."""
    from distributed import get_worker

    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    return lambda: task.state == "cancelled" or worker.status.name in ("closing", "closed")
