"""What all parts of one run share: options, limits, counters, the overall bounds and the observers."""

import logging
import random
import threading
import time
from collections import deque
from collections.abc import Callable, Hashable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any, NamedTuple

from bnp.contracts import PricingProblem
from bnp.cores import Cores
from bnp.events import Event, EventKind
from bnp.limits import SETTLED, Limits
from bnp.options import Options, as_list
from bnp.pausing import pause
from bnp.plugins import Instance, Plugin
from bnp.toolkit import Toolkit
from bnp.trace import tracing

if TYPE_CHECKING:
    from bnp.checkpoints.keeper import Checkpoint
    from bnp.proof.writer import Writer


class Counts(NamedTuple):
    nodes: int
    columns: int
    pricing_rounds: int
    usage: dict[tuple[str, str], dict[str, float]]


class Run:
    def __init__(self, options: Options, toolkit: Toolkit) -> None:
        self.options = options
        self.toolkit = toolkit
        if options.scip_parameters:
            from bnp.scip.parameters import validate

            validate(options.scip_parameters)
        self.limits = Limits(options.time_limit, options.memory_limit, heeds_sigterm=options.checkpoint is not None)
        counts_its_steps = options.node_limit is not None or options.trace is not None
        needs_a_tree = counts_its_steps or options.scheduler is not None
        is_for_bnp = toolkit.named or options.preset or options.scip_parameters or needs_a_tree
        self.engine = "bnp" if is_for_bnp else options.engine
        self.cores = Cores(int(options.threads))
        self.writer: Writer | None = None
        self.checkpoint: Checkpoint | None = None
        self.client: Any = None
        """Dask's, if trees are shared out."""
        self.method_seconds: dict[str, float] = {}
        self.lower_bound: float = 0
        self.upper_bound: float = 0
        self.coloring: Callable[[], dict[Hashable, int]] = dict
        self.nodes = self.columns = self.pricing_rounds = self.tasks = 0
        self.has_ended = False
        self.work = 0
        """A repeatable measure of the search's effort, roughly in nanoseconds."""
        self._usage: dict[tuple[str, str], dict[str, float]] = {}
        self._observers = as_list(options.observer)
        self._events: deque[Event] = deque()
        self._emitting = threading.Lock()
        self._own_thread = threading.current_thread()
        self._random = random.Random(int(options.seed))

    @contextmanager
    def active(self) -> Iterator[None]:
        """Watch the limits and write the trace."""
        self._own_thread = threading.current_thread()
        with ExitStack() as stack:
            if self.options.trace is not None:
                self._observers.append(stack.enter_context(tracing(self.options.trace)))
            stack.enter_context(self.limits.watched())
            try:
                yield
            finally:
                self.has_ended = True

    def spend(self, work: int) -> None:
        self.work += work
        pause(work)

    def next_seed(self) -> int:
        return self._random.getrandbits(31)

    def surroundings(self) -> dict[str, Any]:
        """The fields that every plugin's argument has."""
        return {"_limits": self.limits, "seed": self.next_seed(), "threads": 1}

    def call(self, instance: Instance, argument: Any) -> Any:
        usage = self.usage(instance.plugin)
        usage["calls"] += 1
        started = time.perf_counter()
        try:
            return instance.call(argument)
        finally:
            usage["seconds"] += time.perf_counter() - started

    def call_pricer(self, pricer: Instance, problem: PricingProblem) -> Any:
        """With as many threads as are free."""
        if self.cores.threads == 1:
            return self.call(pricer, problem)
        usage = self.usage(pricer.plugin)
        with self.cores.for_pricing(usage["seconds"] / max(usage["calls"], 1)) as problem.threads:
            return self.call(pricer, problem)

    def usage(self, plugin: Plugin) -> dict[str, float]:
        key = plugin.kind, plugin.name
        if key not in self._usage:
            columns = {"columns": 0} if plugin.kind in ("pricer", "heuristic") else {}
            self._usage[key] = {"calls": 0, **columns, "seconds": 0.0}
        return self._usage[key]

    def take_counts(self) -> Counts:
        """And count from zero again."""
        counts = Counts(self.nodes, self.columns, self.pricing_rounds, self._usage)
        self.nodes, self.columns, self.pricing_rounds, self._usage = 0, 0, 0, {}
        return counts

    def add_counts(self, counts: Counts) -> None:
        self.nodes += counts.nodes
        self.columns += counts.columns
        self.pricing_rounds += counts.pricing_rounds
        for key, usage in counts.usage.items():
            totals = self._usage.setdefault(key, {})
            totals |= {name: totals.get(name, 0) + value for name, value in usage.items()}

    def admit_node(self) -> bool:
        """Count one more node, unless a limit forbids it."""
        if self.options.node_limit is not None and self.nodes >= self.options.node_limit:
            self.limits.halt("node_limit")
        if self.limits.stopped:
            return False
        self.nodes += 1
        return True

    def admit_size(self, vertices: int, most: int, purpose: str) -> bool:
        if vertices > most:
            message = f"{vertices:,} vertices remain after reductions, and {purpose} has memory for {most:,}"
            logging.getLogger("bnp").warning(message)
            self.limits.halt("memory_limit")
        return vertices <= most

    def emit(self, kind: EventKind, **details: Any) -> None:
        if not self._observers:
            return
        with self._emitting:  # so that the events are in the order of their figures
            event = Event(
                kind=kind,
                seconds=self.limits.seconds,
                lower_bound=self.lower_bound,
                upper_bound=self.upper_bound,
                nodes=self.nodes,
                columns=self.columns,
                pricing_rounds=self.pricing_rounds,
                _halt=self.limits.halt,
                _coloring=self.coloring,
                **details,
            )
            self._events.append(event)
        if threading.current_thread() is self._own_thread:
            self.deliver_events()

    def deliver_events(self) -> None:
        """Observers are called in the caller's thread alone, so events from other threads wait for this."""
        while self._events:
            event = self._events.popleft()
            for observer in self._observers:
                observer(event)

    def outcome(self, optimal: bool, decided: bool = False) -> dict[str, Any]:
        """The fields that every result has."""
        stats: dict[str, Any] = {"nodes": self.nodes, "columns": self.columns}
        stats["pricing_rounds"] = self.pricing_rounds
        uncalled = [plugin for plugin in self.toolkit.named if self.usage(plugin)["calls"] == 0]
        called_kinds = {plugin.kind for plugin in self.toolkit.named if plugin not in uncalled}
        for plugin in uncalled:
            is_spare = plugin.kind == "threshold" or (plugin.built_in and plugin.kind in called_kinds)
            if (optimal or decided) and not is_spare:
                logging.getLogger("bnp").warning("the bounds closed before the %s was called", plugin)
        for kind, title in (("pricer", "pricers"), ("heuristic", "heuristics"), ("branching", "branching")):
            stats[title] = {name: usage for (other, name), usage in self._usage.items() if other == kind}
        if self.method_seconds:
            stats["methods"] = self.method_seconds
        if self.options.scheduler is not None:
            stats["tasks"] = self.tasks
        if self.checkpoint:
            stats["earlier"] = self.checkpoint.earlier
        if not optimal and self.limits.reason in (None, SETTLED):
            raise RuntimeError("the search ended with open bounds and no limit; please report this")
        return {
            "status": "optimal" if optimal else "decided" if decided else self.limits.reason,
            "seconds": self.limits.seconds,
            "stats": stats,
        }
