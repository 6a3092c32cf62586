"""Checks branching rules, heuristics and thresholds by running the solver with them."""

import logging
import random
import threading
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations
from typing import Any, ClassVar, Self

import networkx as nx

import bnp
from bnp.errors import PluginError
from bnp.testing.brute_force import fewest_colors
from bnp.testing.internals import Plugin, load_chain
from bnp.testing.trials import chunks, run_trials

WIDE = 66  # vertices, so that bitsets take a second word


@dataclass(frozen=True, kw_only=True)
class GraphCase:
    SHRINKING_ATTEMPTS: ClassVar[int] = 150  # each is a whole run

    vertices: tuple[str, ...]
    edges: tuple[tuple[str, str], ...]
    options: dict[str, Any]
    """For `bnp.solve`, beside the plugin."""
    kind: str
    stopped: bool
    """Whether the stop flag goes up just before the plugin's first call."""

    def graph(self) -> "nx.Graph":
        graph = nx.empty_graph(self.vertices)
        graph.add_edges_from(self.edges)
        return graph

    def simpler(self) -> Iterator[Self]:
        for dropped in map(set, chunks(self.vertices)):
            if vertices := tuple(vertex for vertex in self.vertices if vertex not in dropped):
                yield replace(self, vertices=vertices, edges=tuple(filter(dropped.isdisjoint, self.edges)))
        if self.stopped:
            yield replace(self, stopped=False)
        for chunk in chunks(self.edges):
            yield replace(self, edges=tuple(edge for edge in self.edges if edge not in chunk))

    def describe(self) -> str:
        keywords = "".join(f", {name}={value!r}" for name, value in self.options.items())
        return (
            f"graph = networkx.empty_graph({list(self.vertices)})\n"
            f"graph.add_edges_from({list(self.edges)})\n"
            f"bnp.solve(graph, {self.kind}=plugin{keywords})"
            + ("\n# with the stop flag raised just before the plugin's first call" if self.stopped else "")
        )


def _draw_case(kind: str, number: int, generator: random.Random) -> GraphCase:
    is_wide = number % 10 == 9
    # Random edges may let the first bounds meet, and the few wide cases must reach the plugin.
    graph = nx.mycielski_graph(4) if is_wide else _draw_graph(number, generator)
    order = generator.sample(list(graph), len(graph))
    padding = WIDE - len(graph) if is_wide else 0
    # The labels are not numbers, which exposes a plugin that mixes the two up.
    labels = {vertex: f"v{position}" for position, vertex in enumerate(order, padding)}
    # The node limit is for rules that are valid but hopeless.
    options = {"engine": "bnp", "reduce": False, "node_limit": 100, "seed": generator.randrange(1000)}
    if kind != "heuristic":
        options["heuristic"] = "none"
    if number % 2:
        options["pricer"] = "exact"  # few columns a round, so more rounds
    return GraphCase(
        vertices=tuple(f"v{position}" for position in range(padding + len(graph))),
        edges=tuple((labels[first], labels[second]) for first, second in graph.edges),
        options=options,
        kind=kind,
        stopped=number % 7 == 6 and kind != "threshold",
    )


def _draw_graph(number: int, generator: random.Random) -> "nx.Graph":
    """The first two families have χ above ⌈χ_f⌉, so that the root LP seldom settles their variants."""
    if number % 3 == 0:
        graph = nx.mycielski_graph(4)
    elif number % 3 == 1:
        graph = nx.full_join(nx.cycle_graph(5), nx.cycle_graph(range(5, generator.choice([10, 12]))))
    else:
        return nx.gnp_random_graph(generator.randint(8, 14), 0.5, seed=generator.getrandbits(31))
    if number > 2:
        graph.add_edges_from(generator.sample(list(combinations(range(len(graph) + 2), 2)), 5))
    return graph


def check_branching_rule(rule: Any, *, cases: int = 30, seed: int = 0) -> None:
    """Check that the rule chooses and probes only pairs that can be branched on."""
    _check("branching", rule, cases, seed)


def check_heuristic(heuristic: Any, *, cases: int = 30, seed: int = 0) -> None:
    """Check that the covers and columns of the heuristic (or of each in a list) are valid."""
    if heuristic != "none":
        _check("heuristic", heuristic, cases, seed)


def check_threshold(threshold: Any, *, cases: int = 30, seed: int = 0) -> None:
    """Check that the threshold gives a number for every history."""
    _check("threshold", threshold, cases, seed)


def _check(kind: str, given: Any, cases: int, seed: int) -> None:
    for plugin in load_chain(kind, given):
        called = threading.Event()
        run_trials(str(plugin), partial(_draw_case, kind), partial(_attempt, plugin, called), cases, seed)
        if not called.is_set():
            raise PluginError(f"{plugin} was never called, so nothing was checked")


def _attempt(plugin: Plugin, called: threading.Event, case: GraphCase) -> None:
    instance, events = plugin.instantiate(), list[bnp.Event]()

    def stand_in(argument: Any) -> Any:
        called.set()
        if case.stopped:
            events[-1].stop()
        return instance.function(argument)

    def is_relevant(record: logging.LogRecord) -> bool:
        return "bounds closed before" not in record.getMessage()  # expected of some small cases

    stand_in.__name__ = plugin.name
    # The cases are over before a background heuristic's first turn.
    when = instance.when | {"node"} if "background" in instance.when else instance.when
    vars(stand_in).update(when=sorted(when), capabilities=getattr(plugin.source, "capabilities", ()))
    logger = logging.getLogger("bnp")
    logger.addFilter(is_relevant)
    try:
        options: Any = case.options | {case.kind: stand_in}
        result = bnp.solve(case.graph(), observer=events.append, **options)
    finally:
        logger.removeFilter(is_relevant)
    if result.status == "stopped" and not case.stopped:
        raise PluginError(f"{plugin} wrote to the stop flag")
    chromatic_number = fewest_colors(case.edges)
    if not result.lower_bound <= chromatic_number <= result.upper_bound:
        raise PluginError(f"with {plugin}, {result} misses the chromatic number {chromatic_number}")
