"""Runs the cells of a plan that have no row yet. Only this process writes rows."""

import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

from bnp.errors import InputError
from bnp.experiments.cells import Cell
from bnp.experiments.forecast import seconds_left
from bnp.experiments.journal import Journal, open_journal
from bnp.experiments.plan import Plan
from bnp.experiments.pools import Pool, open_pool
from bnp.experiments.rows import Row
from bnp.experiments.runs import prepare

TICK = 1.0  # seconds between estimates


@dataclass(frozen=True)
class Progress:
    """Progress tells how far an experiment has come."""

    done: int
    total: int
    seconds_left: float
    slots: int
    row: Row | None
    """The one that has just come."""


def run_plan(plan: Plan, folder: Path, jobs: int | None, scheduler: Any, show: Callable[[Progress], None]) -> None:
    with open_journal(folder) as journal:
        journal.check(plan)
        done = {row.key for row in journal.rows}
        waiting = deque(cell for cell in plan.cells() if cell.key not in done)
        configurations = list({cell.configuration.name: cell.configuration for cell in waiting}.values())
        try:
            prepare(configurations)
        except InputError as error:
            raise InputError(f"{plan.path}: {error}") from None
        journal.note(plan)
        if waiting:
            total = len(plan.instances) * len(plan.configurations) * len(plan.seeds)
            with open_pool(scheduler, jobs, configurations) as pool:
                _drain(waiting, total, pool, journal, show)


def _drain(waiting: deque[Cell], total: int, pool: Pool, journal: Journal, show: Callable[[Progress], None]) -> None:
    running: dict[Any, tuple[Cell, float]] = {}
    ended: SimpleQueue[Any] = SimpleQueue()
    row, estimate, estimated_at = None, 0.0, -TICK
    while True:
        slots, now = pool.slots(), time.monotonic()
        while waiting and len(running) < slots:
            future = pool.submit(cell := waiting.popleft())
            running[future] = cell, now
            future.add_done_callback(ended.put)
        if now - estimated_at >= TICK or not running:
            under_way = [(cell, now - started) for cell, started in running.values()]
            estimate, estimated_at = seconds_left(journal.rows, waiting, under_way, slots), now
        show(Progress(total - len(waiting) - len(running), total, estimate, slots, row))
        if not (waiting or running):
            return
        row = None
        try:
            future = ended.get(timeout=TICK)
        except Empty:
            continue
        cell, _ = running.pop(future)
        if finished := pool.result(future):
            journal.append(*finished)
            row = finished[0]
        else:
            waiting.appendleft(cell)
