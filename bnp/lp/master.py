"""What the search needs of a restricted master, whoever solves it."""

from collections.abc import Callable
from typing import Protocol

from bnp.masters.cover.columns import Columns, Solution
from bnp.masters.cover.decisions import Branch
from bnp.masters.cover.nodes import CoverNode


class MasterLP(Protocol):
    """A master LP is one node's covering LP, over the columns that are known so far."""

    def add(self, columns: Columns) -> int:
        """Returns how many of them were new."""

    def restrict_to(self, node: CoverNode) -> None:
        """Fix to zero the columns that the node does not allow."""

    def uncovered(self) -> list[int]:
        """The items of a Farkas ray: no column covers them, so the LP is infeasible."""

    def solution(self) -> Solution: ...

    def probe(self, branch: Branch, pivots: int, target: float) -> float:
        """Estimate the LP value of a child, looking no further than `target`."""

    def warm_start(self, branch: Branch) -> Callable[[], "MasterLP"] | None:
        """What makes a child's LP from this one, unless the host does that itself."""
