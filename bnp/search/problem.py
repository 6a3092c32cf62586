"""The plain data of a search: the problem, its subproblems, and LP solutions."""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, Self

from bnp.kernels.compiler import BitMatrix, Bitset, Floats
from bnp.search.floors import Floors

if TYPE_CHECKING:
    from bnp.search.side_lp import SideLP

MAXIMUM_ITEMS = 30_000  # conflicts are a bit matrix
SCALE = 1 << 36  # the weight of a dual value of 1; with the limit above, weights sum to less than 2^53
TOLERANCE = 1e-6  # for LP values, which steer the search and never bound it


@dataclass(frozen=True, eq=False)
class CoveringProblem:
    """A set of items is feasible if it holds no conflict and passes `test`. Subsets stay feasible."""

    labels: Sequence[Hashable]
    conflicts: BitMatrix
    test: Callable[[list[Any]], bool] | None = None

    def __len__(self) -> int:
        return len(self.labels)


class Decision(NamedTuple):
    """Two items share a class, or do not."""

    first: int
    second: int
    same: bool


class GroupDecision(NamedTuple):
    """A decision, with all the items of its two groups."""

    decision: Decision
    first: Bitset
    second: Bitset


@dataclass(eq=False, kw_only=True)
class Subproblem:
    decisions: tuple[Decision, ...] = ()
    columns: BitMatrix
    """Useful sets of items, which respect the decisions."""
    floors: Floors
    listed: bool = False
    """Whether every class that still matters is a subset of one of the columns."""
    number: int
    """Its name in the proof."""
    bound: int
    """No cover that respects the decisions is both smaller than this and of any use."""
    lp_bound: float
    """A lower bound on the LP optimum. It only steers the thresholds."""
    started: bool = False
    start_lp: "Callable[[], SideLP] | None" = None
    """A warm start, which may be dropped."""

    def portable(self) -> Self:
        """A copy that is only data."""
        return replace(self, start_lp=None)


class Solution(NamedTuple):
    """An optimum of the restricted master."""

    value: float
    duals: Floats
    columns: BitMatrix
    values: Floats

    def support(self) -> BitMatrix:
        return self.columns.take((self.values > TOLERANCE).nonzero()[0], axis=0)

    def least_cover(self) -> int:
        """The most that this LP can prove, however many columns it gains."""
        return math.ceil(self.value - TOLERANCE)


class Relaxation(Protocol):
    """A node's solved LP."""

    def solution(self) -> Solution: ...

    def probe(self, step: GroupDecision, pivots: int, enough: float) -> float:
        """Estimate the LP value after one more decision, looking no further than `enough`."""
