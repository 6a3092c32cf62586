"""Divides a search's time between its tree and its heuristics.

A seed must repeat a run, so no clock is read. *Effort* is an estimate of seconds from the sizes of the work done.

A heuristic with the share s may have spent s·√(t·r), where t is the tree's effort so far, and r was the tree's effort
at the heuristic's first call or its latest success. So it has s·t while it succeeds, and ever less of t afterwards.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager

from bnp.masters.linear.formulation import MasterBounds

CALL = 5e-5  # of a pricer, beside what it reports itself
COLUMN = 2e-5
ROUND = 4e-4
LP_ENTRY = 1e-8  # for each row times each column, in one round
VISIT = 1e-3
ROW = 5e-6  # in one visit
LISTED_TERM = 4e-9
LEAST_EFFORT = 0.1
OVERDRAFT = 0.25
URGENCY = 5  # times the share, while there is no solution


class Effort:
    def __init__(self) -> None:
        self.of_tree = 0.0
        self.share: Share | None = None
        """That of the heuristic which is running."""

    @property
    def is_overdrawn(self) -> bool:
        """Whether a heuristic is so far beyond its share that it must make do with the columns at hand."""
        return self.share is not None and self.share.left < -OVERDRAFT * (1 + self.of_tree)

    def spend(self, seconds: float) -> None:
        if self.share is None:
            self.of_tree += seconds
        else:
            self.share.spent += seconds


class Share:
    """One heuristic's account."""

    def __init__(self, heuristic: object, effort: Effort, bounds: MasterBounds) -> None:
        self.spent = 0.0
        self._heuristic, self._effort, self._bounds = heuristic, effort, bounds
        self._reference = 0.0

    @property
    def left(self) -> float:
        tree, fraction = max(self._effort.of_tree, LEAST_EFFORT), getattr(self._heuristic, "share", math.inf)
        if self._bounds.wanted == math.inf:
            return URGENCY * fraction * tree - self.spent
        return fraction * math.sqrt(tree * (self._reference or tree)) - self.spent

    @contextmanager
    def running(self) -> Iterator[None]:
        self._effort.share, upper, spent = self, self._bounds.upper, self.spent
        try:
            yield
        finally:
            self._effort.share = None
        if self._bounds.upper < upper or spent == 0 < self.spent:
            self._reference = max(self._effort.of_tree, LEAST_EFFORT)
