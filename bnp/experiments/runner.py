"""Runs the cells of a plan that have no row yet. Only this process writes rows."""

import time
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from queue import Empty, SimpleQueue
from statistics import fmean
from typing import Any

from bnp.errors import InputError
from bnp.experiments.journal import Journal, open_journal
from bnp.experiments.plan import Cell, Plan
from bnp.experiments.pools import Pool, open_pool
from bnp.experiments.rows import Row
from bnp.experiments.runs import prepare

TICK = 1.0  # seconds between estimates


@dataclass(frozen=True)
class Progress:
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


def seconds_left(
    rows: Iterable[Row], waiting: Iterable[Cell], running: Iterable[tuple[Cell, float]], slots: int
) -> float:
    """A run is expected to take as long as the finished ones most like it. `running` has the seconds so far."""
    times: dict[tuple[str | None, str | None], list[float]] = defaultdict(list)
    for row in rows:
        for likeness in _likenesses(row.graph, row.configuration):
            times[likeness].append(row.wall_seconds + (row.check_seconds or 0))
    means = {likeness: fmean(seconds) for likeness, seconds in times.items()}

    def expected(graph: str, configuration: str, limit: float) -> float:
        return next((means[likeness] for likeness in _likenesses(graph, configuration) if likeness in means), limit)

    def kind(cell: Cell) -> tuple[str, str, float]:
        return cell.instance.name, cell.configuration.name, cell.configuration.time_limit

    # A run that has outlasted the expectation will probably reach its limit.
    rests = [
        max(0, (mean if (mean := expected(*kind(cell))) > spent / 2 else cell.configuration.time_limit) - spent)
        for cell, spent in running
    ]
    queued = sum(count * expected(*each) for each, count in Counter(map(kind, waiting)).items())
    return max([(queued + sum(rests)) / max(slots, 1), *rests])


def _likenesses(graph: str, configuration: str) -> list[tuple[str | None, str | None]]:
    return [(graph, configuration), (graph, None), (None, configuration), (None, None)]
