"""What a run counts as it goes."""

import copy
import threading
import time
from collections import Counter
from collections.abc import Callable
from typing import Any

_PLUGINS = {"pricer": "pricers", "heuristic": "heuristics", "branching": "branching"}
SECTIONS = _PLUGINS | {"audit": "audits"}
GENERAL_SECTIONS = _PLUGINS | {"separator": "separators"}


class _Untimed(threading.local):
    """These are the seconds that a thread has spent on what is no plugin's fault."""

    def __init__(self) -> None:
        self.paused = self.compiling = 0.0
        self.compilations: list[float] = []
        """When each of those that are under way began."""


untimed = _Untimed()


class Stats:
    """The statistics are the counters behind `Result.stats`."""

    def __init__(self) -> None:
        self.counts = Counter(nodes=0, columns=0, pricing_rounds=0)
        self.fallbacks: Counter[str] = Counter()
        """How often the run had to do without something, by cause."""
        self.method_seconds: dict[str, float] = {}
        self.cuts = 0
        self.assignments = 0
        """How many the workers of a cluster have finished."""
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

    def timed(self, kind: str, name: str, function: Callable[[Any], Any], argument: Any) -> Any:
        """Call a plugin. Its seconds leave out the time that it was paused, or that Numba compiled it."""
        usage = self.usage(kind, name)
        usage["calls"] += 1
        started, paused, compiling = time.perf_counter(), untimed.paused, untimed.compiling
        try:
            return function(argument)
        finally:
            compiled = untimed.compiling - compiling
            usage["compile_seconds"] += compiled
            usage["seconds"] += time.perf_counter() - started - compiled - (untimed.paused - paused)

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
        self.counts.update(other.counts)
        self.cuts += other.cuts
        self.fallbacks.update(other.fallbacks)
        for key, usage in other._usage.items():
            totals = self.usage(*key)
            totals |= {name: totals[name] + value for name, value in usage.items()}

    def as_dict(self, sections: dict[str, str] = SECTIONS) -> dict[str, Any]:
        plugins = {
            section: {name: usage for (other, name), usage in self._usage.items() if other == kind}
            for kind, section in sections.items()
        }
        methods = {"methods": self.method_seconds} if self.method_seconds else {}
        earlier = {"earlier": self.earlier} if self.earlier else {}
        others = {"root_bound": self.root and float(self.root[0]), "fallbacks": dict(self.fallbacks)}
        return {**self.counts, **plugins, **methods, **earlier, **others}
