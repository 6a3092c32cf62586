"""Shares one tree among the threads of this process. The kernels release the GIL, so they run side by side.

The *leader* owns the frontier and the proof, and works on the deepest nodes. It lends the shallowest to *helpers*.
A loan changes nothing until it comes back, so a checkpoint is whole at any time.
"""

import math
import queue
import time
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Generic

from bnp.model.bounds import SolutionType
from bnp.model.nodes import NodeType
from bnp.runtime.pausing import pause
from bnp.runtime.scheduler import Outlook
from bnp.runtime.threads import ThreadBudget
from bnp.tree.frontier import Frontier
from bnp.tree.notebook import Notebook, take_back, wants_proof
from bnp.tree.search import LPType, Search, VisitType

LOAN_SECONDS = 1.0
HOST_SECONDS = 0.2  # a host that goes on below its node looks up this often
WAIT = 0.01
FIRST_NODES = 8  # are too few to judge a tree by
GOOD_PACE, POOR_PACE = 0.005, 0.0002
NARROW_GAP = 2  # with a wider one, this tree is far from the last


class Progress:
    """The progress of a tree is how fast its open share shrinks, where a node at depth d has the share 2^-d."""

    def __init__(self) -> None:
        self.outlook = Outlook.FAIR
        self._looks = 0
        self._earlier = [1.0, 1.0]
        """The open share at the latest two powers of two."""

    def look_at(self, search: Search[NodeType, VisitType, LPType, SolutionType]) -> None:
        share = sum(0.5 ** min(node.depth, 1000) for node in search.frontier)
        self._looks += 1
        if self._looks.bit_count() == 1:
            self._earlier = [self._earlier[1], share]
        pace = 1 - share / self._earlier[0] if share else 1
        if self._looks > FIRST_NODES and pace >= GOOD_PACE and search.bounds.upper - search.bounds.target <= NARROW_GAP:
            self.outlook = Outlook.GOOD
        else:
            self.outlook = Outlook.POOR if self._looks > 3 * FIRST_NODES and pace < POOR_PACE else Outlook.FAIR


@dataclass(eq=False)
class _Loan(Generic[NodeType, VisitType, LPType, SolutionType]):
    """Some open nodes, in the frontier of a helper's own search."""

    search: Search[NodeType, VisitType, LPType, SolutionType]
    nodes: list[NodeType]
    notebook: Notebook
    is_recalled: bool = False
    returned: Future[None] = field(default_factory=Future)

    def work(self, seconds: float) -> None:
        search, deadline = self.search, time.perf_counter() + seconds
        try:
            while not search.is_finished and (node := next(iter(search.waiting()), None)):
                search.host(node, min(time.perf_counter() + HOST_SECONDS, deadline))
                if self.is_recalled or time.perf_counter() >= deadline:
                    break
        except Exception as error:  # the leader raises it
            self.returned.set_exception(error)
        else:
            self.returned.set_result(None)


class Team:
    """A team is a leader and some helpers. Whoever makes it gives each helper a thread that calls `help`."""

    def __init__(self, helpers: int, loan_seconds: float = math.inf, has_rivals: bool = True) -> None:
        """`has_rivals` says that other methods could use the cores."""
        self.helpers, self._has_rivals = helpers, has_rivals
        self.progress = Progress()
        self._loan_seconds = min(loan_seconds, LOAN_SECONDS)
        # A SimpleQueue with several readers can outwait its timeout.
        self._offers: queue.Queue[Callable[[], None]] = queue.Queue()
        self._returns: list[Future[None]] = []
        """Of the loans that are out."""
        self._is_waiting = self._is_dismissed = False
        self._busy: set[object] = set()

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

    @property
    def is_fully_employed(self) -> bool:
        return 0 < self.helpers == len(self._returns)

    def leader_has_work(self) -> bool:
        return not self._is_waiting or any(returned.done() for returned in self._returns)

    def has_work_for(self, helper: int) -> bool:
        return helper in self._busy or not self._offers.empty()

    def help(self, helper: int) -> None:
        while not self._is_dismissed:
            pause(0, at_once=True)
            with suppress(queue.Empty):
                work = self._offers.get(timeout=WAIT)
                self._busy.add(helper)
                work()
                self._busy.remove(helper)

    def lead(self, leader: Search[NodeType, VisitType, LPType, SolutionType]) -> None:
        """Work through the frontier, until no node is waiting or the search is finished."""
        runtime = replace(leader.runtime.child(), threads=ThreadBudget(1))
        spare: list[Search[NodeType, VisitType, LPType, SolutionType]] = []
        loans: list[_Loan[NodeType, VisitType, LPType, SolutionType]] = []
        try:
            while not leader.is_finished:
                for loan in [loan for loan in loans if loan.returned.done()]:
                    loans.remove(loan)
                    remaining = self._take_back(leader, loan)
                    # Depth first, each thread stays in its own subtree, or the open nodes would pile up.
                    stays = leader.is_depth_first and remaining and not (loan.is_recalled or leader.is_finished)
                    if stays and self._may_lend():
                        loans.append(self._lend(leader, loan.search, remaining))
                    else:
                        spare.append(loan.search)
                lent = {node for loan in loans for node in loan.nodes}
                free = [node for node in leader.waiting() if node not in lent]
                while len(free) > 1 and self._may_lend():
                    node = free.pop(-1 if leader.is_depth_first else 1)
                    loans.append(self._lend(leader, spare.pop() if spare else leader.replica(runtime), [node]))
                if free and not leader.is_finished:
                    leader.host(free[0], time.perf_counter() + (HOST_SECONDS if self.helpers else math.inf))
                    self.progress.look_at(leader)
                elif loans:
                    for loan in loans:
                        loan.is_recalled = True
                    self._wait_for_a_loan()
                else:
                    return
        finally:
            runtime.token.cancel()
            self.progress, self._returns = Progress(), []

    def _may_lend(self) -> bool:
        """The last helper's core is better spent on heuristics, unless the tree is closing in."""
        return len(self._returns) < self.helpers - (self._has_rivals and self.progress.outlook is not Outlook.GOOD)

    def _lend(
        self,
        leader: Search[NodeType, VisitType, LPType, SolutionType],
        helper: Search[NodeType, VisitType, LPType, SolutionType],
        nodes: list[NodeType],
    ) -> _Loan[NodeType, VisitType, LPType, SolutionType]:
        helper.proof, helper.frontier = (notebook := Notebook(wants_proof(leader))), Frontier()
        helper.frontier.replace([], nodes)
        helper.bounds.offer(leader.bounds.incumbent)
        loan = _Loan(helper, nodes, notebook)
        self._returns.append(loan.returned)
        self._offers.put(partial(loan.work, self._loan_seconds))
        return loan

    def _wait_for_a_loan(self) -> None:
        self._is_waiting = True
        pause(0, at_once=True)
        wait(self._returns, WAIT, FIRST_COMPLETED)
        self._is_waiting = False

    def _take_back(
        self,
        leader: Search[NodeType, VisitType, LPType, SolutionType],
        loan: _Loan[NodeType, VisitType, LPType, SolutionType],
    ) -> list[NodeType]:
        """Returns the nodes that are still open."""
        loan.returned.result()
        self._returns.remove(loan.returned)
        leader.bounds.unchecked |= loan.search.bounds.unchecked
        leader.bounds.offer(loan.search.bounds.incumbent)
        take_back(leader, loan.nodes, remaining := list(loan.search.frontier)[::-1], loan.notebook.steps)
        return remaining
