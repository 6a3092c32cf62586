"""What observers are told while a run goes on."""

import math
import threading
from collections import deque
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, Literal

from bnp.runtime.limits import Limits
from bnp.runtime.stats import Stats

EventKind = Literal["round", "node", "incumbent", "bound"]


@dataclass(frozen=True, kw_only=True)
class Event:
    """Says that a pricing `round` or a tree `node` ended, or that the `incumbent` or `bound` improved."""

    kind: EventKind
    seconds: float
    lower_bound: Any
    upper_bound: Any
    """Either is None while there is none."""
    nodes: int
    columns: int
    pricing_rounds: int
    depth: int | None = None
    """Of the node, for rounds and nodes."""
    node: int | None = None
    """The node's id, for rounds and nodes. Each run counts from 1, in the order of first visits."""
    parent: int | None = None
    """The id of the node's parent, unless it is a root."""
    decisions: tuple[Any, ...] | None = None
    """From the root down to the node: two labels and whether they share a class, or a master's rows and pairs."""
    lp_value: float | None = None
    """The restricted master's value, for rounds and nodes."""
    lp_bound: float | None = None
    """The bound on the node's LP that a round proved, if it proved one."""
    threshold: float | None = None
    """τ, for rounds."""
    _halt: Callable[[str], None] = field(repr=False)
    _coloring: Callable[[], dict[Hashable, int]] = field(repr=False)
    _solution: Callable[[], Any] = field(repr=False, default=lambda: None)

    def stop(self) -> None:
        """End the run, with the status `stopped` unless its bounds have met."""
        self._halt("stopped")

    def coloring(self) -> dict[Hashable, int]:
        """The run's best colouring (or cover) at the time of this call: a class number for each label."""
        return self._coloring()

    def solution(self) -> list[tuple[Any, int]] | None:
        """A master's best solution at the time of this call, if it has one: columns and their counts."""
        return None if (plan := self._solution()) is None else list(plan)


class Events:
    """Takes a run's progress from any thread, and calls the observers in the caller's alone."""

    def __init__(self, observers: list[Callable[[Event], object]], limits: Limits, stats: Stats) -> None:
        self.observers = observers
        self.lower_bound: float = 0
        self.upper_bound: float = 0
        self.coloring: Callable[[], dict[Hashable, int]] = dict
        self.solution: Callable[[], Any] = lambda: None
        self.maximizes = False
        """Whether the search has negated the user's objective, which events turn back."""
        self._limits, self._stats = limits, stats
        self._waiting: deque[Event] = deque()
        self._emitting = threading.Lock()
        self._own_thread = threading.current_thread()

    def announce(self, lower_bound: float, upper_bound: float) -> None:
        """Take the bounds of the whole run, and tell of those that are better."""
        if upper_bound < self.upper_bound:
            self.upper_bound = upper_bound
            self.emit("incumbent")
        if lower_bound > self.lower_bound:
            self.lower_bound = lower_bound
            self.emit("bound")

    def emit(self, kind: EventKind, **details: Any) -> None:
        if not self.observers:
            return
        with self._emitting:  # so that the events are in the order of their figures
            details = dict(self._stats.counts) | details
            lower, upper = in_users_sense(self.lower_bound, self.upper_bound, self.maximizes)
            for name in ("lp_value", "lp_bound") if self.maximizes else ():
                details[name] = details.get(name) and -details[name]
            event = Event(
                kind=kind,
                seconds=self._limits.seconds,
                lower_bound=lower,
                upper_bound=upper,
                _halt=self._limits.token.cancel,
                _coloring=self.coloring,
                _solution=self.solution,
                **details,
            )
            self._waiting.append(event)
        if threading.current_thread() is self._own_thread:
            self.deliver()

    def deliver(self) -> None:
        while self._waiting:
            event = self._waiting.popleft()
            for observer in self.observers:
                observer(event)


def in_users_sense(lower: float, upper: float, maximizes: bool) -> tuple[float | None, float | None]:
    """From the bounds of a search, which minimises. One that says nothing is None."""
    lower, upper = (-upper, -lower) if maximizes else (lower, upper)
    return None if lower == -math.inf else lower, None if upper == math.inf else upper
