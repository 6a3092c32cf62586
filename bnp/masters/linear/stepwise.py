"""The base of heuristics whose attempts can pause once their share of the effort is spent."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

from bnp.masters.linear.contracts import MasterNode
from bnp.masters.linear.parts import Plan

Steps = Iterator[Plan | None]


class Stepwise(ABC):
    """Each call goes on with the attempt that is under way, or else starts one."""

    capabilities = ("threads",)

    def __init__(self) -> None:
        self._attempt: Steps | None = None

    def run(self, node: MasterNode) -> Plan | None:
        attempt, self._attempt = self.steps(node) if self._attempt is None or node.is_stuck else self._attempt, None
        for plan in attempt:
            if plan is not None or node.stop[0] or (node.effort_left <= 0 and not node.is_stuck):
                self._attempt = attempt
                return plan
        return None

    @abstractmethod
    def steps(self, node: MasterNode) -> Steps:
        """One attempt. It yields wherever it may pause, and `take` offers each whole LP solution by itself."""
