"""Runs the `background` heuristics beside the search.

They are called over and over, and each call should take about 20 ms. With a spare core they have a
thread. Otherwise they take turns with the search, by counted work, so that a run repeats exactly.
"""

import math
import queue
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from bnp.limits import SETTLED
from bnp.plugins import Instance
from bnp.search.proposals import Proposal, propose
from bnp.search.state import Search

CALL_SECONDS = 0.02
IDLE_SECONDS = 0.001
CALL_WORK = int(CALL_SECONDS * 1e9)
EQUAL_SHARE_WORK = 500_000_000  # after this long without a better cover, their share starts to fall
LEAST_SHARE = 0.1


@contextmanager
def in_background(search: Search) -> Iterator[None]:
    # On a cluster, the workers run them.
    if search.run.options.threads == 1 or search.run.client or search.finished or not _heuristics(search):
        take_turns(search)
        yield
    else:
        with _Thread(search, _heuristics(search)).running():
            yield


def take_turns(search: Search) -> None:
    if heuristics := _heuristics(search):
        search.between_rounds = _Turns(search, heuristics).take


def _heuristics(search: Search) -> list[Instance]:
    return [heuristic for heuristic in search.heuristics if "background" in heuristic.when]


class _Turns:
    def __init__(self, search: Search, heuristics: list[Instance]) -> None:
        self.search = search
        self.heuristics = heuristics
        self._restart()

    def take(self) -> None:
        search = self.search
        work = search.run.work - self._since
        due = min(work, math.sqrt(work * EQUAL_SHARE_WORK) + LEAST_SHARE * work)
        while self._spent + CALL_WORK <= due and not search.finished:
            for heuristic in self.heuristics:
                self._spent += CALL_WORK
                search.take(propose(search, heuristic, search.cover, in_background=True))
        if search.upper < self._upper:
            self._restart()

    def _restart(self) -> None:
        self._since, self._spent, self._upper = self.search.run.work, 0, self.search.upper


class _Thread:
    """Only the search's own thread changes its state and calls observers, so proposals wait in a queue."""

    def __init__(self, search: Search, heuristics: list[Instance]) -> None:
        self.search = search
        self.heuristics = heuristics
        self._proposals: queue.SimpleQueue[Proposal] = queue.SimpleQueue()
        self._failure: BaseException | None = None
        self._done = threading.Event()

    @contextmanager
    def running(self) -> Iterator[None]:
        limits = self.search.run.limits
        thread = threading.Thread(target=self._work, name="bnp-background", daemon=True)
        self.search.between_rounds = self._deliver
        thread.start()
        try:
            yield
        except KeyboardInterrupt:
            limits.halt("interrupted")
        finally:
            self._done.set()
            limits.halt(SETTLED)
            thread.join()
            limits.resume()
        if self._failure is not None:
            raise self._failure
        self._deliver()

    def _work(self) -> None:
        search, run = self.search, self.search.run
        cover = search.cover
        try:
            self._done.wait(CALL_SECONDS / 2)  # a quick search is over by then
            while len(cover) > search.lower and not run.limits.stopped:
                started = time.perf_counter()
                for heuristic in self.heuristics:
                    with run.cores.for_background():
                        proposal = propose(search, heuristic, min(search.cover, cover, key=len), in_background=True)
                    if proposal.cover is not None:
                        cover = min(cover, proposal.cover, key=len)
                    if proposal.cover is cover or (len(proposal.columns) and self._proposals.empty()):
                        self._proposals.put(proposal)
                if time.perf_counter() - started < IDLE_SECONDS:  # spinning would only keep the GIL from the search
                    self._done.wait(CALL_SECONDS)
        except BaseException as error:
            self._failure = error
        run.limits.halt(SETTLED)  # which reaches the search even inside a kernel

    def _deliver(self) -> None:
        while not self._proposals.empty():
            self.search.take(self._proposals.get())
