"""What a run counts as it goes."""

import copy
import threading
import time
from collections import Counter
from collections.abc import Callable
from typing import Any, TypeVar

SECTIONS = {
    "lp": "lp",
    "pricer": "pricers",
    "audit": "audits",
    "heuristic": "heuristics",
    "branching": "branching",
    "separator": "separators",
    "stabilizer": "stabilizers",
    "threshold": "thresholds",
}
"""For each kind of timed call, its key in a result's `stats`."""

Argument = TypeVar("Argument")
Answer = TypeVar("Answer")


class _Untimed(threading.local):
    """The seconds of one thread that a timed call must leave out."""

    def __init__(self) -> None:
        self.elsewhere = 0.0
        """Paused, or in another timed call."""
        self.compiling = 0.0
        self.compilations: list[float] = []
        """When each of those that are under way began."""


untimed = _Untimed()


class Stats:
    """The counters behind `Result.stats`."""

    def __init__(self) -> None:
        self.counts = Counter(nodes=0, columns=0, pricing_rounds=0)
        self.fallbacks: Counter[str] = Counter()
        """How often the run had to do without something, by cause."""
        self.method_seconds: dict[str, float] = {}
        self.cuts = 0
        self.assignments: int | None = None
        """How many the workers in other processes have finished, if there are any."""
        self.earlier: dict[str, Any] | None = None
        """The totals of the runs before this one, if there is a checkpoint."""
        self.root: tuple[float, Any, Any] | None = None
        """The bound, the solution and the labels of the root LP with the best bound."""
        self.work = 0
        """A repeatable measure of the search's effort, roughly in nanoseconds."""
        self._usage: dict[tuple[str, str], dict[str, float]] = {}

    def usage(self, kind: str, name: str) -> dict[str, float]:
        """One plugin's counters."""
        if (kind, name) not in self._usage:
            columns = {"columns": 0} if kind in ("pricer", "heuristic") else {}
            self._usage[kind, name] = {"calls": 0, **columns, "seconds": 0.0, "compile_seconds": 0.0}
        return self._usage[kind, name]

    def timed(self, kind: str, name: str, function: Callable[[Argument], Answer], argument: Argument) -> Answer:
        """No second counts twice: a dive's seconds leave out those of the pricers and the LP that it calls."""
        usage = self.usage(kind, name)
        usage["calls"] += 1
        started, elsewhere, compiling = time.perf_counter(), untimed.elsewhere, untimed.compiling
        try:
            return function(argument)
        finally:
            seconds, compiled = time.perf_counter() - started, untimed.compiling - compiling
            usage["compile_seconds"] += compiled
            usage["seconds"] += seconds - compiled - (untimed.elsewhere - elsewhere)
            untimed.elsewhere, untimed.compiling = elsewhere + seconds, compiling

    def without_root(self) -> "Stats":
        """A view that counts into these, but keeps a root LP of its own."""
        view = copy.copy(self)
        view.root = None
        return view

    def take(self) -> "Stats":
        """The counts so far. This object counts from zero again."""
        taken = Stats()
        for name in ("counts", "cuts", "fallbacks", "_usage"):
            vars(taken)[name], vars(self)[name] = vars(self)[name], vars(taken)[name]
        return taken

    def add(self, other: "Stats") -> None:
        """Take what a worker has counted in one assignment."""
        self.assignments = (self.assignments or 0) + 1
        self.counts.update(other.counts)
        self.cuts += other.cuts
        self.fallbacks.update(other.fallbacks)
        for key, usage in other._usage.items():
            totals = self.usage(*key)
            totals |= {name: totals[name] + value for name, value in usage.items()}

    def as_dict(self, seconds: float) -> dict[str, Any]:
        """For a run that has taken so long."""
        sections = {
            section: {name: usage for (other, name), usage in self._usage.items() if other == kind}
            for kind, section in SECTIONS.items()
        }
        timed = sum(each["seconds"] + each["compile_seconds"] for rows in sections.values() for each in rows.values())
        optional = {"methods": self.method_seconds or None, "earlier": self.earlier, "tasks": self.assignments}
        return {
            **self.counts,
            **sections,
            "other_seconds": max(seconds - timed, 0),
            **{name: value for name, value in optional.items() if value is not None},
            "root_bound": self.root and float(self.root[0]),
            "fallbacks": dict(self.fallbacks),
        }
