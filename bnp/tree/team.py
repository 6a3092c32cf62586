"""Shares one tree among the threads of this process. The kernels release the GIL, so they run side by side.

The *leader* owns the frontier and the proof, and works on the deepest nodes. It lends the shallowest to *helpers*.
A loan changes nothing until it comes back, so a checkpoint is whole at any time.
"""

import math
import queue
import time
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace

from bnp.model.nodes import Node
from bnp.runtime.pausing import pause
from bnp.runtime.scheduler import Outlook
from bnp.runtime.threads import ThreadBudget
from bnp.tree.covering import CoveringProcessor
from bnp.tree.frontier import Frontier
from bnp.tree.notebook import Notebook, take_back, wants_proof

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

    def look_at(self, processor: CoveringProcessor) -> None:
        share = sum(0.5 ** min(node.depth, 1000) for node in processor.frontier)
        self._looks += 1
        if self._looks.bit_count() == 1:
            self._earlier = [self._earlier[1], share]
        pace = 1 - share / self._earlier[0] if share else 1
        if (
            self._looks > FIRST_NODES
            and pace >= GOOD_PACE
            and processor.bounds.upper - processor.goal.target <= NARROW_GAP
        ):
            self.outlook = Outlook.GOOD
        else:
            self.outlook = Outlook.POOR if self._looks > 3 * FIRST_NODES and pace < POOR_PACE else Outlook.FAIR


@dataclass(eq=False)
class _Loan:
    """A loan is some open nodes, in the frontier of a helper's own processor."""

    processor: CoveringProcessor
    nodes: list[Node]
    notebook: Notebook
    is_recalled: bool = False
    returned: Future[None] = field(default_factory=Future)


class Team:
    """A team is a leader and some helpers. Whoever makes it gives each helper a thread that calls `help`."""

    def __init__(self, helpers: int, loan_seconds: float = math.inf, has_rivals: bool = True) -> None:
        """`has_rivals` says that other methods could use the cores."""
        self.helpers, self._has_rivals = helpers, has_rivals
        self.progress = Progress()
        self._loan_seconds = min(loan_seconds, LOAN_SECONDS)
        self._offers: queue.Queue[_Loan] = queue.Queue()  # a SimpleQueue with several readers can outwait its timeout
        self._loans: list[_Loan] = []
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
        return 0 < self.helpers == len(self._loans)

    def leader_has_work(self) -> bool:
        return not self._is_waiting or any(loan.returned.done() for loan in self._loans)

    def has_work_for(self, helper: int) -> bool:
        return helper in self._busy or not self._offers.empty()

    def help(self, helper: int) -> None:
        while not self._is_dismissed:
            pause(0, at_once=True)
            with suppress(queue.Empty):
                loan = self._offers.get(timeout=WAIT)
                self._busy.add(helper)
                try:
                    loan.returned.set_result(self._work_on(loan))  # type: ignore[func-returns-value]
                except Exception as error:  # the leader raises it
                    loan.returned.set_exception(error)
                self._busy.remove(helper)

    def lead(self, leader: CoveringProcessor) -> None:
        """Work through the frontier, until it is empty or the search is finished."""
        runtime = replace(leader.runtime.child(), threads=ThreadBudget(1))
        spare: list[CoveringProcessor] = []
        try:
            while len(leader.frontier) and not leader.is_finished:
                spare += self._take_back_loans(leader)
                lent = {node for loan in self._loans for node in loan.nodes}
                free = [node for node in leader.frontier if node not in lent]
                while len(free) > 1 and self._may_lend():
                    self._lend(leader, spare.pop() if spare else leader.replica(runtime), [free.pop()])
                if free and not leader.is_finished:
                    leader.setup.host(
                        leader, free[0], time.perf_counter() + (HOST_SECONDS if self.helpers else math.inf)
                    )
                    self.progress.look_at(leader)
                elif self._loans:
                    self._recall_loans()
        finally:
            runtime.token.cancel()
            self.progress, self._loans = Progress(), []

    def _may_lend(self) -> bool:
        """The last helper's core is better spent on heuristics, unless the tree is closing in."""
        return len(self._loans) < self.helpers - (self._has_rivals and self.progress.outlook is not Outlook.GOOD)

    def _lend(self, leader: CoveringProcessor, helper: CoveringProcessor, nodes: list[Node]) -> None:
        helper.proof, helper.frontier = (notebook := Notebook(wants_proof(leader))), Frontier()
        helper.frontier.replace([], nodes)
        helper.bounds.offer(leader.bounds.cover)
        self._loans.append(loan := _Loan(helper, nodes, notebook))
        self._offers.put(loan)

    def _work_on(self, loan: _Loan) -> None:
        processor, deadline = loan.processor, time.perf_counter() + self._loan_seconds
        while len(processor.frontier) and not processor.is_finished:
            until = min(time.perf_counter() + HOST_SECONDS, deadline)
            processor.setup.host(processor, next(iter(processor.frontier)), until)
            if loan.is_recalled or time.perf_counter() >= deadline:
                return

    def _recall_loans(self) -> None:
        for loan in self._loans:
            loan.is_recalled = True
        self._is_waiting = True
        pause(0, at_once=True)
        wait([loan.returned for loan in self._loans], WAIT, FIRST_COMPLETED)
        self._is_waiting = False

    def _take_back_loans(self, leader: CoveringProcessor) -> Iterator[CoveringProcessor]:
        """Yields the processors that are free again."""
        for loan in [loan for loan in self._loans if loan.returned.done()]:
            loan.returned.result()
            self._loans.remove(loan)
            leader.bounds.unchecked |= loan.processor.bounds.unchecked
            leader.bounds.offer(loan.processor.bounds.cover)
            take_back(leader, loan.nodes, remaining := list(loan.processor.frontier)[::-1], loan.notebook.steps)
            # Each thread stays in its own subtree, or the open nodes would pile up.
            if remaining and self._may_lend() and not (loan.is_recalled or leader.is_finished):
                self._lend(leader, loan.processor, remaining)
            else:
                yield loan.processor
