"""Some of a run's pricing problems with their answers, by which a checkpoint knows a user's pricer again.

A fingerprint shows what a pricer holds. These also show what it reads from a file or asks of another program.
"""

from collections import Counter
from typing import Generic, TypeVar

Witness = TypeVar("Witness")

SPACING = 1.25  # between the numbers of the calls that are kept, if there is one pricer
WIDEST_SPACING = 8


class Witnesses(Generic[Witness]):
    """They are spread over the whole run, ever more thinly, so that putting them again takes little time."""

    def __init__(self, subproblems: int = 1) -> None:
        self.kept: list[Witness] = []
        self._spacing = min(SPACING ** min(subproblems, 100), WIDEST_SPACING)
        self._calls, self._wanted = Counter[int](), Counter[int]()

    def wants_next(self, subproblem: int = 0) -> bool:
        """Count a call, and say whether to keep it."""
        self._calls[subproblem] += 1
        is_wanted = self._calls[subproblem] >= self._spacing ** self._wanted[subproblem]
        self._wanted[subproblem] += is_wanted
        return is_wanted

    def restore(self, kept: list[Witness], subproblems: list[int]) -> None:
        """From a checkpoint. A resumed run goes on as thinly."""
        self.kept[:], self._wanted = kept, Counter(subproblems)
