"""Runs the trees that close a search's gap, and lends their nodes to workers.

Each tree seeks only solutions below a limit. One that is exhausted raises the lower bound to that limit, and the next
gets a higher one. So little time goes into nodes above the optimum, and the bound rises while the run goes on.
"""

import math
import queue
import time
from collections.abc import Callable, Collection, Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from functools import partial
from typing import Any, Generic, Protocol, TypeVar

from bnp.model.bounds import SolutionType
from bnp.model.nodes import NodeType
from bnp.runtime.pausing import in_slices, pause
from bnp.runtime.scheduler import Outlook
from bnp.runtime.threads import ThreadBudget
from bnp.tree.assignments import HOST_SECONDS, Assignment, Report, carry_out, merge
from bnp.tree.search import TreeSearch

LOAN_SECONDS = 1.0
WAIT = 0.01
FIRST_NODES = 8  # are too few to judge a tree by
GOOD_PACE, POOR_PACE = 0.005, 0.0002

Outcome = TypeVar("Outcome")


class WorkersLost(Exception):
    """The leader must go on alone."""


class Workers(Generic[NodeType, SolutionType]):
    """Those who take nodes of one tree off its leader. These are threads, which gain where kernels release the GIL.

    A thread takes the shallowest node, and stays in its subtree, or the open nodes would pile up.
    """

    is_leader_busy = True
    """Whether the leader works on nodes too."""
    stays_in_subtree = True

    def __init__(self, leader: TreeSearch[NodeType, SolutionType], team: "Team") -> None:
        self._leader, self._team = leader, team
        self._runtime = replace(leader.runtime.child(), threads=ThreadBudget(1))
        self._replicas: list[TreeSearch[NodeType, SolutionType]] = []

    def idle(self, busy: int) -> int:
        return self._team.spare_cores - busy

    def portion(self, free: list[NodeType], idle: int) -> tuple[list[NodeType], float]:
        """Take one worker's nodes out of the free ones, and say how long it has for them."""
        return [free.pop(-1 if self._leader.is_depth_first else 1)], self._team.loan_seconds

    def start(self, assignment: Assignment[NodeType, SolutionType]) -> Future[Report[NodeType, SolutionType]]:
        leader, replicas = self._leader, self._replicas
        search = replicas.pop() if replicas else leader.replicator()(replace(leader.setup, runtime=self._runtime))

        def work() -> Report[NodeType, SolutionType]:
            report = carry_out(search, assignment, lambda: self._team.is_starved)
            replicas.append(search)
            return report

        return self._team.offer(work)

    def close(self) -> None:
        self._runtime.token.cancel()


class Hiring(Protocol):
    def __call__(self, leader: TreeSearch[NodeType, SolutionType], team: "Team", /) -> Workers[NodeType, SolutionType]:
        """Raises `WorkersLost` if there are none."""


class Progress:
    """How fast a tree's open share shrinks, where a node at depth d has the share 2^-d."""

    def __init__(self) -> None:
        self.outlook = Outlook.FAIR
        self._looks = 0
        self._earlier = [1.0, 1.0]
        """The open share at the latest two powers of two."""

    def look_at(self, search: TreeSearch[NodeType, SolutionType]) -> None:
        share = sum(0.5 ** min(node.depth, 1000) for node in search.frontier)
        self._looks += 1
        if self._looks.bit_count() == 1:
            self._earlier = [self._earlier[1], share]
        pace = 1 - share / self._earlier[0] if share else 1
        if self._looks > FIRST_NODES and pace >= GOOD_PACE and search.is_near_end():
            self.outlook = Outlook.GOOD
        else:
            self.outlook = Outlook.POOR if self._looks > 3 * FIRST_NODES and pace < POOR_PACE else Outlook.FAIR


class Team:
    """A leader and some helper threads. Whoever makes it gives each helper a thread that calls `help`."""

    def __init__(self, helpers: int, loan_seconds: float = math.inf, has_rivals: bool = True) -> None:
        """`has_rivals` says that other methods could use the cores."""
        self.helpers, self._has_rivals = helpers, has_rivals
        self.most_seconds, self.loan_seconds = loan_seconds, min(loan_seconds, LOAN_SECONDS)
        self.progress = Progress()
        self.is_starved = False
        """Whether the leader has run out of nodes, and wants those that it has lent."""
        # A SimpleQueue with several readers can outwait its timeout.
        self._offers: queue.Queue[Callable[[], None]] = queue.Queue()
        self._reports: Collection[Future[Any]] = ()
        self._is_waiting = self._is_dismissed = False
        self._busy: set[object] = set()

    def close_gap(self, search: TreeSearch[NodeType, SolutionType]) -> None:
        while not search.is_finished:
            self.search_tree(search)
            if not search.has_next_tree():
                return

    def search_tree(self, search: TreeSearch[NodeType, SolutionType]) -> None:
        """Resume a tree or start one, and take the bound that it reaches."""
        if not search.resume_tree():
            search.host(search.plant_tree(), 0 if search.setup.hire else math.inf)
        self.lead(search)
        search.take_bound()

    def lead(self, leader: TreeSearch[NodeType, SolutionType]) -> None:
        """Work through the frontier, until no node is waiting or the search is finished."""
        try:
            if leader.setup.hire and len(leader.frontier) and not leader.is_finished:
                with suppress(WorkersLost), closing(leader.setup.hire(leader, self)) as workers:
                    self._share(leader, workers)
            self._reports = ()
            while not leader.is_finished and (node := next(iter(leader.waiting()), None)):
                leader.host(node, math.inf)
                self.progress.look_at(leader)
        finally:
            self.progress, self._reports = Progress(), ()

    @property
    def spare_cores(self) -> int:
        """The last helper's core is better spent on other methods, unless the tree is closing in."""
        return self.helpers - (self._has_rivals and self.progress.outlook is not Outlook.GOOD)

    @property
    def is_fully_employed(self) -> bool:
        return 0 < self.helpers == len(self._reports)

    def leader_has_work(self) -> bool:
        return not self._is_waiting or any(report.done() for report in list(self._reports))

    def has_work_for(self, helper: int) -> bool:
        return helper in self._busy or not self._offers.empty()

    def offer(self, work: Callable[[], Outcome]) -> Future[Outcome]:
        """To the next helper that is free."""
        outcome = Future[Outcome]()
        self._offers.put(partial(fulfil, outcome, work))
        return outcome

    def help(self, helper: int) -> None:
        while not self._is_dismissed:
            pause(0, at_once=True)
            with suppress(queue.Empty):
                work = self._offers.get(timeout=WAIT)
                self._busy.add(helper)
                work()
                self._busy.remove(helper)

    def helping(self, helper: int, step: Callable[[int], Outcome]) -> Generator[Outcome, None, None]:
        """The same as the steps of a scheduler's task."""
        with closing(in_slices(partial(self.help, helper))) as slices:
            yield from map(step, slices)

    @contextmanager
    def in_threads(self) -> Iterator[None]:
        """Run the helpers for as long as the block lasts."""
        with ThreadPoolExecutor(max(self.helpers, 1), "bnp-helper") as pool:
            for number in range(self.helpers):
                pool.submit(self.help, number)
            try:
                yield
            finally:
                self._is_dismissed = True

    def _share(self, leader: TreeSearch[NodeType, SolutionType], workers: Workers[NodeType, SolutionType]) -> None:
        loans: dict[Future[Report[NodeType, SolutionType]], Assignment[NodeType, SolutionType]] = {}
        self._reports = loans

        def lend(nodes: list[NodeType], seconds: float) -> None:
            assignment = Assignment.of(leader, nodes, seconds)
            loans[workers.start(assignment)] = assignment

        while not leader.is_finished:
            for done in [each for each in loans if each.done()]:
                merge(leader, loans.pop(done), report := done.result())
                stays = workers.stays_in_subtree and leader.is_depth_first and not self.is_starved
                if stays and report.nodes and not leader.is_finished and workers.idle(len(loans)) > 0:
                    lend(report.nodes, self.loan_seconds)
            lent = {node.number for assignment in loans.values() for node in assignment.nodes}
            free = [node for node in leader.waiting() if node.number not in lent]
            # The root decides what the tree asks, so it stays with the leader.
            works = workers.is_leader_busy or any(node.depth == 0 for node in free[:1])
            self.is_starved = not free
            while len(free) > works and not leader.is_finished and (idle := workers.idle(len(loans))) > 0:
                lend(*workers.portion(free, idle))
            if free and works and not leader.is_finished:
                leader.host(free[0], time.perf_counter() + HOST_SECONDS)
                self.progress.look_at(leader)
            elif loans or free:
                self._wait(loans)
                leader.look_around()
            else:
                return

    def _wait(self, reports: Collection[Future[Any]]) -> None:
        self._is_waiting = bool(reports)
        pause(0, at_once=True)
        wait(reports or [Future()], WAIT, FIRST_COMPLETED)
        self._is_waiting = False


def fulfil(outcome: Future[Outcome], work: Callable[[], Outcome]) -> None:
    try:
        outcome.set_result(work())
    except Exception as error:  # whoever waits for it raises it
        outcome.set_exception(error)
