"""Decides which plugins a linear master uses: a `Master`'s, or that of weights, lists and demands."""

import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial

from bnp.api.assembly import assembled, chosen_plugins, new_runtime, with_distinct_names
from bnp.api.registry import MASTER_BUILT_IN, resolve
from bnp.errors import InputError
from bnp.masters.linear import recording
from bnp.masters.linear.formulation import LinearFormulation, Source
from bnp.masters.linear.parts import Subproblem
from bnp.masters.linear.scip.host import process_in_scip
from bnp.masters.linear.search import LinearSearch, LinearSetup
from bnp.model.options import MasterOptions
from bnp.model.plugins import Plugin
from bnp.outputs.progress import showing_progress
from bnp.runtime.services import Runtime

DEFAULTS = {
    "branching": [],
    "separator": ["subset-row"],
    "heuristic": ["diving", "restricted-master"],
    "stabilizer": ["smoothing"],
}
DEFAULT_RULE = "keys"


def source_of(subproblem: Subproblem) -> Source:
    if not (pricers := chosen_plugins("pricer", subproblem.pricer, [], MASTER_BUILT_IN)):
        raise InputError("a subproblem takes at least one pricer")
    return Source(pricers, None, subproblem.at_least, math.inf if subproblem.at_most is None else subproblem.at_most)


@contextmanager
def master_run(formulation: LinearFormulation, options: MasterOptions) -> Iterator[LinearSearch]:
    """The clock starts once the plugins are loaded and warm."""
    if options.separator is None and not formulation.declares("subset_rows"):
        options = replace(options, separator="none")
    pricers = {id(plugin.source): plugin for source in formulation.sources for plugin in source.pricers}.values()
    for plugin in pricers:
        plugin.warm_up()
    new_setup = partial(master_setup, pricers_are_shareable=all(plugin.declares("threads") for plugin in pricers))
    with assembled(options, new_setup, recording, in_processes=True) as setup, ExitStack() as cleanup:
        search, events = LinearSearch(formulation, setup), setup.runtime.events
        if show := cleanup.enter_context(showing_progress(not options.progress, options.has_limit)):
            events.observers.append(show)
        cleanup.callback(search.pricers.close)
        bounds = search.bounds
        events.lower_bound, events.upper_bound, events.solution = bounds.lower, bounds.upper, lambda: bounds.incumbent
        bounds.publish = lambda: events.announce(bounds.lower, bounds.upper)
        setup.runtime.limits.restart_clock()
        yield search


def linear_setup(options: MasterOptions, rule: Plugin, runtime: Runtime) -> LinearSetup:
    """`rule` is asked after those that the options name."""
    chosen = {kind: chosen_plugins(kind, getattr(options, kind), DEFAULTS[kind], MASTER_BUILT_IN) for kind in DEFAULTS}
    return LinearSetup(
        runtime=runtime,
        host=options.host or "scip",
        node_selection=options.node_selection or "best-bound",
        in_scip=process_in_scip,
        rules=with_distinct_names([*chosen["branching"], rule]),
        separators=chosen["separator"],
        heuristics=chosen["heuristic"],
        stabilizer=next(iter(chosen["stabilizer"]), None),
    )


def default_rule() -> Plugin:
    return resolve("branching", DEFAULT_RULE, MASTER_BUILT_IN)


def master_setup(options: MasterOptions, pricers_are_shareable: bool = False) -> LinearSetup:
    setup = linear_setup(options, default_rule(), new_runtime(options, int(options.threads)))
    plugins = [*setup.rules, *setup.separators, *setup.heuristics, *filter(None, [setup.stabilizer])]
    for plugin in plugins:
        plugin.warm_up()
    is_shareable = pricers_are_shareable and all(plugin.declares("threads") for plugin in plugins)
    return replace(setup, helpers=int(options.threads) - 1 if is_shareable else 0)
