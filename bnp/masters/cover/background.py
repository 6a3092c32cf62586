"""Runs the `background` heuristics beside a search, as tasks of the scheduler.

They are called over and over, and each call should take about 20 ms. With a spare core they have a
thread. Otherwise they take turns with the search, by counted work, so that a run repeats exactly.
"""

import math
import queue
import time
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import islice
from typing import NamedTuple

from bnp.masters.cover.heuristics import Proposal
from bnp.masters.cover.search import CoverSearch
from bnp.model.plugins import Instance
from bnp.runtime.scheduler import Scheduler, Task
from bnp.tree.team import Team

CALL_SECONDS = 0.02
IDLE_SECONDS = 0.001
CALL_WORK = int(CALL_SECONDS * 1e9)
EQUAL_SHARE_WORK = 500_000_000  # after this long without a better cover, their share starts to fall
LEAST_SHARE = 0.1


class _Call(NamedTuple):
    proposal: Proposal
    work: int = CALL_WORK


def close_gap_with_background(search: CoverSearch, loan_seconds: float = math.inf) -> None:
    has_background = any("background" in heuristic.when for heuristic in search.heuristics.instances)
    team = Team(search.setup.helpers, loan_seconds, has_background)
    with team.in_threads(), in_background(search, lambda: team.is_fully_employed):
        team.close_gap(search)


@contextmanager
def in_background(search: CoverSearch, is_crowded: Callable[[], bool] = lambda: False) -> Iterator[None]:
    """The search is over when the block ends. While its own threads crowd the cores, the heuristics give way."""
    background, runtime = Background(search), search.runtime
    is_on_cluster = runtime.stats.assignments is not None  # whose workers run them
    if runtime.threads.threads == 1 or is_on_cluster or search.is_finished or not background.tasks:
        search.heuristics.between_rounds = background.catch_up
        yield
        return
    search.heuristics.between_rounds = background.deliver
    with ThreadPoolExecutor(1, "bnp-background") as pool:
        outcome = pool.submit(background.run, is_crowded)
        try:
            yield
        except KeyboardInterrupt:
            runtime.halt("interrupted")
        finally:
            runtime.token.cancel()
    outcome.result()
    background.deliver()


class Background:
    """Calls these heuristics in turn. Their proposals wait here for the search's own thread."""

    def __init__(self, search: CoverSearch) -> None:
        self._search, self._best = search, search.bounds.cover
        self._proposals: queue.SimpleQueue[Proposal] = queue.SimpleQueue()
        self._restart_share()
        heuristics = [each for each in search.heuristics.instances if "background" in each.when]
        self.tasks = [Task(each.plugin.name, self, self._calls(each), exact=True) for each in heuristics]
        self._turns = Scheduler(iter([self.tasks])).turns()

    @property
    def needs_work(self) -> bool:
        return len(self._best) > self._search.bounds.target and not self._search.is_finished

    def take(self, step: _Call, task_name: str) -> bool:
        cover, columns = step.proposal
        if is_better := cover is not None and len(cover) < len(self._best):
            self._best = cover or self._best
        if is_better or (len(columns) and self._proposals.empty()):
            self._proposals.put(step.proposal)
        return is_better

    def deliver(self) -> None:
        while not self._proposals.empty():
            self._search.heuristics.take(self._proposals.get())

    def catch_up(self) -> None:
        """Take the turns that the search's work has earned them."""
        work = self._search.runtime.stats.work - self._since
        due = min(work, math.sqrt(work * EQUAL_SHARE_WORK) + LEAST_SHARE * work)
        while self.tasks and self._spent + CALL_WORK <= due and self.needs_work:
            for turn in islice(self._turns, len(self.tasks)):
                self._spent += turn.work
                self.deliver()
        if self._search.bounds.upper < self._upper:
            self._restart_share()

    def run(self, is_crowded: Callable[[], bool]) -> None:
        """In a thread, until they meet the target or the search ends."""
        try:
            time.sleep(CALL_SECONDS / 2)  # a quick search is over by then
            while turns := list(islice(self._turns, len(self.tasks))):
                seconds = sum(turn.seconds for turn in turns)
                if seconds < IDLE_SECONDS:
                    time.sleep(CALL_SECONDS / 2)  # spinning would only keep the GIL from the search
                rested = time.perf_counter() + seconds / LEAST_SHARE
                while is_crowded() and time.perf_counter() < rested:
                    time.sleep(CALL_SECONDS)
        finally:
            self._search.runtime.token.cancel()  # which reaches the search even inside a kernel

    def _calls(self, heuristic: Instance) -> Generator[_Call, None, None]:
        search = self._search
        while True:
            incumbent = min(search.bounds.cover, self._best, key=len)
            with search.runtime.threads.for_background():
                proposal = search.heuristics.propose(heuristic, incumbent, in_background=True)
            yield _Call(proposal)

    def _restart_share(self) -> None:
        self._since, self._spent, self._upper = self._search.runtime.stats.work, 0, self._search.bounds.upper
