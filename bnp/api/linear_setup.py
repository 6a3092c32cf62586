"""Decides, from the options, which plugins and which machinery a general master's run uses."""

import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial

from bnp.api.registry import MASTER_BUILT_IN, resolve
from bnp.api.running import new_runtime, running, with_distinct_names
from bnp.errors import InputError
from bnp.masters.linear.formulation import LinearFormulation, Source
from bnp.masters.linear.keys import Keys
from bnp.masters.linear.nodes import LinearNode
from bnp.masters.linear.options import MasterOptions
from bnp.masters.linear.parts import Subproblem
from bnp.masters.linear.scip.host import process_in_scip
from bnp.masters.linear.scip.sparse import SparseLP
from bnp.masters.linear.search import LinearSearch, LinearSetup
from bnp.model.plugins import Plugin
from bnp.model.run_options import as_list
from bnp.outputs.progress import showing_progress
from bnp.tree.processor import NodeProcessor

DEFAULTS = {
    "branching": [],
    "separator": ["subset-row"],
    "heuristic": ["diving", "restricted-master"],
    "stabilizer": ["smoothing"],
}
DEFAULT_RULE = "keys"


def source_of(subproblem: Subproblem) -> Source:
    pricers = [resolve("pricer", each, MASTER_BUILT_IN) for each in as_list(subproblem.pricer)]
    if not pricers:
        raise InputError("a subproblem takes at least one pricer")
    at_most = math.inf if subproblem.at_most is None else subproblem.at_most
    return Source(with_distinct_names(pricers), None, subproblem.at_least, at_most)


def chosen_plugins(options: MasterOptions, kind: str) -> list[Plugin]:
    given = as_list(DEFAULTS[kind] if getattr(options, kind) is None else getattr(options, kind))
    if kind == "stabilizer" and len(given) > 1:
        raise InputError(f"stabilizer takes one plugin, not {len(given)}")
    if kind == "branching":
        given.append(DEFAULT_RULE)
    plugins = [] if given == ["none"] else [resolve(kind, each, MASTER_BUILT_IN) for each in given]
    return with_distinct_names(plugins)


@contextmanager
def assembled(formulation: LinearFormulation, options: MasterOptions) -> Iterator[LinearSearch]:
    """A search with its trace and cluster open. The clock starts once the plugins are loaded and warm."""
    setup = _setup(formulation, options)
    events = setup.runtime.events
    shared = MasterOptions(**{name: getattr(options, name) for name in (*DEFAULTS, "host")})
    with running(options, setup, partial(_replica, shared)) as setup, ExitStack() as cleanup:
        if show := cleanup.enter_context(showing_progress(not options.progress, options.has_limit)):
            events.observers.append(show)
        search = LinearSearch(formulation, setup)
        cleanup.callback(search.pricers.close)
        bounds = search.bounds
        events.lower_bound, events.upper_bound, events.solution = bounds.lower, bounds.upper, lambda: bounds.incumbent
        bounds.publish = lambda: events.announce(bounds.lower, bounds.upper)
        setup.runtime.limits.restart_clock()
        yield search


def master_host(name: str | None) -> Callable[[LinearSearch, LinearNode, float], None]:
    return _process_natively if name == "native" else process_in_scip


def _process_natively(search: LinearSearch, node: LinearNode, _until: float) -> None:
    NodeProcessor(search).process(search.presolved(node))


def _setup(formulation: LinearFormulation, options: MasterOptions) -> LinearSetup:
    plugins = {kind: chosen_plugins(options, kind) for kind in DEFAULTS}
    if options.separator is None and not formulation.declares("subset_rows"):
        plugins["separator"] = []
    pricers = {id(plugin.source): plugin for source in formulation.sources for plugin in source.pricers}
    for plugin in [*pricers.values(), *(plugin for chosen in plugins.values() for plugin in chosen)]:
        plugin.warm_up()
    return LinearSetup(
        runtime=new_runtime(options, int(options.threads)),
        host=master_host(options.host),
        rules=plugins["branching"],
        separators=plugins["separator"],
        heuristics=plugins["heuristic"],
        stabilizer=next(iter(plugins["stabilizer"]), None),
        new_estimator=SparseLP,
    )


def _replica(options: MasterOptions, search: LinearSearch) -> Callable[[int], LinearSearch]:
    rows, sources, limit = search.formulation.rows, search.formulation.sources, search.bounds.limit

    def new_search(seed: int) -> LinearSearch:
        formulation = LinearFormulation(rows, sources, Keys(must_travel=True))
        return LinearSearch.for_subtrees(formulation, limit, _setup(formulation, replace(options, seed=seed)))

    return new_search
