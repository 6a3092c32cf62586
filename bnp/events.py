"""What observers are told while a run goes on."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Literal

EventKind = Literal["round", "node", "incumbent", "bound"]


@dataclass(frozen=True, kw_only=True)
class Event:
    """A pricing `round` or a tree `node` ended, or the `incumbent` or the lower `bound` improved."""

    kind: EventKind
    seconds: float
    lower_bound: float
    upper_bound: float
    nodes: int
    columns: int
    pricing_rounds: int
    depth: int | None = None
    """Of the node, for rounds and nodes."""
    lp_value: float | None = None
    """The restricted master's value, for rounds and nodes."""
    lp_bound: float | None = None
    """The bound on the node's LP that a round proved, if it proved one."""
    threshold: float | None = None
    """τ, for rounds."""
    _halt: Callable[[str], None] = field(repr=False)
    _coloring: Callable[[], dict[Hashable, int]] = field(repr=False)

    def stop(self) -> None:
        """End the run, with the status `stopped` unless its bounds have met."""
        self._halt("stopped")

    def coloring(self) -> dict[Hashable, int]:
        """The run's best colouring (or cover) at the time of this call: a class number for each label."""
        return self._coloring()
