"""Where cells run: from threads of this process, or from Dask tasks. Either way each run has a process of its own."""

import logging
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import closing, contextmanager
from functools import partial
from typing import Any

from bnp.errors import InputError
from bnp.experiments.configurations import Configuration
from bnp.experiments.plan import Cell
from bnp.experiments.process import Cancelled
from bnp.experiments.runs import Finished, prepare, run_cell
from bnp.runtime.cluster import connected, count_slots, explained, submit

SHUTDOWN_SECONDS = 1.0


class _Threads:
    def __init__(self, jobs: int) -> None:
        self._jobs, self._executor, self._closed = jobs, ThreadPoolExecutor(jobs), threading.Event()

    def slots(self) -> int:
        return self._jobs

    def submit(self, cell: Cell) -> Any:
        return self._executor.submit(run_cell, cell, self._closed.is_set)

    def result(self, future: Any) -> Finished:
        return future.result()

    def close(self) -> None:
        self._closed.set()
        self._executor.shutdown(cancel_futures=True)


class _Tasks:
    def __init__(self, client: Any, jobs: int | None, configurations: Sequence[Configuration]) -> None:
        self._client, self._jobs, self._configurations = client, jobs, configurations

    def slots(self) -> int:
        """How many cells can run at once, just now."""
        with self._reaching():
            slots = count_slots(self._client)
        return min(slots, self._jobs or slots)

    def submit(self, cell: Cell) -> Any:
        with self._reaching():
            return submit(self._client, partial(_run_on_worker, cell, self._configurations))

    def result(self, future: Any) -> Finished | None:
        """None if the cell must run again."""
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


Pool = _Threads | _Tasks


@contextmanager
def open_pool(scheduler: Any, jobs: int | None, configurations: Sequence[Configuration]) -> Iterator[Pool]:
    """Leaving the block ends the runs that are under way."""
    if scheduler is None:
        with closing(_Threads(jobs or 1)) as threads:
            yield threads
    else:
        with connected(scheduler, jobs or 1) as client:
            yield _Tasks(client, jobs, configurations)


def _run_on_worker(cell: Cell, configurations: Sequence[Configuration]) -> Finished:
    from distributed import get_worker

    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]

    def is_cancelled() -> bool:  # Dask cannot stop a task whose client has gone. It only marks it
        return task.state == "cancelled" or worker.status.name in ("closing", "closed")

    prepare(configurations, is_cancelled)
    row, trace = run_cell(cell, is_cancelled)
    if row.status == "crash":  # a batch system ends a worker by signalling all its processes, which is no crash
        time.sleep(SHUTDOWN_SECONDS)
        if is_cancelled():
            raise Cancelled
    return row, trace
